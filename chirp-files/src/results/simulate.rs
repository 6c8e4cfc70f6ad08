//! Running an experiment: one simulation for each value of its swept quantity.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use chirp_core::{Axis, Model, Simulation, Solution};
use rayon::prelude::*;

use super::grid::{Column, Results, ResultsAxis, tidy};
use super::settings::Settings;
use crate::diagnostic::Error;
use crate::experiment::{Change, Experiment, Swept};
use crate::input::decode::plain_punctuation;
use crate::input::quantity::Dimension;

impl Experiment {
    /// Simulates the experiment. For warnings about it, call [`check`](Self::check) first.
    ///
    /// # Errors
    /// [`Error::Input`] if the experiment or a setting is wrong, and [`Error::Run`] if the integration fails.
    pub fn run(&self, settings: &Settings<'_>) -> Result<Results, Error> {
        simulate(self, settings)
    }
}

fn simulate(experiment: &Experiment, settings: &Settings<'_>) -> Result<Results, Error> {
    let (initial, observed) = experiment.operators()?;
    let ensemble = experiment.ensemble()?;
    let cases: Vec<Vec<Change>> = match &experiment.swept {
        Some(swept) => swept.range.axis.values().map(|value| vec![(swept.address, value)]).collect(),
        None => vec![Vec::new()],
    };
    // The last value of a range may be the one that is refused, and nobody should wait to hear it.
    cases.iter().try_for_each(|changes| experiment.setup(changes).map(drop))?;

    let first_model = experiment.model(&experiment.setup(&[])?)?;
    let has_one_model = !experiment.sweeps_molecule();
    let tally = Tally::new(cases.len(), settings.progress);
    let run = |(case, changes): (usize, &Vec<Change>)| {
        let setup = experiment.setup(changes)?;
        let own_model: Option<Model> = (!has_one_model && case > 0).then(|| experiment.model(&setup)).transpose()?;
        let report = |fraction| tally.report(case, fraction);
        settings
            .apply(Simulation::new(own_model.as_ref().unwrap_or(&first_model), &setup.sequence))
            .initial(plain_punctuation(initial))
            .observe(observed.iter().copied().map(plain_punctuation))
            .ensemble(ensemble.clone())
            .times(experiment.times(&setup.sequence)?.values())
            .phase_cycle(experiment.phase_cycle.clone())
            .progress(&report)
            .run()
            .map_err(|error| experiment.locate_run_error(&error, settings.method))
    };
    let solutions = cases.par_iter().enumerate().map(run).collect::<Result<Vec<_>, _>>()?;
    Ok(Results {
        variables: variables(experiment, &solutions[0]),
        columns: columns(&observed, &solutions),
        solutions,
        tolerance: settings.tolerance,
    })
}

fn variables(experiment: &Experiment, first: &Solution) -> [ResultsAxis; 4] {
    let variable = |name: &str, label: &str, dimension: Dimension, mut values: Vec<f64>| {
        let unit = dimension.reporting_unit();
        let size = values.iter().fold(0.0, |size, value| value.abs().max(size));
        values.iter_mut().for_each(|value| *value = tidy(unit.count(*value), unit.count(size)));
        let name =
            format!("{name}_{}", unit.symbol().to_lowercase().replace('/', "per_")).trim_end_matches('_').to_owned();
        ResultsAxis { name, label: label.to_owned(), unit, values }
    };
    let values = |axis: Option<&Axis>| axis.map_or(vec![0.0], |axis| axis.values().collect());
    let swept = experiment.swept.as_ref();
    let (name, label) = swept.map(|swept| (swept.name.clone(), swept.label.clone())).unwrap_or_default();
    let [offsets, rf_scales] = [&experiment.sweep.offset, &experiment.sweep.rf_scale]
        .map(|range| values(range.as_ref().map(|range| &range.axis)));
    [
        variable(&name, &label, swept.map_or(Dimension::Ratio, Swept::dimension), values(swept.map(|s| &s.range.axis))),
        variable("offset", "Offset", Dimension::Frequency, offsets),
        variable("rf_scale", "RF scale", Dimension::Ratio, rf_scales),
        variable("time", "Time", Dimension::Time, first.times().to_vec()),
    ]
}

fn columns(observed: &[&str], solutions: &[Solution]) -> Vec<Column> {
    let of_one = |(observable, operator): (usize, &&str)| {
        let column = |name, is_imaginary| Column { name, observable, is_imaginary };
        if solutions.iter().all(|solution| solution.is_real(observable)) {
            vec![column(operator.to_string(), false)]
        } else {
            vec![column(format!("re({operator})"), false), column(format!("im({operator})"), true)]
        }
    };
    observed.iter().enumerate().flat_map(of_one).collect()
}

/// Adds up the progress of simulations that run side by side.
struct Tally<'a> {
    each: Vec<AtomicU64>,
    total: AtomicU64,
    progress: &'a (dyn Fn(f64) + Sync),
}

impl<'a> Tally<'a> {
    const WHOLE: f64 = 1e6;

    fn new(cases: usize, progress: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { each: (0..cases).map(|_| AtomicU64::new(0)).collect(), total: AtomicU64::new(0), progress }
    }

    fn report(&self, case: usize, fraction: f64) {
        let done = (fraction * Self::WHOLE) as u64;
        let gain = done.saturating_sub(self.each[case].fetch_max(done, Relaxed));
        let total = self.total.fetch_add(gain, Relaxed) + gain;
        (self.progress)(total as f64 / Self::WHOLE / self.each.len() as f64);
    }
}
