//! CSV fields that a spreadsheet shows as text, and never runs as a formula.

/// Some locales and import settings start a new cell after these, even inside quotes.
const CELL_BREAKS: [char; 4] = [';', '\t', '\r', '\n'];

/// Spreadsheets in East Asian locales also accept the full-width forms.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Escapes a name for people to read, with quotes only if it needs them. One that looks like a number
/// or a time stays text too.
pub fn label(text: &str) -> String {
    let escaped = escape(text, |first| !first.is_alphabetic());
    match text.contains([',', '"']) || text.contains(CELL_BREAKS) {
        true => quote(&escaped),
        false => escaped,
    }
}

/// Escapes a value, always in quotes. It is changed only if it could be a formula, so that a program
/// can match it with an id.
pub fn value(text: &str) -> String {
    quote(&escape(text, |first| matches!(first, '\t' | '\r' | '\n')))
}

fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// Puts an apostrophe wherever a spreadsheet could start a formula, and before a first character that
/// `is_risky`.
fn escape(text: &str, is_risky: fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (index, part) in text.split_inclusive(CELL_BREAKS).enumerate() {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let needs_apostrophe =
            start.starts_with(FORMULA_STARTS) || index == 0 && part.starts_with(is_risky);
        if needs_apostrophe {
            escaped.push('\'');
        }
        escaped.push_str(part);
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::{label, value};

    #[test]
    fn plain_text_is_unchanged() {
        for text in ["", "ada", "Émile", "a=b", "ada@example.com", "crm:*"] {
            assert_eq!(label(text), text);
            assert_eq!(value(text), format!("\"{text}\""));
        }
    }

    #[test]
    fn separators_and_line_breaks_are_quoted() {
        for text in ["a,b", "a;b", "a\tb", "a\rb", "a\nb", "a; 1"] {
            assert_eq!(label(text), format!("\"{text}\""));
        }
        assert_eq!(label(r#"Say "hi""#), r#""Say ""hi""""#);
    }

    #[test]
    fn only_a_label_that_looks_like_a_number_gets_an_apostrophe() {
        for text in ["007", "1:2", "'a"] {
            assert_eq!(label(text), format!("'{text}"));
            assert_eq!(value(text), format!("\"{text}\""));
        }
    }

    #[test]
    fn a_formula_gets_an_apostrophe() {
        for text in ["=1", "+1", "-1", "@A1", "＝1", " =1"] {
            assert_eq!(label(text), format!("'{text}"));
            assert_eq!(value(text), format!("\"'{text}\""));
        }
        assert_eq!(label("\t=1"), "\"'\t'=1\"");
        assert_eq!(label("\"=1"), r#""'""=1""#);
    }

    #[test]
    fn a_formula_after_a_cell_break_gets_an_apostrophe() {
        for cell_break in [";", "\t", "\r", "\n", "\r\n", ";;"] {
            for formula in [
                "=1", "+1", "-1", "@A1", "＝1", "＋1", "－1", "＠A1", "\u{a0}=1",
            ] {
                let escaped = label(&format!("a{cell_break}{formula}"));
                assert_eq!(escaped, format!("\"a{cell_break}'{formula}\""));
            }
        }
        assert_eq!(label(r#"a; "=1"#), r#""a;' ""=1""#);
    }
}
