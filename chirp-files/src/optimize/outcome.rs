//! The result of an optimisation.

use std::fmt;

use chirp_core::optimize::{Outcome, Stop};

use super::design::Judged;
use super::progress::show_fidelity;
use super::{chart, report};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::experiment::{Experiment, Tuning};
use crate::plot::Figure;

/// An optimised experiment. It displays as a table of its figures of merit and any variables, before and after.
#[derive(Debug)]
pub struct Optimized {
    experiment: Experiment,
    pub(super) found: Found,
    warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub(super) enum Found {
    Tuned(Tuning, Box<Outcome>),
    Designed(Box<Judged>),
}

impl Optimized {
    pub(super) fn new(experiment: Experiment, found: Found) -> Self {
        let warnings = match &found {
            Found::Tuned(_, outcome)
                if outcome.converged() && outcome.after().values() == outcome.before().values() =>
            {
                let warning = Diagnostic::new("nothing changed: no small step within the bounds improves on the start");
                vec![warning.with_help("unless it is tuned already, start elsewhere or vary more")]
            }
            Found::Tuned(..) => Vec::new(),
            Found::Designed(judged) => judged.warnings.clone(),
        };
        Self { experiment, found, warnings }
    }

    /// The experiment with the best values found, and with its comments, layout and units as they were.
    ///
    /// A designed pulse has `shape = "file"`, and the experiment carries its shape.
    pub fn experiment(&self) -> &Experiment {
        &self.experiment
    }

    /// Why the search ended.
    pub fn stop(&self) -> &Stop {
        match &self.found {
            Found::Tuned(_, outcome) => outcome.stop(),
            Found::Designed(judged) => judged.designed.stop(),
        }
    }

    /// The number of sequences that were tried.
    pub fn evaluations(&self) -> usize {
        match &self.found {
            Found::Tuned(_, outcome) => outcome.evaluations(),
            Found::Designed(judged) => judged.designed.history().len(),
        }
    }

    /// The fidelity of designed pulses, with their points rounded as their files have them.
    pub fn fidelity(&self) -> Option<f64> {
        self.judged().map(|judged| judged.profiles[1].mean())
    }

    /// The best fidelity of a design after each evaluation. A tuning has none.
    pub fn history(&self) -> &[f64] {
        self.judged().map_or(&[], |judged| judged.designed.history())
    }

    /// What may keep the result from doing as it seems to.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The waveforms of a design, their profile, and the convergence.
    pub fn figure(&self, title: &str) -> Option<Figure> {
        self.judged().map(|judged| chart::figure(title, &self.experiment, judged))
    }

    /// Whether it has the `fidelity` that was asked for, or without one, whether the search converged.
    pub fn succeeded(&self) -> bool {
        self.verdict().is_ok()
    }

    /// A line that says how it [`succeeded`](Self::succeeded).
    ///
    /// # Errors
    /// [`Error::FellShort`] if it lacks the `fidelity`. Without one, [`Error::Run`] if the search did not converge.
    pub fn verdict(&self) -> Result<String> {
        let (stop, evaluations) = (self.stop(), self.evaluations());
        let advice = match (stop, &self.found) {
            (Stop::OutOfEvaluations, _) => "optimise that file to go on, or raise `max_evaluations`",
            (Stop::OutOfTime, _) => "optimise that file to go on, or raise `time_limit`",
            (Stop::Cancelled | Stop::Reached, _) => "optimise that file to go on",
            (Stop::Converged, _) => "try a longer or stronger pulse, a narrower band, or more `starts`",
            (_, Found::Tuned(..)) => "narrow the bounds",
            (_, Found::Designed(_)) => "check the system's rates",
        };
        let wanted = self.judged().and_then(|judged| judged.design.fidelity.as_ref());
        let Some((wanted, fidelity)) = wanted.map(|wanted| wanted.value).zip(self.fidelity()) else {
            if *stop == Stop::Converged {
                return Ok(format!("converged at evaluation {evaluations}"));
            }
            let problem = Diagnostic::new(format!("the search did not converge by evaluation {evaluations}: {stop}"));
            return Err(Error::Run(problem.with_help(format!("its best values were written; {advice}"))));
        };
        let shown = show_fidelity(fidelity);
        if fidelity >= wanted {
            return Ok(format!("reached a fidelity of {shown} at evaluation {evaluations}"));
        }
        let why = if *stop == Stop::Reached {
            "it had that before the points were rounded".to_owned()
        } else {
            stop.to_string()
        };
        let message = format!(
            "the fidelity of {wanted} was not reached: the best is {shown}, and the search ended at evaluation {evaluations} because {why}"
        );
        // A search that has this far to go is seldom short of time alone.
        let is_far = fidelity < 0.9 * wanted && matches!(stop, Stop::OutOfEvaluations | Stop::OutOfTime);
        let advice =
            if is_far { format!("{advice}; it may need a longer or stronger pulse") } else { advice.to_owned() };
        Err(Error::FellShort(Diagnostic::new(message).with_help(format!("the best pulse was written; {advice}"))))
    }

    pub(super) fn judged(&self) -> Option<&Judged> {
        if let Found::Designed(judged) = &self.found { Some(judged) } else { None }
    }
}

impl fmt::Display for Optimized {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&match &self.found {
            Found::Tuned(tuning, outcome) => report::of_tuning(tuning, outcome),
            Found::Designed(judged) => report::of_design(judged),
        })
    }
}
