//! From an error of the library, raised once the parts are put together, back to a line of the file.

use chirp_core::{Error, Sequence};

use super::events::SelectEntry;
use super::{Change, Experiment};
use crate::failure::{Failure, Problem, Span, quoted};
use crate::input::decode::plain_punctuation;
use crate::input::toml::Spanned;
use crate::kernels;

const OPERATOR_HELP: &str = "a spin `I` has `Ix`, `Iy`, `Iz`, `Ip` and `Im`; combine them as in \"sqrt(2)*Ip*Sz - Iy\"";

impl Experiment {
    /// Sorts an error into bad input and numerical failure, and finds the text behind it.
    pub(crate) fn blame(&self, error: &Error) -> Failure {
        let message = error.to_string();
        let span = match error {
            Error::Invalid { quantity: "tolerance", .. } => return Failure::input(message),
            Error::Invalid { quantity, .. } => self.span_in_spins(quantity, &message),
            Error::Operator { text, span, problem, .. } => {
                let problem = Problem::new(format!("in the operator {}: {problem}", quoted(text))).help(OPERATOR_HELP);
                return self.source.refuse(Problem { span: self.span_in_operator(text, span), ..problem });
            }
            Error::TooLarge { what, .. } => self.span_of_size(what),
            Error::Unsupported { what, .. } if what.contains("Wei-Norman") => {
                return self.source.refuse(Problem::new(message).help(kernels::WEI_NORMAN_SCOPE));
            }
            Error::Unsupported { .. } | Error::StepBudget { .. } => None,
            _ => return Failure::Run(self.source.locate(Problem::new(message))),
        };
        self.source.refuse(Problem { span, ..Problem::new(message) })
    }

    /// Finds the pulse that starts too early, or the selection that comes too late.
    pub(super) fn blame_timing(&self, error: &Error, sequence: &Sequence, changes: &[Change]) -> Problem {
        let (times, end) = (sequence.pulse_times(), sequence.end());
        let span = match error {
            Error::Invalid { quantity: "delay", .. } => {
                times.iter().position(|&[start, _]| start < 0.0).map(|early| self.pulses[early].entry.span_of("delay"))
            }
            Error::Invalid { quantity: "time", .. } => {
                let is_late =
                    |selection: &&SelectEntry| selection.time(&times, changes).is_ok_and(|time| time > Some(end));
                self.selections.iter().find(is_late).map(|late| late.entry.span_of("time"))
            }
            _ => None,
        };
        Problem { span, ..Problem::new(error.to_string()) }
    }

    /// The key of the spin that the message names, or else of the first spin that has it.
    fn span_in_spins(&self, key: &str, message: &str) -> Option<Span> {
        let mut spins = self.spins.iter().filter(|spin| spin.entry.has(key));
        let named = spins.clone().rfind(|spin| message.contains(&format!("`{}`", spin.name)));
        Some(named.or_else(|| spins.next())?.entry.span_of(key))
    }

    /// The offending part of an operator, or all of it if escapes or typographic characters shift the offsets.
    fn span_in_operator(&self, text: &str, part: &Span) -> Option<Span> {
        let of_goal = self.plan.iter().flat_map(|plan| &plan.operators);
        let mut operators = self.initial.iter().chain(self.observe.iter().flatten()).chain(of_goal);
        let Spanned { span, .. } = operators.find(|operator| plain_punctuation(&operator.value) == text)?;
        let start = self.source.text().get(span.clone())?.find(text).map(|offset| span.start + offset);
        Some(start.map_or(span.clone(), |start| start + part.start..start + part.end))
    }

    /// Where the size of a thing is set: for the spins, their first entry, and otherwise the largest count.
    pub(super) fn span_of_size(&self, what: &str) -> Option<Span> {
        if what.contains("spin") {
            let limit = self.max_spins.as_ref().map(|limit| limit.span.clone());
            return limit.or_else(|| Some(self.spins.first()?.entry.span_of("name")));
        }
        let ranges = self.ranges().map(|range| (range.axis.values().len(), &range.span));
        let counts = self.slices.iter().chain(&self.time_points).map(|count| (count.value, &count.span));
        ranges.chain(counts).max_by_key(|&(count, _)| count).map(|(_, span)| span.clone())
    }
}
