//! What an optimisation tells the user.

use chirp_core::optimize::{Evaluation, Outcome, PhaseProfile};

use crate::experiment::{Goal, Plan};
use crate::output::readable;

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
    rows.iter()
        .map(|(name, [before, after])| format!("{name:name_width$}  {before:width$}  {after}"))
        .collect::<Vec<_>>()
        .join("\n")
}

fn profile(goal: &Goal, evaluation: &Evaluation) -> Option<PhaseProfile> {
    match goal {
        Goal::FlatPhase(objective) => objective.profile(evaluation.solution()).ok(),
        Goal::TargetState(_) => None,
    }
}
