//! Ranges of values, `{ from, to, points }`, and the quantities that are swept over them.

use chirp_core::Axis;

use crate::diagnostic::{Problem, Span};
use crate::input::quantity::Dimension;
use crate::input::toml::{Field, Spanned};

/// Each combination of the swept values is a sequence, or a whole simulation, of its own.
const MAX_CASES: usize = 100_000;

/// Evenly spaced values with both ends included, or else a list.
#[derive(Debug, Clone)]
pub(crate) struct Range {
    pub(crate) axis: Axis,
    pub(crate) dimension: Dimension,
    is_list: bool,
    pub(super) ignores_its_end: bool,
    pub(crate) span: Span,
}

impl Range {
    /// `read` gives one value, in the base unit of `dimension`.
    pub(super) fn read(
        field: &Field<'_>,
        dimension: Dimension,
        read: impl Fn(&Field<'_>) -> Result<f64, Problem>,
    ) -> Result<Self, Problem> {
        let values = given_values(field)?.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        let (Ok(table), &[first, last]) = (field.table(), &values[..]) else {
            let axis = Axis::list(values).map_err(|error| Problem::new(error.to_string()).at(field.span()))?;
            return Ok(Self { axis, dimension, is_list: true, ignores_its_end: false, span: field.span() });
        };
        if !(last - first).is_finite() {
            return Err(Problem::new("the length of this range is not a finite number").at(field.span()));
        }
        let axis = evenly_spaced(first, last, "points", &table.require("points")?.integer()?)?;
        let ignores_its_end = axis.values().len() == 1 && last != first;
        Ok(Self { axis, dimension, is_list: false, ignores_its_end, span: field.span() })
    }

    pub(crate) fn len(&self) -> usize {
        self.axis.values().len()
    }

    /// The values at some of its indices.
    pub(crate) fn part(&self, indices: std::ops::Range<usize>) -> chirp_core::Result<Axis> {
        if self.is_list {
            return Axis::list(self.axis.values().skip(indices.start).take(indices.len()));
        }
        let [from, to] = [indices.start, indices.end - 1].map(|end| self.axis.values().nth(end).unwrap_or_default());
        Axis::linear(from, to, indices.len())
    }

    /// Its least and its greatest value.
    pub(crate) fn bounds(&self) -> [f64; 2] {
        let widen = |[least, greatest]: [f64; 2], value: f64| [least.min(value), greatest.max(value)];
        self.axis.values().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
    }

    pub(super) fn first(&self) -> f64 {
        self.axis.values().next().unwrap_or_default()
    }
}

/// The two ends of a range, or the items of a list.
pub(super) fn given_values<'a>(field: &Field<'a>) -> Result<Vec<Field<'a>>, Problem> {
    let Ok(table) = field.table() else { return field.list(|item| Ok(item.clone())) };
    table.only(&["from", "to", "points"])?;
    Ok(vec![table.require("from")?, table.require("to")?])
}

/// An axis whose number of points was given under `key`.
pub(super) fn evenly_spaced(from: f64, to: f64, key: &str, points: &Spanned<usize>) -> Result<Axis, Problem> {
    Axis::linear(from, to, points.value).map_err(|error| {
        let message = match error {
            chirp_core::Error::Invalid { quantity: "points", problem, .. } => format!("`{key}` {problem}"),
            other => other.to_string(),
        };
        Problem::new(message).at(points.span.clone())
    })
}

/// A variable that takes several values, or the one quantity whose value is written as a range or a list.
#[derive(Debug, Clone)]
pub(crate) struct Swept {
    /// Its key in the file.
    pub(crate) key: String,
    /// As in a column's name, before the unit: `pulse1_flip`.
    pub(crate) name: String,
    /// As on an axis: `Pulse 1 flip`.
    pub(crate) label: String,
    pub(crate) range: Range,
    pub(super) is_variable: bool,
}

impl Swept {
    pub(super) fn variable(name: &str, range: Range) -> Self {
        Self { is_variable: true, ..Self::in_place(name, name.to_owned(), name.to_owned(), range) }
    }

    pub(super) fn in_place(key: &str, name: String, label: String, range: Range) -> Self {
        Self { key: key.to_owned(), name, label, range, is_variable: false }
    }

    pub(super) fn check_beside(&self, others: &[Self]) -> Result<(), Problem> {
        let refuse = |message: String| Problem::new(message).at(self.range.span.clone());
        let cases: f64 = others.iter().chain([self]).map(|swept| swept.range.len() as f64).product();
        if !self.is_variable && others.iter().any(|other| !other.is_variable) {
            Err(refuse("a second quantity is swept here".to_owned())
                .help("to sweep several, name them under `[variables]`"))
        } else if self.range.len() > MAX_CASES {
            Err(refuse(format!("a sweep of `{}` is limited to {MAX_CASES} points", self.key)))
        } else if cases > MAX_CASES as f64 {
            Err(refuse(format!("the swept values have {cases} combinations, past the limit of {MAX_CASES}")))
        } else {
            Ok(())
        }
    }
}
