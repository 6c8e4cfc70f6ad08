//! Ranges of values: `{ from, to, points }`.

use chirp_core::Axis;

use super::section::Address;
use crate::diagnostic::{Problem, Span};
use crate::input::quantity::{Dimension, Quantity};
use crate::input::toml::{Field, Spanned};

/// Each value of a swept quantity is a simulation of its own.
const MAX_SWEPT_POINTS: usize = 100_000;

/// Evenly spaced values, both ends included.
#[derive(Debug, Clone)]
pub(crate) struct Range {
    pub(crate) axis: Axis,
    pub(super) first: Quantity,
    pub(super) ignores_its_end: bool,
    pub(crate) span: Span,
}

impl Range {
    pub(super) fn read(field: &Field<'_>, dimension: Dimension) -> Result<Self, Problem> {
        let table = field.table().map_err(|problem| problem.help("write `{ from = …, to = …, points = … }`"))?;
        table.only(&["from", "to", "points"])?;
        let first = table.require("from")?.quantity(dimension)?.value;
        let last = table.require("to")?.quantity(dimension)?.value;
        if !(last.value - first.value).is_finite() {
            return Err(Problem::new("the length of this range is not a finite number").at(field.span()));
        }
        let axis = evenly_spaced(first.value, last.value, "points", &table.require("points")?.integer()?)?;
        let ignores_its_end = axis.values().len() == 1 && last.value != first.value;
        Ok(Self { axis, first, ignores_its_end, span: field.span() })
    }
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

/// The one quantity whose value is a range.
#[derive(Debug, Clone)]
pub(crate) struct Swept {
    pub(crate) address: Address,
    pub(crate) range: Range,
    /// Its key in the file, its name in a column and its label on an axis.
    pub(crate) key: String,
    pub(crate) name: String,
    pub(crate) label: String,
}

impl Swept {
    pub(super) fn new(address: Address, range: Range) -> Result<Self, Problem> {
        if range.axis.values().len() > MAX_SWEPT_POINTS {
            let message = format!("a sweep of `{}` is limited to {MAX_SWEPT_POINTS} points", address.key);
            return Err(Problem::new(message).at(range.span));
        }
        Ok(Self { address, range, key: address.key.to_owned(), name: address.name(), label: address.label() })
    }

    /// A parameter of a declared system.
    pub(super) fn of_parameter(address: Address, name: &str, range: Range) -> Result<Self, Problem> {
        let (key, label) = (name.to_owned(), name.to_owned());
        Ok(Self { key, name: format!("{}_{name}", address.section), label, ..Self::new(address, range)? })
    }

    /// Refuses a range beside the first.
    pub(super) fn second(span: Span) -> Problem {
        let problem = Problem::new("a second quantity is swept here").at(span);
        problem.help("only one can be, besides `offset` and `rf_scale` under `[sweep]`")
    }

    pub(crate) fn dimension(&self) -> Dimension {
        self.range.first.unit.dimension()
    }
}
