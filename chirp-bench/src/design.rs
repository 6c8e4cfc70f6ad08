//! What a gradient by every point costs, and how long whole designs take.

use std::f64::consts::{PI, TAU};
use std::time::Instant;

use anyhow::{Result, ensure};
use chirp_bench::problems::Problem;
use chirp_bench::workloads::{One, Three, Two, protons};
use chirp_core::nalgebra::DVector;
use chirp_core::optimize::{FreePulse, PulseDesign, Target};
use chirp_core::{Axis, Complex64, Ensemble, Method, Model, Molecule, Pulse, Sequence, Simulation, Spin, spin_system};

use crate::scaling::HEAP;
use crate::timing::{best_of, readable};

const SEEDS: u64 = 9;

spin_system! {
    struct Ladder {
        levels: [G, E, F],
        hamiltonian: |detuning: real, anharmonicity: real, drive: complex| detuning*(E_E + 2*F_F) + anharmonicity*F_F
            + (drive*(E_G + sqrt(2)*F_E) + conj(drive)*(G_E + sqrt(2)*E_F))/2,
        lindblad: |decay: real| [(decay, G_E), (2*decay, E_F)],
    }
}

/// A pulse on a system, over 64 offsets that span four times its amplitude.
struct Case {
    name: &'static str,
    model: Model,
    /// The initial state, and the target.
    operators: [&'static str; 2],
    duration: f64,
    rf_hz: f64,
}

pub(crate) fn run() -> Result<()> {
    gradients()?;
    designs()
}

fn cases() -> Result<Vec<Case>> {
    let spin = |spin: Spin| Molecule::new().spin(spin)?.model_as::<One>();
    let ladder = Model::new::<Ladder>(|c| LadderParameters {
        detuning: c.offset(),
        anharmonicity: -TAU * 5e3,
        drive: c.rf(0),
        decay: 20.0,
    })?;
    let models = [
        ("one spin", spin(Spin::new("A"))?, ["Az", "-Az"]),
        ("one spin that relaxes", spin(Spin::new("A").t1(0.1).t2(0.02))?, ["Az", "-Az"]),
        ("two coupled protons", protons(2)?.0.model_as::<Two>()?, ["Az", "-Az"]),
        ("three coupled protons", protons(3)?.0.model_as::<Three>()?, ["Az", "-Az"]),
        ("five coupled protons", protons(5)?.0.model()?, ["Az", "-Az"]),
        ("three levels with `lindblad`", ladder, ["G_G", "E_E"]),
    ];
    Ok(models.map(|(name, model, operators)| Case { name, model, operators, duration: 5e-3, rf_hz: 1e3 }).into())
}

/// A sweep over the band with an irregular ripple on its phase, as a search from a chirp leaves it.
fn smooth(case: &Case, points: usize) -> Vec<Complex64> {
    let turns = 4.0 * case.rf_hz * case.duration;
    let phase = |x: f64| {
        PI * turns * x * x + (1..=8).map(|k| (f64::from(k) * (turns * x + f64::from(k))).sin() / 4.0).sum::<f64>()
    };
    (0..points).map(|k| Complex64::cis(phase((k as f64 + 0.5) / points as f64 - 0.5))).collect()
}

/// Phases with no relation between neighbours.
fn rough(points: usize) -> Vec<Complex64> {
    (0..points).map(|k| Complex64::cis(1e3 * (k as f64).powi(2).sin())).collect()
}

fn gradients() -> Result<()> {
    println!("| system | points | plain run | exact, in plain runs | in a search | its ripple | heap |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    for case in cases()? {
        for (count, points) in
            [("100", smooth(&case, 100)), ("10,000", smooth(&case, 10_000)), ("300 rough", rough(300))]
        {
            let sequence =
                Sequence::new().pulse(Pulse::sampled(case.duration, points.clone()).rf_hz(case.rf_hz).build()?);
            let ensemble = Ensemble::new().offsets_hz(Axis::linear(-2.0 * case.rf_hz, 2.0 * case.rf_hz, 64)?);
            let simulation = Simulation::new(&case.model, &sequence).initial(case.operators[0]).ensemble(ensemble);
            let plain = simulation.clone().observe([case.operators[1]]);
            let (run, solution) = best_of(|| plain.run())?;
            let mean = solution.as_slice().iter().map(|value| value.re).sum::<f64>() / solution.rows() as f64;

            let before = HEAP.current_usage();
            HEAP.reset_peak_usage();
            let timed = |method: Method| {
                let design = PulseDesign::new(simulation.clone().method(method)).free(FreePulse::both(0));
                let design = design.target(Target::state(case.operators[1]));
                let landscape = design.landscape()?;
                let (seconds, (fidelity, gradient)) = best_of(|| landscape.gradient(&points))?;
                ensure!((fidelity - mean).abs() < 2e-6, "{}: {fidelity} is not {mean}", case.name);
                Ok((seconds / run, DVector::from_vec(gradient)))
            };
            let ((exact_cost, exact), (shared_cost, shared)) = (timed(Method::Auto)?, timed(Method::Split)?);
            let (megabytes, ripple) =
                ((HEAP.peak_usage() - before) as f64 / 1e6, (shared - &exact).norm() / exact.norm());
            println!(
                "| {} | {count} | {} | {exact_cost:.1} | {shared_cost:.1} | {ripple:.0e} | {megabytes:.1} MB |",
                case.name,
                readable(run)
            );
        }
    }
    Ok(())
}

fn designs() -> Result<()> {
    println!("\n| problem | asked | least judged | evaluations | median time | longest of {SEEDS} seeds |");
    println!("| --- | --- | --- | --- | --- | --- |");
    for problem in [Problem::EXCITATION, Problem::INVERSION, Problem::REFOCUSING] {
        let (mut runs, mut least) = (Vec::new(), f64::INFINITY);
        for seed in 0..SEEDS {
            let began = Instant::now();
            let designed = problem.design(seed)?;
            runs.push((began.elapsed(), designed.history().len()));
            least = least.min(problem.judge(designed.points())?);
        }
        runs.sort();
        let ((median, evaluations), (longest, _)) = (runs[runs.len() / 2], runs[runs.len() - 1]);
        let [median, longest] = [median, longest].map(|time| readable(time.as_secs_f64()));
        println!("| `{}` | {} | {least:.6} | {evaluations} | {median} | {longest} |", problem.name, problem.fidelity);
    }
    Ok(())
}
