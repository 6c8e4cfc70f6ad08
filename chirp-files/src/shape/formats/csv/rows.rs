//! The rows of a CSV file, each with its place.

use crate::diagnostic::{Problem, Span};
use crate::input::number::{self, DecimalMark};

pub(super) struct Row {
    pub(super) cells: Vec<String>,
    pub(super) span: Span,
}

impl Row {
    /// Whether a stray quote has swallowed the rows that follow.
    pub(super) fn runs_on(&self) -> bool {
        self.cells.iter().any(|cell| cell.contains('\n'))
    }

    /// A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, start as a comment does, but stand for a point.
    fn is_comment(&self) -> bool {
        let is_error = |text: &str| {
            text.contains(char::is_uppercase) && !text.contains(|c: char| c.is_lowercase() || c.is_whitespace())
        };
        self.cells[0].strip_prefix('#').is_some_and(|text| !is_error(text)) && !self.runs_on()
    }

    pub(super) fn number(&self, column: usize, mark: DecimalMark) -> Result<f64, Problem> {
        let cell = self.cells.get(column).filter(|cell| !cell.is_empty());
        cell.ok_or_else(|| Problem::new(format!("this row has no value in column {}", column + 1)))
            .and_then(|cell| number::parse(cell.trim_end_matches(['%', '°']), mark))
            .map_err(|problem| problem.at(self.span.clone()))
    }
}

/// The rows after `offset` that are neither empty nor comments.
pub(super) fn rows(text: &str, offset: usize, delimiter: u8) -> impl Iterator<Item = Row> {
    let text = &text[offset..];
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let all = std::iter::from_fn(move || {
        let start = reader.position().byte() as usize;
        // Rows of any length, from text in memory, cannot fail to be read.
        reader.read_record(&mut record).ok().filter(|&found| found)?;
        let written = text.get(start..reader.position().byte() as usize).unwrap_or_default();
        let start = offset + start + written.len() - written.trim_start().len();
        let cells = record.iter().map(str::trim).filter(|cell| delimiter != b' ' || !cell.is_empty());
        Some(Row { cells: cells.map(String::from).collect(), span: start..start + written.trim().len() })
    });
    all.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()) && !row.is_comment())
}
