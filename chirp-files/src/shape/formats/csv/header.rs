//! The line of a CSV shape that says which column is which.

use super::rows::rows;
use crate::diagnostic::{Problem, quoted};
use crate::input::number::{self, DecimalMark};
use crate::input::quantity::{DEGREE, Dimension, Unit};
use crate::shape::formats::table::{Line, lines};

/// In order of preference: a comma may be a decimal mark, and a space may lie within a column's name.
const DELIMITERS: [u8; 5] = [b';', b'\t', b'|', b',', b' '];
/// How many lines of titles and notes may come before the header.
const MAX_PREAMBLE: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    Amplitude,
    Phase,
    X,
    Y,
    Time,
    Duration,
    Gradient,
}

impl Role {
    fn named(name: &str) -> Option<Self> {
        match name {
            "amplitude" | "amp" | "ampl" | "magnitude" | "mag" => Some(Self::Amplitude),
            "phase" | "phi" => Some(Self::Phase),
            "x" | "re" | "real" => Some(Self::X),
            "y" | "im" | "imag" | "imaginary" => Some(Self::Y),
            "time" | "t" => Some(Self::Time),
            "duration" | "durations" | "dur" | "dt" | "δt" | "dwell" => Some(Self::Duration),
            "gradient" | "grad" => Some(Self::Gradient),
            _ => None,
        }
    }
}

/// A column whose name we know, such as `Phase (rad)` or `amplitude_percent`.
#[derive(Clone)]
pub(super) struct Column {
    role: Role,
    pub(super) index: usize,
    unit: String,
}

impl Column {
    fn named(index: usize, heading: &str) -> Option<Self> {
        let heading = heading.to_lowercase();
        let heading = heading.trim_start_matches(['#', ' ']);
        let is_word = |c: char| c.is_alphanumeric() || "%°".contains(c);
        let (name, rest) = heading.split_at(heading.find(|c: char| !c.is_alphanumeric()).unwrap_or(heading.len()));
        let unit: Vec<_> = rest.split(|c| !is_word(c)).filter(|word| !matches!(*word, "" | "in")).collect();
        Some(Self { role: Role::named(name)?, index, unit: unit.join(" ") })
    }
}

/// Where the values are.
pub(super) struct Header<'a> {
    pub(super) line: Line<'a>,
    pub(super) delimiter: u8,
    pub(super) headings: Vec<String>,
    /// Amplitude and phase, or x and y.
    pub(super) values: [Column; 2],
    pub(super) duration: Option<Column>,
    pub(super) gradient: Option<Column>,
    /// It is read only where there are no durations.
    pub(super) time: Option<Column>,
    has_twins: bool,
}

impl<'a> Header<'a> {
    /// Passes over titles and notes, but never over data.
    pub(super) fn find(text: &'a str) -> Result<Self, Problem> {
        let preamble = lines(text).take(MAX_PREAMBLE).take_while(|line| !is_data(line));
        // A title may well name the columns too, so the last candidate above the first point counts.
        let mut found: Option<Self> = None;
        for line in preamble.clone() {
            if found.as_ref().is_some_and(|header| header.has_point_on(&line)) {
                break;
            }
            found = Self::of(line, text).or(found);
        }
        found.ok_or_else(|| {
            let problem = Problem::new("no header names the columns as a pair: amplitude and phase, or x and y").help(
                "start the table with `amplitude,phase` or `x,y`, and give a real shape a second column of zeros; \
                a Bruker shape starts with `##TITLE=`",
            );
            Problem { span: preamble.last().or_else(|| lines(text).next()).map(|line| line.span()), ..problem }
        })
    }

    fn of(line: Line<'a>, file: &str) -> Option<Self> {
        // A bracketed unit stays with its name even where spaces separate the columns.
        let text = line.text.trim_start_matches(['#', ' ']).replace(" (", "(").replace(" [", "[");
        DELIMITERS.into_iter().find_map(|delimiter| {
            let headings = rows(&text, 0, delimiter).next()?.cells;
            let columns: Vec<_> = headings.iter().enumerate().filter_map(|(i, name)| Column::named(i, name)).collect();
            // "Amplitude and phase of a chirp" is a sentence, unless a row of six values follows.
            let fits_next_row = || {
                rows(file, line.span().end, delimiter).next().is_some_and(|row| {
                    let is_number = |column: &Column| row.number(column.index, DecimalMark::Unknown).is_ok();
                    row.cells.len() == headings.len() && columns.iter().all(is_number)
                })
            };
            if delimiter == b' ' && columns.len() < headings.len() && !fits_next_row() {
                return None;
            }
            let find = |role| columns.iter().find(|column| column.role == role).cloned();
            let pair = |first, second| Some([find(first)?, find(second)?]);
            let values = pair(Role::Amplitude, Role::Phase).or_else(|| pair(Role::X, Role::Y))?;
            let (duration, gradient) = (find(Role::Duration), find(Role::Gradient));
            let time = find(Role::Time).filter(|_| duration.is_none());
            let has_twin =
                |own: &Column| columns.iter().any(|other| other.role == own.role && other.index != own.index);
            let has_twins = values.iter().chain(&duration).chain(&gradient).any(has_twin);
            Some(Self { line, delimiter, headings, values, duration, gradient, time, has_twins })
        })
    }

    fn has_point_on(&self, line: &Line<'_>) -> bool {
        let mut row = rows(line.text, 0, self.delimiter);
        row.any(|row| self.values.iter().all(|column| row.number(column.index, DecimalMark::Unknown).is_ok()))
    }

    pub(super) fn is_polar(&self) -> bool {
        self.values[0].role == Role::Amplitude
    }

    pub(super) fn names_phase_unit(&self) -> bool {
        !self.values[1].unit.is_empty()
    }

    pub(super) fn columns_read(&self) -> impl Iterator<Item = &Column> {
        self.values.iter().chain(&self.duration).chain(&self.gradient).chain(&self.time)
    }

    pub(super) fn other_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.headings.len()).filter(|&index| self.columns_read().all(|column| column.index != index))
    }

    /// Whether a column's heading is one that spreadsheets and people put above the numbers of the rows.
    pub(super) fn may_number_rows(&self, column: usize) -> bool {
        let heading = self.headings[column].trim_matches(['#', '.']).to_lowercase();
        matches!(heading.as_str(), "" | "index" | "idx" | "i" | "k" | "n" | "no" | "nr" | "point" | "row" | "sample")
    }

    /// Checks the unit of each column, and gives that of the phases.
    pub(super) fn check_units(&self) -> Result<&'static Unit, Problem> {
        if self.has_twins {
            return Err(Problem::new("two columns have the same meaning").help("keep one waveform in each file"));
        }
        let mut phase_unit = &DEGREE;
        for Column { role, unit, .. } in
            self.values.iter().chain(&self.gradient).filter(|column| !column.unit.is_empty())
        {
            let wrong_unit = |help| Problem::new(format!("a column cannot be in {}", quoted(unit))).help(help);
            if *role == Role::Phase {
                phase_unit = Unit::named(unit)
                    .filter(|unit| unit.dimension() == Dimension::Angle)
                    .ok_or_else(|| wrong_unit("give the phase in `deg` or `rad`"))?;
            } else if !matches!(unit.as_str(), "%" | "percent" | "pct") {
                return Err(wrong_unit(match role {
                    Role::Gradient => "give it in `%` of the step's `gradient`",
                    _ => "give amplitudes in `%` of the pulse's `rf`",
                }));
            }
        }
        Ok(phase_unit)
    }
}

/// Whether a line holds numbers and nothing else.
fn is_data(line: &Line<'_>) -> bool {
    let is_separator = |c: char| u8::try_from(c).is_ok_and(|c| c == b'"' || DELIMITERS.contains(&c));
    let mut cells = line.text.split(is_separator).filter(|cell| !cell.is_empty()).peekable();
    cells.peek().is_some() && cells.all(|cell| number::parse(cell, DecimalMark::Unknown).is_ok())
}
