//! What a file allows, but probably does not mean.

use chirp_core::Sequence;

use super::file::Experiment;
use crate::diagnostic::{Diagnostic, Problem, Result};
use crate::output::readable;

impl Experiment {
    /// Builds the molecule and the sequence, and returns warnings about what is allowed but is probably a mistake.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if a quantity is missing or out of range.
    pub fn check(&self) -> Result<Vec<Diagnostic>> {
        let sequence = self.setup(&[])?.sequence;
        Ok(self.shape_warnings().chain(self.run_warnings(&sequence)).collect())
    }

    pub(crate) fn shape_warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.shapes.values().flat_map(|shape| shape.warnings()).cloned()
    }

    /// Warnings about parts of the file that a run would not feel, or would get wrong.
    fn run_warnings(&self, sequence: &Sequence) -> Vec<Diagnostic> {
        let lone_points = self.ranges().filter(|range| range.ignores_its_end);
        let lone_points = lone_points
            .map(|range| Problem::new("a single point lies at `from`, so `to` has no effect").at(range.span.clone()));
        let unfelt = self.sweep.offset.iter().filter(|_| self.system.as_ref().is_some_and(|own| !own.feels_offset()));
        let unfelt =
            unfelt.map(|range| Problem::new("no parameter has `offset`, so it has no effect").at(range.span.clone()));
        let warnings = self
            .about_slices(sequence.end())
            .into_iter()
            .chain(lone_points)
            .chain(unfelt)
            .chain(self.about_the_end(sequence));
        warnings.map(|warning| self.source.locate(warning)).collect()
    }

    fn about_slices(&self, end: f64) -> Option<Problem> {
        let Some(slices) = self.slices.as_ref().filter(|slices| slices.value > 1) else {
            let message = "a gradient has no effect on the one slice at the centre of the sample";
            return Some(self.gradients.first()?.problem("span", message).help("set `slices` at the top of the file"));
        };
        if self.gradients.is_empty() {
            return Some(Problem::new("without a gradient, every slice is the same").at(slices.span.clone()));
        }
        // A pulse may reverse any of the phase, so gradients of opposite signs need not cancel.
        let turns = self.gradients.iter().filter_map(|gradient| {
            let [start, duration, span] = ["start", "duration", "span"].map(|key| gradient.require(key, &[]).ok());
            Some(span?.abs() * duration?.min(end - start?).max(0.0))
        });
        let turns = readable::significant(turns.sum(), 9);
        (slices.value as f64 <= turns).then(|| {
            let message = format!(
                "the gradients wind {} turns along the sample, so with this few slices a dephased signal can reappear",
                readable::number(turns, 4)
            );
            Problem::new(message)
                .at(slices.span.clone())
                .help("take more slices than that, and double them until the results settle")
        })
    }

    fn about_the_end(&self, sequence: &Sequence) -> Option<Problem> {
        let (times, end) = (sequence.pulse_times(), sequence.end());
        if let Some(late) = times.iter().position(|&[start, _]| start >= end) {
            return Some(self.pulses[late].entry.problem("start", "this pulse starts after the run has ended"));
        }
        let cut = times.iter().position(|&[_, own_end]| own_end > end * (1.0 + 1e-9))?;
        Some(self.pulses[cut].entry.problem("duration", "the run ends before this pulse does"))
    }
}
