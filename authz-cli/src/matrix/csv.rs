//! The matrix as CSV that a spreadsheet shows as it is.

use authz_core::csv::label;

use super::Matrix;
use crate::output::{Output, printable};

pub(super) fn write(matrix: &Matrix<'_>, out: &mut Output) {
    let names = matrix.columns.iter().map(ToString::to_string);
    let mut lines = vec![record("permission", names, "notes", "description")];
    for row in &matrix.rows {
        let cells = row.cells.iter().map(|cell| cell.text("yes", "no"));
        let description = printable(row.permission.description());
        lines.push(record(
            row.permission.name(),
            cells,
            &row.notes().join(", "),
            &description,
        ));
    }
    // Excel reads a file with no byte-order mark in a legacy code page.
    let mark = if lines.iter().all(|line| line.is_ascii()) {
        ""
    } else {
        "\u{FEFF}"
    };
    out.line(format_args!("{mark}{}", lines.join("\n")));
}

fn record(
    first: &str,
    cells: impl Iterator<Item = String>,
    notes: &str,
    description: &str,
) -> String {
    let cells: String = cells.map(|cell| label(&cell) + ",").collect();
    format!(
        "{},{cells}{},{}",
        label(first),
        label(notes),
        label(description)
    )
}
