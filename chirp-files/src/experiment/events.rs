//! `[[gradient]]` and `[[select]]`: what a sequence holds besides pulses.

use chirp_core::{CoherenceFilter, Gradient, Molecule, Nucleus};

use super::entry::Entry;
use super::section::{Change, Section};
use super::{spins, system};
use crate::diagnostic::Problem;
use crate::input::quantity::Dimension::{Frequency, Time};
use crate::input::toml::{Field, Table};

pub(super) const GRADIENT: Section = Section {
    name: "gradient",
    quantities: &[("start", Time), ("duration", Time), ("span", Frequency)],
    other_keys: &[],
};

pub(super) const SELECT: Section = Section {
    name: "select",
    quantities: &[("time", Time)],
    other_keys: &["orders", "after_pulse", "nucleus", "channel"],
};

pub(super) fn gradient(entry: &Entry, changes: &[Change]) -> Result<Gradient, Problem> {
    let require = |key| entry.require(key, changes);
    Gradient::new(require("start")?, require("duration")?, require("span")?).map_err(|error| entry.locate(error))
}

#[derive(Debug, Clone)]
pub(crate) struct SelectEntry {
    pub(crate) entry: Entry,
    orders: Vec<i32>,
    /// Counted from 1.
    after_pulse: Option<usize>,
    nucleus: Option<Nucleus>,
    /// Of a declared system, from 0.
    channel: Option<usize>,
}

impl SelectEntry {
    pub(super) fn read(entry: Entry, table: &Table<'_>) -> Result<Self, Problem> {
        if entry.has("time") && entry.has("after_pulse") {
            return Err(entry.problem("time", "`time` and `after_pulse` both place the selection: give only one"));
        }
        Ok(Self {
            entry,
            orders: table.require("orders")?.list(|order| Ok(order.integer()?.value))?,
            after_pulse: table.optional("after_pulse", Field::integer)?.map(|number| number.value),
            nucleus: table.optional("nucleus", spins::nucleus)?,
            channel: system::channel(table)?,
        })
    }

    /// The filter, in a sequence whose pulses have these starts and ends, and which ends at `end`.
    pub(super) fn build(
        &self,
        molecule: &Molecule,
        pulse_times: &[[f64; 2]],
        end: f64,
        changes: &[Change],
    ) -> Result<CoherenceFilter, Problem> {
        let time = self.time(pulse_times, changes)?.unwrap_or(end);
        let filter = CoherenceFilter::new(time, self.orders.iter().copied());
        let channel = self.channel.map_or_else(|| spins::channel(molecule, self.nucleus), Ok);
        let filter = filter.and_then(|filter| Ok(filter.channel(channel?)));
        filter.map_err(|error| self.entry.locate(error))
    }

    /// The time that the entry gives, if it gives one.
    pub(super) fn time(&self, pulse_times: &[[f64; 2]], changes: &[Change]) -> Result<Option<f64>, Problem> {
        let Some(number) = self.after_pulse else { return Ok(self.entry.get("time", changes)) };
        match number.checked_sub(1).and_then(|index| pulse_times.get(index)) {
            Some(&[_, end]) => Ok(Some(end)),
            None => {
                let message =
                    format!("there is no pulse {number}: they count from 1, and there are {}", pulse_times.len());
                Err(self.entry.problem("after_pulse", message))
            }
        }
    }
}
