//! The limits on the size of a run.

use super::file::Experiment;
use super::steps;
use crate::diagnostic::{Error, Problem};

const MAX_TIME_POINTS: usize = 10_000_000;
const MAX_VALUES: f64 = 1e8;
const MAX_MEMBERS: f64 = 1e10;
/// The increments of a run are all held at once.
const MAX_STEPS_OF_INCREMENTS: f64 = 2e6;

impl Experiment {
    /// The core bounds one simulation, but cannot see a sweep of them, or the times before they are listed.
    pub(crate) fn check_size(&self) -> Result<(), Error> {
        let times = self.time_points.as_ref().map_or(1, |points| points.value);
        let cases: f64 = self.swept.iter().map(|swept| swept.range.len() as f64).product();
        let points: f64 = self.ranges().map(|range| range.len() as f64).product();
        let values = match &self.acquire {
            Some(own) => {
                points * own.reported_points as f64 / own.join.map_or(1, |join| self.swept[join].range.len()) as f64
            }
            None => points * times as f64 * self.observe.as_ref().map_or(1, Vec::len) as f64,
        };
        let members = points * self.sample.iter().map(|axis| axis.slices.value as f64).product::<f64>();
        let steps = cases * (steps::flattened(&self.steps).len().max(self.pulses.len())) as f64;
        let message = if times > MAX_TIME_POINTS {
            format!("`time_points` is {times}, past the limit of {MAX_TIME_POINTS}")
        } else if values > MAX_VALUES {
            format!("the results are too large: {values} values, past the limit of {MAX_VALUES}")
        } else if members > MAX_MEMBERS {
            format!("the ensemble is too large: {members} members, past the limit of {MAX_MEMBERS}")
        } else if steps > MAX_STEPS_OF_INCREMENTS && self.has_increments() {
            format!("the increments are too large: {steps} steps in all, past the limit of {MAX_STEPS_OF_INCREMENTS}")
        } else {
            return Ok(());
        };
        Err(self.source.refuse(Problem { span: self.span_of_largest_count(), ..Problem::new(message) }))
    }
}
