//! Times Chirp and qoala's ESCALADE to the same fidelity on one thread, each from its own starts.

use std::error::Error;
use std::time::Instant;

use chirp_bench::problems::Problem;
use chirp_core::Complex64;
use qoala::escalade::{Escalade, States, escalade, magnetisation};

type Result<T> = std::result::Result<T, Box<dyn Error>>;
/// The points of a pulse, and the evaluations or iterations that it took.
type Design = (Vec<Complex64>, usize);

const PROBLEM: Problem = Problem { fidelity: 0.97, ..Problem::INVERSION };
const SEEDS: u64 = 5;

fn chirp(seed: u64) -> Result<Design> {
    let designed = PROBLEM.design(seed)?;
    Ok((designed.points().to_vec(), designed.history().len()))
}

/// Its amplitudes are free under a soft limit, which a pulse may pass slightly.
fn peer(seed: u64) -> Result<Design> {
    let optimised = escalade(&Escalade {
        nspins: PROBLEM.offsets.1,
        sw: 2.0 * PROBLEM.offsets.0,
        rf: vec![PROBLEM.rf_hz],
        tau_p: PROBLEM.duration,
        np_pulse: PROBLEM.points,
        initial: States::Single(magnetisation(0.0, 0.0, 1.0)),
        target: States::Single(magnetisation(0.0, 0.0, -1.0)),
        target_fidelity: PROBLEM.fidelity,
        use_hessian: false,
        max_iter: 10_000,
        seed: Some(seed),
        ..Escalade::default()
    })?;
    let points = optimised.pulse.row_iter().map(|point| Complex64::new(point[0], point[1]));
    Ok((points.collect(), optimised.counters.iter))
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    println!("| solver | seed | seconds | evaluations or iterations | judged | peak over the limit |");
    println!("| --- | --- | --- | --- | --- | --- |");
    let mut times = [Vec::new(), Vec::new()];
    // Taken in turns, so that a slow spell of the machine falls on both.
    for seed in 0..SEEDS {
        let solvers: [(&str, fn(u64) -> Result<Design>); 2] = [("Chirp", chirp), ("qoala", peer)];
        for ((name, design), times) in solvers.into_iter().zip(&mut times) {
            let began = Instant::now();
            let (points, work) = design(seed)?;
            let seconds = began.elapsed().as_secs_f64();
            let (judged, peak) = (PROBLEM.judge(&points)?, points.iter().map(|point| point.norm()).fold(0.0, f64::max));
            println!("| {name} | {seed} | {seconds:.4} | {work} | {judged:.5} | {peak:.4} |");
            if judged < PROBLEM.fidelity {
                return Err(format!("{name} did not reach {}", PROBLEM.fidelity).into());
            }
            times.push(seconds);
        }
    }
    let [own, other] = times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    });
    println!("\nThe medians are {own:.4} s and {other:.3} s, a ratio of {:.0}.", other / own);
    Ok(())
}
