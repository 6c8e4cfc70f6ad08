//! The kinds of entry that a file has, and the names of their quantities.

use crate::diagnostic::Problem;
use crate::input::quantity::Dimension;
use crate::input::toml::{Spanned, Table};

/// The keys that come before any header.
pub(super) const SETTINGS: [&str; 7] =
    ["initial", "observe", "duration", "time_points", "slices", "max_spins", "receiver_cycle"];

/// A kind of entry, and the keys that it may have.
pub(super) struct Section {
    pub(super) name: &'static str,
    /// The keys that hold a continuous quantity. Any of them can be swept.
    pub(super) quantities: &'static [(&'static str, Dimension)],
    pub(super) other_keys: &'static [&'static str],
}

/// Names one quantity of an experiment, such as the `flip` of its first `pulse`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Address {
    pub(crate) section: &'static str,
    /// Counted from 0 within the section.
    pub(crate) index: usize,
    pub(crate) key: &'static str,
}

impl Address {
    /// As in a column's name: `pulse1_flip`.
    pub(crate) fn name(&self) -> String {
        format!("{}{}_{}", self.section, self.index + 1, self.key)
    }

    /// As on an axis: `Pulse 1 flip`.
    pub(crate) fn label(&self) -> String {
        let (initial, rest) = self.section.split_at(1);
        let is_symbol = matches!(self.key, "rf" | "q" | "j" | "t1" | "t2");
        let key = if is_symbol { self.key.to_uppercase() } else { self.key.to_owned() };
        format!("{}{rest} {} {key}", initial.to_uppercase(), self.index + 1)
    }
}

/// A value, in seconds, hertz or radians, to use in place of the file's.
pub(crate) type Change = (Address, f64);

/// Refuses a key that a table under a header does not have.
pub(super) fn only(table: &Table<'_>, known: &[&str]) -> Result<(), Problem> {
    table.only(known).map_err(|problem| {
        let is_misplaced = |key: Spanned<&str>| SETTINGS.contains(&key.value) && Some(key.span) == problem.span;
        if table.keys().any(is_misplaced) {
            problem.help("move it to the top of the file, above every `[header]`")
        } else {
            problem
        }
    })
}
