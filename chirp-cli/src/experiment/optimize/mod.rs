//! The `[optimize]` table: what to aim at, what may vary, and the file that results.

mod goal;
mod rewrite;
mod vary;

use chirp_core::{Error, Sequence};

pub(crate) use self::goal::Goal;
pub(crate) use self::vary::Variable;
use super::Experiment;
use crate::failure::{Failure, Problem, Span};
use crate::input::toml::{Field, Spanned, Table};

#[derive(Debug)]
pub(crate) struct Plan {
    span: Option<Span>,
    pub(crate) goal: Goal,
    /// The operators that the goal names, to point a refusal at.
    pub(super) operators: Vec<Spanned<String>>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) max_evaluations: Option<Spanned<usize>>,
}

impl Plan {
    /// `first_spin` is the name of the spin whose signal is meant if none is given.
    pub(super) fn read(table: &Table<'_>, first_spin: &str) -> Result<Self, Problem> {
        super::only(table, &[&["objective", "vary", "max_evaluations"][..], &goal::keys()].concat())?;
        let (goal, operators) = Goal::read(table, first_spin)?;
        let vary = table.require("vary").map_err(|problem| problem.help(vary::EXAMPLE))?;
        let variables = vary.list(|entry| Variable::read_all(&entry.table()?))?.concat();
        let max_evaluations = table.optional("max_evaluations", Field::integer)?;
        Ok(Self { span: table.span(), goal, operators, variables, max_evaluations })
    }
}

impl Experiment {
    /// The `[optimize]` table, if it can be applied to the file's `sequence`.
    pub(crate) fn plan(&self, sequence: &Sequence) -> Result<&Plan, Failure> {
        self.checked_plan(sequence).map_err(|problem| self.source.refuse(problem))
    }

    fn checked_plan(&self, sequence: &Sequence) -> Result<&Plan, Problem> {
        let plan = self.plan.as_ref().ok_or_else(|| {
            Problem::new("the file needs an `[optimize]` table").help("`chirp optimize --help` shows one")
        })?;
        if let Some(swept) = &self.swept {
            let problem = Problem::new(format!("`{}` cannot be swept in an optimisation", swept.address.key));
            return Err(problem
                .at(swept.range.span.clone())
                .help("give it one value; only `[sweep]` takes ranges here"));
        }
        for (index, variable) in plan.variables.iter().enumerate() {
            variable.check(&self.pulses, sequence, &plan.variables[..index])?;
        }
        // The library's selections keep their times, so it would tune another experiment than the file describes.
        let tied = self.selections.iter().find(|selection| !selection.entry.has("time"));
        if let Some((selection, timing)) = tied.zip(plan.variables.iter().find(|variable| variable.is_timing())) {
            let message = format!("this selection follows the pulses, which move as {} varies", timing.name());
            return Err(selection
                .entry
                .problem("after_pulse", message)
                .help("give it a fixed `time`, or vary no timing"));
        }
        Ok(plan)
    }

    /// As [`blame`](Self::blame), for an error of the optimiser.
    pub(crate) fn blame_plan(&self, plan: &Plan, error: &Error) -> Failure {
        let problem = Problem { span: plan.span.clone(), ..Problem::new(error.to_string()) };
        match (error, &plan.max_evaluations) {
            (Error::Invalid { quantity: "max_evaluations", .. }, Some(limit)) => {
                self.source.refuse(problem.at(limit.span.clone()))
            }
            (Error::Invalid { quantity: "signal", .. }, _) => {
                self.source.refuse(problem.help("start from a sequence that excites every point of `[sweep]`"))
            }
            _ => self.blame(error),
        }
    }
}
