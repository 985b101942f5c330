//! Doc comments as descriptions, for a reader who sees JSON and not Rust.

/// Says `null` for `None`, and keeps only the text of a link to a Rust item.
pub(super) fn without_rust_syntax(comment: &str) -> String {
    let (mut plain, mut rest) = (String::new(), comment);
    while let Some((before, text, after)) = split_at_link(rest) {
        plain.extend([before, text]);
        rest = after;
    }
    (plain + rest).replace("`None`", "`null`")
}

/// What stands before the first `[text]` or `[text](target)`, its text, and what follows it.
fn split_at_link(comment: &str) -> Option<(&str, &str, &str)> {
    // A bracket in a code span, as in `[manage]`, starts no link.
    let mut is_code = false;
    let start = comment.find(|c| {
        is_code ^= c == '`';
        c == '[' && !is_code
    })?;
    let (before, link) = comment.split_at_checked(start)?;
    let (text, after) = link.strip_prefix('[')?.split_once(']')?;
    let after_target = (after.strip_prefix('(')).and_then(|target| target.split_once(')'));
    Some((before, text, after_target.map_or(after, |(_, rest)| rest)))
}
