//! The simulations that a search runs: one for each combination of the swept values.

use chirp_core::{Method, Model, Simulation};

use crate::diagnostic::{Error, Problem, Result};
use crate::experiment::{Experiment, Plan, Setup};
use crate::input::decode::plain_punctuation;
use crate::input::quantity::Dimension;
use crate::results::Settings;

/// Each has equations of its own, and all are held at once.
const MAX_CASES: usize = 1_000;
const MAX_FINER_CASES: usize = 4 * MAX_CASES;

/// An experiment's setups and their equations, with the last swept quantity varying fastest.
pub(super) struct Cases {
    /// The values of each swept quantity.
    pub(super) axes: Vec<Vec<f64>>,
    pub(super) all: Vec<(Setup, Model)>,
}

impl Experiment {
    pub(super) fn cases(&self) -> Result<Cases> {
        let axes: Vec<Vec<f64>> = self.swept.iter().map(|swept| swept.range.axis.values().collect()).collect();
        let count: usize = axes.iter().map(Vec::len).product();
        if let Some(swept) = self.swept.last().filter(|_| count > MAX_CASES) {
            let message = format!("the swept values have {count} combinations, past a design's limit of {MAX_CASES}");
            return Err(self.source.refuse(Problem::new(message).at(swept.range.span.clone())));
        }
        self.cases_along(axes)
    }

    /// With a further value between each two of a frequency that is evenly swept.
    pub(super) fn finer_cases(&self) -> Result<Cases> {
        let mut axes: Vec<Vec<f64>> = self.swept.iter().map(|swept| swept.range.axis.values().collect()).collect();
        for (index, swept) in self.swept.iter().enumerate() {
            let (values, count) = (&axes[index], axes.iter().map(Vec::len).product::<usize>());
            let is_even = values.windows(3).all(|v| (v[0] + v[2] - 2.0 * v[1]).abs() <= 1e-9 * (v[2] - v[0]).abs());
            let is_frequency = matches!(swept.range.dimension, Dimension::Frequency | Dimension::Shift);
            if is_frequency && is_even && values.len() > 2 && 2 * count <= MAX_FINER_CASES {
                let at = |half: usize| f64::midpoint(values[half / 2], values[half.div_ceil(2)]);
                axes[index] = (0..2 * values.len() - 1).map(at).collect();
            }
        }
        self.cases_along(axes)
    }

    fn cases_along(&self, axes: Vec<Vec<f64>>) -> Result<Cases> {
        let extend = |cases: Vec<Vec<f64>>, axis: &Vec<f64>| {
            cases.iter().flat_map(|case| axis.iter().map(|value| [&case[..], &[*value]].concat())).collect()
        };
        let build = |case: &Vec<f64>| self.setup(case).and_then(|setup| Ok((self.model(&setup)?, setup)));
        let built = axes.iter().fold(vec![vec![]], extend).iter().map(build).collect::<Result<Vec<_>>>()?;
        Ok(Cases { all: built.into_iter().map(|(model, setup)| (setup, model)).collect(), axes })
    }

    /// A run of the whole ensemble, which reports nothing yet.
    pub(super) fn searched<'a>(
        &self,
        (setup, model): &'a (Setup, Model),
        settings: &Settings<'a>,
    ) -> Result<Simulation<'a>> {
        Ok(settings.apply(self.simulation(model, setup)?.ensemble(self.ensemble()?)))
    }

    /// A search reads neither `observe` nor `time_points`, but the file that it writes must run.
    pub(super) fn check_runs(&self, plan: &Plan, (setup, model): &(Setup, Model)) -> Result<()> {
        let simulation = self.simulation(model, setup)?;
        self.check_size()?;
        self.times(&setup.sequence).map(drop)?;
        let named = self.observed()?.into_iter().chain(plan.operators.iter().map(|operator| operator.value.as_str()));
        let operators: Vec<_> = named.map(plain_punctuation).collect();
        if !operators.is_empty() {
            let run = simulation.observe(operators).times([0.0]).run();
            run.map_err(|error| self.locate_run_error(&error, Method::Auto))?;
        }
        Ok(())
    }

    pub(super) fn locate_search_error(&self, plan: &Plan, error: &chirp_core::Error, method: Method) -> Error {
        let problem = Problem { span: plan.span.clone(), ..Problem::new(error.to_string()) };
        match (error, &plan.max_evaluations) {
            (chirp_core::Error::Invalid { quantity: "max_evaluations", .. }, Some(limit)) => {
                self.source.refuse(problem.at(limit.span.clone()))
            }
            (chirp_core::Error::Invalid { quantity: "signal", .. }, _) => {
                self.source.refuse(problem.help("start from a sequence that excites every point of `[sweep]`"))
            }
            _ => self.locate_run_error(error, method),
        }
    }
}
