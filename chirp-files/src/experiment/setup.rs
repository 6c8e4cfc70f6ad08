//! The core's objects for an experiment.

use chirp_core::{Ensemble, Model, Molecule, Sequence};

use super::events;
use super::file::Experiment;
use super::range::evenly_spaced;
use super::section::Change;
use crate::diagnostic::{Error, Problem};
use crate::input::toml::Spanned;
use crate::kernels;

const MAX_TIME_POINTS: usize = 10_000_000;
const MAX_VALUES: f64 = 1e8;
const MAX_MEMBERS: f64 = 1e10;

/// The molecule and the sequence, for one value of each quantity.
#[derive(Debug)]
pub(crate) struct Setup {
    /// Empty where the file has a `[system]`.
    pub(crate) molecule: Molecule,
    /// The equations of a `[system]`.
    pub(crate) declared: Option<Model>,
    pub(crate) sequence: Sequence,
}

impl Experiment {
    /// Builds the experiment with some of its quantities changed. A swept one is otherwise at its first value.
    pub(crate) fn setup(&self, changes: &[Change]) -> Result<Setup, Error> {
        let molecule = self.molecule(changes).map_err(|problem| self.source.refuse(problem))?;
        let sequence = self.sequence(&molecule, changes).map_err(|problem| self.source.refuse(problem))?;
        let declared = self.system.as_ref().map(|system| system.model(changes)).transpose();
        Ok(Setup { molecule, declared: declared.map_err(|problem| self.source.refuse(problem))?, sequence })
    }

    fn molecule(&self, changes: &[Change]) -> Result<Molecule, Problem> {
        if self.spins.is_empty() && self.system.is_none() {
            return Err(Problem::new("the file needs a `[[spin]]`, or a `[system]`")
                .help("`chirp init` prints an experiment to start from"));
        }
        let molecule = self.spins.iter().try_fold(Molecule::new(), |molecule, spin| spin.add_to(molecule, changes))?;
        let molecule = self.couplings.iter().try_fold(molecule, |molecule, pair| pair.add_to(molecule, changes))?;
        apply(molecule, &self.max_spins, |molecule, &limit| molecule.max_spins(limit))
    }

    fn sequence(&self, molecule: &Molecule, changes: &[Change]) -> Result<Sequence, Problem> {
        let mut sequence = apply(Sequence::new(), &self.duration, |sequence, end| sequence.duration(end.value))?;
        for pulse in &self.pulses {
            sequence = sequence.pulse(pulse.build(molecule, &self.shapes, changes)?);
        }
        for gradient in &self.gradients {
            sequence = sequence.gradient(events::gradient(gradient, changes)?);
        }
        let (pulse_times, end) = (sequence.pulse_times(), sequence.end());
        for selection in &self.selections {
            sequence = sequence.select(selection.build(molecule, &pulse_times, end, changes)?);
        }
        sequence.check().map_err(|error| self.locate_timing_error(&error, &sequence, changes))?;
        Ok(sequence)
    }

    /// The equations of a setup's system or molecule.
    pub(crate) fn model(&self, setup: &Setup) -> Result<Model, Error> {
        let of_molecule = || kernels::model(&setup.molecule).map_err(|error| self.locate_model_error(&error));
        setup.declared.clone().map_or_else(of_molecule, Ok)
    }

    pub(crate) fn ensemble(&self) -> Result<Ensemble, Error> {
        let ensemble =
            self.sweep.offset.iter().map(|range| range.axis.clone()).fold(Ensemble::new(), Ensemble::offsets_hz);
        let ensemble = self.sweep.rf_scale.iter().map(|range| range.axis.clone()).fold(ensemble, Ensemble::rf_scales);
        apply(ensemble, &self.slices, |ensemble, &slices| ensemble.slices(slices))
            .map_err(|problem| self.source.refuse(problem))
    }

    /// The times to report: evenly spaced from 0, or the end alone.
    pub(crate) fn times(&self, sequence: &Sequence) -> Result<chirp_core::Axis, Error> {
        let points = self.time_points.clone().unwrap_or(Spanned { value: 1, span: 0..0 });
        let first = if points.value == 1 { sequence.end() } else { 0.0 };
        evenly_spaced(first, sequence.end(), "time_points", &points).map_err(|problem| self.source.refuse(problem))
    }

    /// ρ(0) and the observed operators, as they were typed. Only running the experiment needs them.
    pub(crate) fn operators(&self) -> Result<(&str, Vec<&str>), Error> {
        let missing = |key: &str, value: &str| {
            let problem = Problem::new(format!("the file needs `{key}`"));
            self.source.refuse(problem.help(format!("start it with a line such as `{key} = {value}`")))
        };
        let initial = self.initial.as_ref().ok_or_else(|| missing("initial", "\"Iz\""))?;
        let observe = self.observe.as_ref().ok_or_else(|| missing("observe", "[\"Ix\", \"Iy\", \"Iz\"]"))?;
        self.check_size(observe.len()).map_err(|problem| self.source.refuse(problem))?;
        Ok((&initial.value, observe.iter().map(|operator| operator.value.as_str()).collect()))
    }

    /// The core bounds one simulation, but cannot see a sweep of them, or the times before they are listed.
    fn check_size(&self, observables: usize) -> Result<(), Problem> {
        let times = self.time_points.as_ref().map_or(1, |points| points.value);
        let points: f64 = self.ranges().map(|range| range.axis.values().len() as f64).product();
        let values = points * times as f64 * observables as f64;
        let members = points * self.slices.as_ref().map_or(1.0, |slices| slices.value as f64);
        let message = if times > MAX_TIME_POINTS {
            format!("`time_points` is {times}, past the limit of {MAX_TIME_POINTS}")
        } else if values > MAX_VALUES {
            format!("the results are too large: {values} values, past the limit of {MAX_VALUES}")
        } else if members > MAX_MEMBERS {
            format!("the ensemble is too large: {members} members, past the limit of {MAX_MEMBERS}")
        } else {
            return Ok(());
        };
        Err(Problem { span: self.span_of_largest_count(), ..Problem::new(message) })
    }
}

/// Passes a setting, if the file has it, to a builder that may refuse it.
fn apply<B, T>(
    builder: B,
    setting: &Option<Spanned<T>>,
    set: impl FnOnce(B, &T) -> chirp_core::Result<B>,
) -> Result<B, Problem> {
    match setting {
        Some(Spanned { value, span }) => {
            set(builder, value).map_err(|error| Problem::new(error.to_string()).at(span.clone()))
        }
        None => Ok(builder),
    }
}
