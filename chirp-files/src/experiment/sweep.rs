//! `[sweep]`.

use super::range::Range;
use super::section::{Section, only};
use crate::diagnostic::Problem;
use crate::input::quantity::Dimension;
use crate::input::toml::Table;

/// The `[sweep]` table: what varies across the ensemble.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sweep {
    pub(crate) offset: Option<Range>,
    pub(crate) rf_scale: Option<Range>,
}

impl Sweep {
    /// A quantity of one of the `sections` is swept in another way, which the message says.
    pub(super) fn read(table: &Table<'_>, sections: &[&Section]) -> Result<Self, Problem> {
        only(table, &["offset", "rf_scale"]).map_err(|problem| {
            let is_quantity = |key: &str| sections.iter().flat_map(|section| section.quantities).any(|q| q.0 == key);
            match table.keys().find(|key| Some(&key.span) == problem.span.as_ref() && is_quantity(key.value)) {
                Some(key) => problem.help(format!("to sweep `{}`, write the range in place of its value", key.value)),
                None => problem,
            }
        })?;
        Ok(Self {
            offset: table.optional("offset", |field| Range::read(field, Dimension::Frequency))?,
            rf_scale: table.optional("rf_scale", |field| Range::read(field, Dimension::Ratio))?,
        })
    }
}
