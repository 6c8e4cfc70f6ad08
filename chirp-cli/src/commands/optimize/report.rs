//! What an optimisation tells the user.

use std::cell::Cell;

use chirp_core::optimize::{Evaluation, Outcome, PhaseProfile, Progress};

use crate::experiment::{Goal, Plan};
use crate::output::{console, readable};

/// A line is worth printing if the residual has fallen to this fraction, or after so many evaluations.
const NOTABLE_FALL: f64 = 0.8;
const LONGEST_SILENCE: usize = 20;

/// Prints a line now and then. A search has no known length for a bar to show.
pub(super) fn progress_log() -> impl Fn(Progress) {
    let last_shown = Cell::new(None::<Progress>);
    move |now| {
        let is_news =
            |last: Progress| now.rms < NOTABLE_FALL * last.rms || now.evaluations >= last.evaluations + LONGEST_SILENCE;
        if last_shown.get().is_none_or(is_news) {
            console::say(&format!("evaluation {}: rms residual {}", now.evaluations, readable::number(now.rms, 4)));
            last_shown.set(Some(now));
        }
    }
}

/// A table of each variable and each figure of merit, before and after.
pub(super) fn comparison(plan: &Plan, outcome: &Outcome) -> String {
    let both = [outcome.before(), outcome.after()];
    let mut rows = vec![(String::new(), ["before", "after"].map(String::from))];
    for (index, variable) in plan.variables.iter().enumerate() {
        let mut values = both.map(|evaluation| variable.show(evaluation.values()[index]));
        match outcome.after().values()[index] {
            value if value == *variable.bounds().start() => values[1] += " (min)",
            value if value == *variable.bounds().end() => values[1] += " (max)",
            _ => {}
        }
        rows.push((variable.name(), values));
    }
    if let [Some(before), Some(after)] = both.map(|evaluation| profile(&plan.goal, evaluation)) {
        let degrees = |radians: f64| format!("{:.2} deg", radians.to_degrees());
        rows.extend([
            ("mean phase".to_owned(), [before, after].map(|profile| degrees(profile.mean))),
            ("phase deviation".to_owned(), [before, after].map(|profile| degrees(profile.deviation))),
            ("least signal".to_owned(), [before, after].map(|profile| format!("{:.4}", profile.min_signal))),
        ]);
    }
    rows.push(("rms residual".to_owned(), both.map(|evaluation| readable::number(evaluation.rms(), 4))));

    let name_width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let width = rows.iter().map(|(_, [before, _])| before.len()).max().unwrap_or(0);
    rows.iter().map(|(name, [before, after])| format!("\n{name:name_width$}  {before:width$}  {after}")).collect()
}

fn profile(goal: &Goal, evaluation: &Evaluation) -> Option<PhaseProfile> {
    match goal {
        Goal::FlatPhase(objective) => objective.profile(evaluation.solution()).ok(),
        Goal::TargetState(_) => None,
    }
}
