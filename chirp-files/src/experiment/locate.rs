//! From an error of the core, raised once the parts are put together, back to a line of the file.
//!
//! The variant of the error and the stage that raised it say where to look.

use chirp_algebra::tables::check_spin_names;
use chirp_core::{Method, Sequence};

use super::events::SelectEntry;
use super::file::Experiment;
use super::formula::Case;
use super::system::System;
use crate::diagnostic::{Error, Problem, Span, quoted};
use crate::input::decode::plain_punctuation;
use crate::input::toml::Spanned;
use crate::kernels;

const OPERATOR_HELP: &str = "a spin `I` has `Ix`, `Iy`, `Iz`, `Ip` and `Im`; combine them as in \"sqrt(2)*Ip*Sz - Iy\"";

impl Experiment {
    /// For an error in deriving the molecule's equations.
    pub(super) fn locate_model_error(&self, error: &chirp_core::Error) -> Error {
        let span = match error {
            chirp_core::Error::Invalid { quantity: "name", .. } => self.span_of_unusable_name(),
            chirp_core::Error::TooLarge { .. } => self.span_of_molecule(),
            chirp_core::Error::Operator { .. } => return self.locate_run_error(error, Method::Auto),
            chirp_core::Error::Invalid { quantity: "equilibrium", .. } => {
                self.spectrometer.equilibrium.as_ref().map(|operator| operator.span.clone())
            }
            _ => None,
        };
        self.source.refuse(Problem { span, ..Problem::new(error.to_string()) })
    }

    /// For an error of a run by `method`. It sorts bad input from numerical failure.
    pub(crate) fn locate_run_error(&self, error: &chirp_core::Error, method: Method) -> Error {
        use chirp_core::Error::{Cancelled, Invalid, Operator, StepBudget, TooLarge, Unsupported};
        let problem = Problem::new(error.to_string());
        self.source.refuse(match error {
            Cancelled => return Error::Cancelled,
            Invalid { quantity: "tolerance", .. } => return Error::input(problem),
            Operator { text, span, problem, .. } => {
                let problem = Problem::new(format!("in the operator {}: {problem}", quoted(text)));
                let problem =
                    problem.help(self.system.as_ref().map_or(OPERATOR_HELP.to_owned(), System::operator_help));
                Problem { span: self.span_in_operator(text, span), ..problem }
            }
            TooLarge { .. } => Problem { span: self.span_of_largest_count(), ..problem },
            Unsupported { .. } if method == Method::WeiNorman && self.system.is_none() => {
                problem.help(kernels::WEI_NORMAN_SCOPE)
            }
            Invalid { .. } | Unsupported { .. } | StepBudget { .. } => problem,
            _ => return Error::Run(self.source.locate(problem)),
        })
    }

    /// Finds the pulse that starts too early, or the selection that comes too late.
    pub(super) fn locate_timing_error(&self, error: &chirp_core::Error, sequence: &Sequence, case: &Case) -> Problem {
        if let Some(last) = self.steps.last() {
            return last.entry.problem("repeat", error.to_string());
        }
        let (times, end) = (sequence.pulse_times(), sequence.end());
        let span = match error {
            chirp_core::Error::Invalid { quantity: "delay", .. } => {
                times.iter().position(|&[start, _]| start < 0.0).map(|early| self.pulses[early].entry.span_of("delay"))
            }
            chirp_core::Error::Invalid { quantity: "time", .. } => {
                let is_late =
                    |selection: &&SelectEntry| selection.time(&times, case).is_ok_and(|time| time > Some(end));
                self.selections.iter().find(is_late).map(|late| late.entry.span_of("time"))
            }
            _ => None,
        };
        Problem { span, ..Problem::new(error.to_string()) }
    }

    /// The first name that is not an identifier, or whose operators clash with an earlier spin's.
    fn span_of_unusable_name(&self) -> Option<Span> {
        let names: Vec<_> = self.spins.iter().map(|spin| spin.name.as_str()).collect();
        let indices: Vec<_> = (0..names.len()).collect();
        let first = indices.partition_point(|&last| check_spin_names(&names[..=last]).is_ok());
        Some(self.spins.get(first)?.entry.span_of("name"))
    }

    /// The offending part of an operator, or all of it if escapes or typographic characters shift the offsets.
    fn span_in_operator(&self, text: &str, part: &Span) -> Option<Span> {
        let of_goal = self.plan.iter().flat_map(|plan| &plan.operators);
        let mut operators = self
            .spectrometer
            .equilibrium
            .iter()
            .chain(&self.initial)
            .chain(self.observe.iter().flatten())
            .chain(of_goal);
        let Spanned { span, .. } = operators.find(|operator| plain_punctuation(&operator.value) == text)?;
        let start = self.source.text().get(span.clone())?.find(text).map(|offset| span.start + offset);
        Some(start.map_or(span.clone(), |start| start + part.start..start + part.end))
    }

    /// Where the size of the molecule is set: `max_spins`, or else its first spin.
    fn span_of_molecule(&self) -> Option<Span> {
        let limit = self.max_spins.as_ref().map(|limit| limit.span.clone());
        limit.or_else(|| Some(self.spins.first()?.entry.span_of("name")))
    }

    /// The count of points, times or slices that adds most to the size of a run.
    pub(super) fn span_of_largest_count(&self) -> Option<Span> {
        self.counts().into_iter().max_by_key(|count| count.value).map(|count| count.span)
    }
}
