//! `[[gradient]]` and `[[select]]`: what a sequence holds besides pulses.

use chirp_core::{CoherenceFilter, Gradient, Molecule};

use super::channel::Channel;
use super::entry::Entry;
use super::formula::Case;
use super::section::Section;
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

pub(super) fn gradient(entry: &Entry, case: &Case) -> Result<Gradient, Problem> {
    let require = |key| entry.require(key, case);
    Gradient::new(require("start")?, require("duration")?, require("span")?).map_err(|error| entry.locate(error))
}

#[derive(Debug, Clone)]
pub(crate) struct SelectEntry {
    pub(crate) entry: Entry,
    orders: Vec<i32>,
    /// Counted from 1.
    after_pulse: Option<usize>,
    channel: Channel,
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
            channel: Channel::read(table)?,
        })
    }

    /// The filter, in a sequence whose pulses have these starts and ends, and which ends at `end`.
    pub(super) fn build(
        &self,
        molecule: &Molecule,
        pulse_times: &[[f64; 2]],
        end: f64,
        case: &Case,
    ) -> Result<CoherenceFilter, Problem> {
        let time = self.time(pulse_times, case)?.unwrap_or(end);
        let filter = CoherenceFilter::new(time, self.orders.iter().copied());
        let filter = filter.and_then(|filter| Ok(filter.channel(self.channel.index(molecule)?)));
        filter.map_err(|error| self.entry.locate(error))
    }

    /// The time that the entry gives, if it gives one.
    pub(super) fn time(&self, pulse_times: &[[f64; 2]], case: &Case) -> Result<Option<f64>, Problem> {
        let Some(number) = self.after_pulse else { return Ok(self.entry.get("time", case)) };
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
