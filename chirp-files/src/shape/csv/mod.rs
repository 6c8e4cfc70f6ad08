//! Shapes as a spreadsheet saves them: a header that names the columns, then one point a row.

mod header;

use std::f64::consts::TAU;
use std::io::{self, Write};

use num_complex::Complex64;

use self::header::{Column, Header};
use super::{MAX_POINTS, Points};
use crate::diagnostic::{Problem, Span};
use crate::input::number::{self, DecimalMark};
use crate::output::csv::Writer;

pub(super) fn parse(text: &str) -> Result<Points, Problem> {
    let header = Header::find(text)?;
    let phase_unit = header.phase_unit().map_err(|problem| problem.at(header.line.span()))?;
    let data = || rows(text, header.line.span().end, header.delimiter);
    let mark = decimal_mark(data().take(MAX_POINTS), &header);

    let mut shape = Points::default();
    let mut times = Vec::new();
    let mut largest_phase: f64 = 0.0;
    for row in data() {
        if row.runs_on() {
            let problem = Problem::new("a quote opens on this line and does not close on it").at(row.span);
            return Err(problem.help("keep each row on one line"));
        }
        if row.cells.iter().skip(header.width).any(|cell| !cell.is_empty()) {
            let problem = Problem::new(format!("this row has more values than the header's {}", header.width));
            return Err(problem.at(row.span).help("with decimal commas, put semicolons between the columns"));
        }
        let (first, second) = (row.number(&header.values[0], mark)?, row.number(&header.values[1], mark)?);
        let point = if header.is_polar() {
            largest_phase = largest_phase.max(second.abs());
            Complex64::from_polar(first, phase_unit.in_base(second % phase_unit.count(TAU)))
        } else {
            Complex64::new(first, second)
        };
        shape.push(point, &row.span)?;
        if let Some(column) = &header.time {
            times.push((row.number(column, mark)?, row.span));
        }
    }
    check_spacing(&times)?;
    if !header.names_phase_unit() && (1.0..TAU + 0.01).contains(&largest_phase) {
        let warning = Problem::new("the phases are read as degrees, but none is larger than 2π").at(header.line.span());
        shape.warnings.push(warning.help("name the column `phase_rad` for radians, or `phase_deg` for degrees"));
    }
    Ok(shape)
}

struct Row {
    cells: Vec<String>,
    span: Span,
}

impl Row {
    /// Whether a stray quote has swallowed the rows that follow.
    fn runs_on(&self) -> bool {
        self.cells.iter().any(|cell| cell.contains('\n'))
    }

    /// A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, start as a comment does, but stand for a point.
    fn is_comment(&self) -> bool {
        let is_error = |text: &str| {
            text.contains(char::is_uppercase) && !text.contains(|c: char| c.is_lowercase() || c.is_whitespace())
        };
        self.cells[0].strip_prefix('#').is_some_and(|text| !is_error(text)) && !self.runs_on()
    }

    fn number(&self, column: &Column, mark: DecimalMark) -> Result<f64, Problem> {
        let cell = self.cells.get(column.index).filter(|cell| !cell.is_empty());
        cell.ok_or_else(|| Problem::new(format!("this row has no value in column {}", column.index + 1)))
            .and_then(|cell| number::parse(cell.trim_end_matches(['%', '°']), mark))
            .map_err(|problem| problem.at(self.span.clone()))
    }
}

/// The rows after `offset` that are neither empty nor comments.
fn rows(text: &str, offset: usize, delimiter: u8) -> impl Iterator<Item = Row> {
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

/// Decimal commas are certain if one value has them, and likely between semicolons if none has a point.
fn decimal_mark(rows: impl Iterator<Item = Row>, header: &Header<'_>) -> DecimalMark {
    let mut has_point = false;
    for row in rows {
        for cell in header.values.iter().filter_map(|column| row.cells.get(column.index)) {
            if number::has_decimal_comma(cell) {
                return DecimalMark::Comma;
            }
            has_point |= cell.contains('.');
        }
    }
    if header.delimiter == b';' && !has_point { DecimalMark::Comma } else { DecimalMark::Unknown }
}

/// Every point is held equally long, so uneven times would be played wrongly.
fn check_spacing(times: &[(f64, Span)]) -> Result<(), Problem> {
    let [(first, _), .., (last, _)] = times else { return Ok(()) };
    let step = (last - first) / (times.len() - 1) as f64;
    // A quarter of a step allows for times that were rounded for printing.
    let is_even = |index: usize, time: f64| (time - first - index as f64 * step).abs() < step / 4.0;
    match times.iter().enumerate().find(|&(index, (time, _))| !is_even(index, *time)) {
        Some((_, (_, row))) => Err(Problem::new("the times do not rise in even steps")
            .at(row.clone())
            .help("every point is held equally long: resample the shape, or remove the time column")),
        None => Ok(()),
    }
}

pub(super) fn write(names: [&str; 2], points: impl Iterator<Item = [f64; 2]>, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = Writer::new(out, names)?;
    for point in points {
        writer.row(point)?;
    }
    writer.finish()
}
