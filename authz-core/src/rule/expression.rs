//! The Rust expressions in a manifest's rules. They are compared as text, and never evaluated.

use super::text::is_in_word;

/// The expressions of one rule, each without the white space that means nothing.
#[derive(Debug, Default)]
pub(crate) struct Expressions {
    pub(crate) tenant: Option<String>,
    pub(crate) id: Option<String>,
    /// Those of the `when` terms, left to right.
    pub(crate) conditions: Vec<String>,
}

/// Splits at the first comma or closing bracket that is outside all brackets and literals. `None`
/// if nothing stands before it, or a bracket or a literal is left open.
pub(super) fn split(mut rest: &str) -> Option<(String, &str)> {
    let (mut expression, mut closers) = (String::new(), Vec::new());
    loop {
        let start = rest.trim_start();
        let Some(first) = start.chars().next() else {
            break;
        };
        match first {
            ',' | ')' | ']' | '}' if closers.is_empty() => break,
            ')' | ']' | '}' => _ = closers.pop().filter(|closer| *closer == first)?,
            '(' => closers.push(')'),
            '[' => closers.push(']'),
            '{' => closers.push('}'),
            _ => {}
        }
        // `a as b` is not `aasb`.
        if start.len() < rest.len() && is_in_word(first) && expression.ends_with(is_in_word) {
            expression.push(' ');
        }
        rest = after_token(start)?;
        expression.push_str(start.get(..start.len() - rest.len())?);
    }
    (closers.is_empty() && !expression.is_empty()).then_some((expression, rest))
}

/// What follows the literal, word or other character that `text` starts with.
fn after_token(text: &str) -> Option<&str> {
    let mut chars = text.chars();
    match chars.next()? {
        '"' => after_quote(chars.as_str(), '"'),
        '\'' => {
            let rest = chars.as_str();
            match (chars.next(), chars.next()) {
                (Some('\\'), _) => after_quote(rest, '\''),
                (_, Some('\'')) => Some(chars.as_str()),
                // A lifetime or a label.
                _ => Some(rest),
            }
        }
        first if is_in_word(first) => {
            let rest = text.trim_start_matches(is_in_word);
            let is_raw = matches!(text.strip_suffix(rest), Some("r" | "br" | "cr"));
            let after_hashes = rest.trim_start_matches('#');
            match after_hashes.strip_prefix('"').filter(|_| is_raw) {
                Some(inside) => {
                    let end = format!("\"{}", rest.strip_suffix(after_hashes)?);
                    Some(inside.split_once(&end)?.1)
                }
                None => Some(rest),
            }
        }
        _ => Some(chars.as_str()),
    }
}

fn after_quote(inside: &str, quote: char) -> Option<&str> {
    let mut chars = inside.chars();
    loop {
        match chars.next()? {
            '\\' => _ = chars.next(),
            c if c == quote => return Some(chars.as_str()),
            _ => {}
        }
    }
}
