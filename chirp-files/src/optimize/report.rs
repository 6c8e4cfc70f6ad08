//! The table of before and after.

use chirp_core::optimize::{Evaluation, FidelityProfile, Outcome, PhaseProfile};

use super::design::Judged;
use super::progress::show_fidelity;
use crate::experiment::{Goal, Tuning};
use crate::output::readable;

type Row = (String, [String; 2]);

/// Each variable, and each figure of merit.
pub(super) fn of_tuning(tuning: &Tuning, outcome: &Outcome) -> String {
    let both = [outcome.before(), outcome.after()];
    let mut rows = Vec::new();
    for (index, variable) in tuning.variables.iter().enumerate() {
        let mut values = both.map(|evaluation| variable.show(evaluation.values()[index]));
        match outcome.after().values()[index] {
            value if value == *variable.bounds().start() => values[1] += " (min)",
            value if value == *variable.bounds().end() => values[1] += " (max)",
            _ => {}
        }
        rows.push((variable.name(), values));
    }
    if let [Some(before), Some(after)] = both.map(|evaluation| phases(&tuning.goal, evaluation)) {
        let degrees = |radians: f64| format!("{:.2} deg", radians.to_degrees());
        rows.extend([
            ("mean phase".to_owned(), [before, after].map(|profile| degrees(profile.mean))),
            ("phase deviation".to_owned(), [before, after].map(|profile| degrees(profile.deviation))),
            ("least signal".to_owned(), [before, after].map(|profile| format!("{:.4}", profile.min_signal))),
        ]);
    }
    rows.push(("rms residual".to_owned(), both.map(|evaluation| readable::number(evaluation.rms(), 4))));
    table(rows)
}

/// The fidelity as a whole, in each band and on the finer grid, and the duration and amplitudes of each pulse.
pub(super) fn of_design(judged: &Judged) -> String {
    let row = |name: &str, both: &[FidelityProfile; 2], figure: &dyn Fn(&FidelityProfile) -> f64| {
        (name.to_owned(), both.each_ref().map(|profile| show_fidelity(figure(profile))))
    };
    let worst = |profile: &FidelityProfile| profile.worst().fidelity;
    let mut rows = vec![row("fidelity", &judged.profiles, &FidelityProfile::mean)];
    for (index, aim) in judged.design.aims.iter().enumerate().filter(|_| judged.design.aims.len() > 1) {
        let mean = |profile: &FidelityProfile| {
            let own = profile.members().iter().filter(|member| member.band == aim.offsets.as_ref().map(|_| index));
            own.clone().map(|member| member.fidelity).sum::<f64>() / own.count() as f64
        };
        let name = aim.offsets.as_ref().map_or("  in no band".to_owned(), |_| format!("  in band {}", index + 1));
        rows.push(row(&name, &judged.profiles, &mean));
    }
    rows.push(row("  at worst", &judged.profiles, &worst));
    if let Some(finer) = &judged.finer {
        rows.push(row("on a finer grid", &finer.profiles, &FidelityProfile::mean));
        rows.push(row("  at worst", &finer.profiles, &worst));
    }
    for written in &judged.written {
        let powers =
            written.shape.samples().iter().zip(written.shape.lengths()).map(|(own, share)| own.norm_sqr() * share);
        let duration = readable::quantity(written.duration, "s", 6);
        rows.push((format!("pulse {} duration", written.pulse + 1), [String::new(), duration]));
        for (name, share) in [("peak", written.shape.peak()), ("rms", powers.sum::<f64>().sqrt())] {
            let amplitude = readable::quantity(share * written.rf_hz, "Hz", 5);
            rows.push((format!("pulse {} {name} RF", written.pulse + 1), [String::new(), amplitude]));
        }
    }
    table(rows)
}

fn phases(goal: &Goal, evaluation: &Evaluation) -> Option<PhaseProfile> {
    match goal {
        Goal::FlatPhase(objective) => objective.profile(evaluation.solution()).ok(),
        Goal::TargetState(_) => None,
    }
}

fn table(mut rows: Vec<Row>) -> String {
    rows.insert(0, (String::new(), ["before", "after"].map(String::from)));
    let name_width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let width = rows.iter().map(|(_, [before, _])| before.len()).max().unwrap_or(0);
    let line = |(name, [before, after]): &Row| format!("{name:name_width$}  {before:width$}  {after}");
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
