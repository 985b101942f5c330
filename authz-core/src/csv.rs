//! CSV fields that a spreadsheet shows as text, and never runs as a formula.

/// Some locales and import settings start a new cell after these, even inside quotes.
const CELL_BREAKS: [char; 4] = [';', '\t', '\r', '\n'];

/// Spreadsheets in East Asian locales also accept the full-width forms.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Escapes `text` as one field, with quotes only if it needs them.
pub fn field(text: &str) -> String {
    match text.contains([',', '"']) || text.contains(CELL_BREAKS) {
        true => quoted_field(text),
        false => escape_formulas(text),
    }
}

/// Escapes `text` as one field, always in quotes.
pub fn quoted_field(text: &str) -> String {
    format!("\"{}\"", escape_formulas(text).replace('"', "\"\""))
}

/// Puts an apostrophe wherever a spreadsheet could start a cell that it would not read as text.
fn escape_formulas(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (index, part) in text.split_inclusive(CELL_BREAKS).enumerate() {
        let needs_apostrophe = match index {
            // Anything but a letter could start a formula, a number or a time.
            0 => part.starts_with(|c: char| !c.is_alphabetic()),
            _ => part
                .trim_start_matches(|c: char| c.is_whitespace() || c == '"')
                .starts_with(FORMULA_STARTS),
        };
        if needs_apostrophe {
            escaped.push('\'');
        }
        escaped.push_str(part);
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::{field, quoted_field};

    #[test]
    fn plain_text_is_unchanged() {
        for text in ["", "ada", "Émile", "a=b", "ada@example.com", "crm:*"] {
            assert_eq!(field(text), text);
            assert_eq!(quoted_field(text), format!("\"{text}\""));
        }
    }

    #[test]
    fn separators_and_line_breaks_are_quoted() {
        for text in ["a,b", "a;b", "a\tb", "a\rb", "a\nb", "a; 1"] {
            assert_eq!(field(text), format!("\"{text}\""));
        }
        assert_eq!(field(r#"Say "hi""#), r#""Say ""hi""""#);
    }

    #[test]
    fn a_field_that_starts_with_no_letter_gets_an_apostrophe() {
        for text in ["=1", "+1", "-1", "@A1", "＝1", " =1", "007", "1:2", "'a"] {
            assert_eq!(field(text), format!("'{text}"));
            assert_eq!(quoted_field(text), format!("\"'{text}\""));
        }
        assert_eq!(field("\t=1"), "\"'\t'=1\"");
        assert_eq!(field("\"=1"), r#""'""=1""#);
    }

    #[test]
    fn a_formula_after_a_cell_break_gets_an_apostrophe() {
        for cell_break in [";", "\t", "\r", "\n", "\r\n", ";;"] {
            for formula in [
                "=1", "+1", "-1", "@A1", "＝1", "＋1", "－1", "＠A1", "\u{a0}=1",
            ] {
                let escaped = field(&format!("a{cell_break}{formula}"));
                assert_eq!(escaped, format!("\"a{cell_break}'{formula}\""));
            }
        }
        assert_eq!(field(r#"a; "=1"#), r#""a;' ""=1""#);
    }
}
