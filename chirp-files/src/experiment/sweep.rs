//! `[sweep]` and `[sample]`: what varies across the ensemble.

use chirp_core::{Axis, Direction, Ensemble};

use super::range::{Range, evenly_spaced};
use super::scope::Scope;
use super::section::{Section, only};
use crate::diagnostic::{Problem, Span};
use crate::input::quantity::Dimension;
use crate::input::toml::{Field, Spanned, Table};

/// In what the members of an ensemble differ, in the order of the columns.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Variation {
    Offset,
    RfScale,
    Position(Direction),
}

const VARIATIONS: [(&str, &str, Variation, Dimension); 5] = [
    ("offset", "Offset", Variation::Offset, Dimension::Frequency),
    ("rf_scale", "RF scale", Variation::RfScale, Dimension::Ratio),
    ("x", "x", Variation::Position(Direction::X), Dimension::Length),
    ("y", "y", Variation::Position(Direction::Y), Dimension::Length),
    ("z", "z", Variation::Position(Direction::Z), Dimension::Length),
];

impl Variation {
    /// Gives the ensemble these values of it.
    pub(crate) fn apply(self, ensemble: Ensemble, axis: Axis) -> Ensemble {
        match self {
            Self::Offset => ensemble.offsets_hz(axis),
            Self::RfScale => ensemble.rf_scales(axis),
            Self::Position(direction) => ensemble.positions_along(direction, axis),
        }
    }
}

/// An axis of `[sweep]`, at each of whose values the results are reported.
#[derive(Debug, Clone)]
pub(crate) struct SweepAxis {
    pub(crate) key: &'static str,
    pub(crate) label: &'static str,
    pub(crate) variation: Variation,
    pub(crate) range: Range,
}

/// An axis of `[sample]`, or the `slices` at the top of the file. The results are the mean over it.
#[derive(Debug, Clone)]
pub(crate) struct SampleAxis {
    pub(crate) key: &'static str,
    pub(crate) direction: Direction,
    /// In metres. None for `slices`, whose gradients give their span in hertz.
    length: Option<Spanned<f64>>,
    pub(crate) slices: Spanned<usize>,
    pub(super) span: Span,
}

impl SampleAxis {
    pub(super) fn of_slices(field: &Field<'_>) -> Result<Self, Problem> {
        Ok(Self { key: "z", direction: Direction::Z, length: None, slices: field.integer()?, span: field.span() })
    }

    pub(super) fn is_in_metres(&self) -> bool {
        self.length.is_some()
    }

    pub(super) fn apply(&self, ensemble: Ensemble) -> Result<Ensemble, Problem> {
        let sampled = match &self.length {
            Some(length) => ensemble.sample(self.direction, length.value, self.slices.value),
            None => ensemble.slices(self.slices.value),
        };
        sampled.map_err(|error| {
            let is_length = matches!(error, chirp_core::Error::Invalid { quantity: "length", .. });
            let span = self.length.as_ref().filter(|_| is_length).map_or(&self.slices.span, |length| &length.span);
            Problem::new(error.to_string()).at(span.clone())
        })
    }

    /// The centres of some of its slices.
    pub(crate) fn centres(&self, slices: std::ops::Range<usize>) -> Result<Axis, Problem> {
        let length = self.length.as_ref().map_or(1.0, |length| length.value);
        let centre = |slice: usize| ((slice as f64 + 0.5) / self.slices.value as f64 - 0.5) * length;
        let count = Spanned { value: slices.len(), span: self.slices.span.clone() };
        evenly_spaced(centre(slices.start), centre(slices.end - 1), "slices", &count)
    }
}

/// Reads `[sweep]`. A quantity of one of the `sections` is swept in another way, which the message says.
pub(super) fn read_sweep(table: &Table<'_>, scope: &Scope, sections: &[&Section]) -> Result<Vec<SweepAxis>, Problem> {
    only(table, &VARIATIONS.map(|(key, ..)| key)).map_err(|problem| {
        let is_quantity = |key: &str| sections.iter().flat_map(|section| section.quantities).any(|q| q.0 == key);
        match table.keys().find(|key| Some(&key.span) == problem.span.as_ref()) {
            Some(key) if is_quantity(key.value) || scope.variable(key.value).is_some() => {
                problem.help(format!("to sweep `{}`, write the range in place of its value", key.value))
            }
            _ => problem,
        }
    })?;
    let read = |(key, label, variation, dimension)| {
        let range = scope.range(&table.get(key)?, dimension, scope.nucleus(None));
        Some(range.map(|range| SweepAxis { key, label, variation, range }))
    };
    VARIATIONS.into_iter().filter_map(read).collect()
}

/// Reads `[sample]`, none of whose axes may be in the `sweep`.
pub(super) fn read_sample(table: &Table<'_>, scope: &Scope, sweep: &[SweepAxis]) -> Result<Vec<SampleAxis>, Problem> {
    const HELP: &str = "write `z = { length = \"15 mm\", slices = 100 }`, and likewise for `x` and `y`";
    table.only(&["x", "y", "z"]).map_err(|problem| problem.help(HELP))?;
    let mut axes = Vec::new();
    for (key, _, variation, dimension) in VARIATIONS {
        let (Variation::Position(direction), Some(field)) = (variation, table.get(key)) else { continue };
        if sweep.iter().any(|axis| axis.key == key) {
            let problem = Problem::new(format!("`{key}` is under both `[sample]` and `[sweep]`")).at(field.span());
            return Err(problem.help("`[sample]` takes the mean along an axis, and `[sweep]` reports at each position"));
        }
        let own = field.table().map_err(|problem| problem.help(HELP))?;
        own.only(&["length", "slices"])?;
        let length = own.require("length")?;
        let length = Some(length.spanned(scope.constant(&length, dimension, scope.nucleus(None))?));
        axes.push(SampleAxis { key, direction, length, slices: own.require("slices")?.integer()?, span: field.span() });
    }
    Ok(axes)
}
