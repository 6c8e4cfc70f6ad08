//! `chirp optimize`.

use crate::support::{Folder, HARD_PULSE, Outcome, changed, example, run};

const PLAN: &str = r#"
[optimize]
objective = "target-state"
target = "-Iz"

[[optimize.vary]]
pulse = 1
flip = { min = "10 deg", max = "300 deg" }
"#;

/// Eight times as many offsets as the examples are optimised on.
const FINE: usize = 1999;

fn optimize(experiment: &str) -> Outcome {
    Folder::with_experiment(experiment).chirp("optimize experiment.toml")
}

/// The mean and the standard deviation of the phase in degrees, and the least signal, at so many offsets.
fn profile(experiment: &str, points: usize) -> [f64; 3] {
    let rows = run(changed(experiment, "points = 241", &format!("points = {points}")), "").table().rows;
    let phases: Vec<_> = rows.iter().map(|row| row[2].atan2(row[1]).to_degrees()).collect();
    let mean = phases.iter().sum::<f64>() / phases.len() as f64;
    let variance = phases.iter().map(|phase| (phase - mean).powi(2)).sum::<f64>() / phases.len() as f64;
    [mean, variance.sqrt(), rows.iter().map(|row| row[1].hypot(row[2])).fold(f64::INFINITY, f64::min)]
}

#[test]
fn phases_and_carriers_flatten_chorus_as_well_as_the_paper_does() {
    let start = example("chorus-optimize");
    assert!((profile(&start, 121)[1] - 7.8).abs() < 0.05);
    let [mean, deviation, _] = profile(&optimize(&start).succeeds().says("converged").stdout, FINE);
    assert!((mean + 90.0).abs() < 0.05 && deviation <= 2.3, "{mean}° ± {deviation}°");
}

#[test]
fn sweeps_and_amplitudes_flatten_it_further_with_no_more_power() {
    let tuned = optimize(&example("chorus-optimize-sweeps")).succeeds().stdout;
    let [mean, deviation, signal] = profile(&tuned, FINE);
    assert!((mean + 90.0).abs() < 0.05 && deviation < 1.2 && signal >= 0.97, "{mean}° ± {deviation}°, {signal}");
    let amplitudes = tuned.lines().filter_map(|line| line.strip_prefix("rf = \"")?.strip_suffix(" rad/s\""));
    let amplitudes: Vec<f64> = amplitudes.map(|number| number.parse().unwrap()).collect();
    assert!(
        amplitudes.len() == 3 && amplitudes.iter().zip([40787.0, 86832.0, 97081.0]).all(|(&own, paper)| own <= paper)
    );
}

#[test]
fn only_the_value_changes_and_the_input_does_not() {
    let written = changed(HARD_PULSE, "flip = \"90 deg\"", "# Too little.\nflip   = \"1.5rad\" # about 90°") + PLAN;
    let folder = Folder::with_experiment(&written);
    folder.chirp("optimize experiment.toml --output tuned.toml").succeeds().says("before").says("pulse 1 flip");
    assert_eq!(folder.read("experiment.toml"), written);
    let (tuned, (head, tail)) = (folder.read("tuned.toml"), written.split_once("1.5").unwrap());
    let flip: f64 = tuned.strip_prefix(head).unwrap().strip_suffix(tail).unwrap().parse().unwrap();
    // The residual is quadratic at an inversion, so a tolerance of 1e-6 fixes the angle to its square root.
    assert!((flip - std::f64::consts::PI).abs() < 2e-3, "{flip}");
    assert!(folder.chirp("run tuned.toml").table().rows[0][2] < -1.0 + 2e-6);
    folder.chirp("optimize experiment.toml --output experiment.toml").refuses("already uses that file");
}

#[test]
fn a_search_that_stops_early_says_so_and_writes_its_best() {
    let outcome = optimize(&(HARD_PULSE.to_owned() + &changed(PLAN, "target =", "max_evaluations = 2\ntarget =")));
    assert_eq!(outcome.status, Some(1));
    assert!(run(outcome.says("did not converge").stdout, "").table().rows[0][2] < -0.1);
}

#[test]
fn mistakes_in_the_table_are_refused() {
    optimize(HARD_PULSE).refuses("needs an `[optimize]` table");
    for (from, to, words) in [
        ("target-state", "target-stat", "target-state"),
        ("\"-Iz\"", "\"-Sz\"", "unknown operator"),
        ("target =", "phase = 0\ntarget =", "`phase` has no effect here"),
        ("pulse = 1", "pulse = 2", "there is no pulse 2"),
        ("pulse = 1", "pulse = [1, 1]", "pulse 1 flip varies already"),
        ("flip =", "flop =", "`flip`"),
        ("\"10 deg\"", "\"100 deg\"", "starts at 90 deg, outside these bounds"),
        ("\"300 deg\"", "\"5 deg\"", "`min` must be below `max`"),
        ("\"300 deg\"", "300", "unit"),
        (
            "flip = { min = \"10 deg\", max = \"300 deg\" }",
            "rf = { min = 0, max = \"9 kHz\" }",
            "has `flip` in place of `rf`",
        ),
    ] {
        optimize(&(HARD_PULSE.to_owned() + &changed(PLAN, from, to))).refuses(words).says("experiment.toml:");
    }
}
