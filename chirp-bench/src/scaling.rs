//! How time and memory grow with the size of the problem.

use anyhow::Result;
use chirp_bench::workloads::{One, Three, Two, Workload, chorus_sequence, protons};
use chirp_core::{Axis, Ensemble, Model, Molecule, spin_system};
use peak_alloc::PeakAlloc;

use crate::timing::{best_of, readable};

#[global_allocator]
pub(crate) static HEAP: PeakAlloc = PeakAlloc;

spin_system! {
    struct Four { spins: [A = 1/2, B = 1/2, C = 1/2, D = 1/2], couplings: [[A, B], [B, C], [A, C], [C, D], [B, D]] }
}

spin_system! {
    struct Five {
        spins: [A = 1/2, B = 1/2, C = 1/2, D = 1/2, E = 1/2],
        couplings: [[A, B], [B, C], [A, C], [C, D], [B, D], [D, E]],
    }
}

spin_system! {
    struct Six {
        spins: [A = 1/2, B = 1/2, C = 1/2, D = 1/2, E = 1/2, F = 1/2],
        couplings: [[A, B], [B, C], [A, C], [C, D], [B, D], [D, E], [E, F], [D, F]],
    }
}

pub(crate) fn run() -> Result<()> {
    threads()?;
    sizes()?;
    spins()
}

/// The seconds that a run takes, and the megabytes of heap that it adds at its peak.
fn measure(workload: &Workload) -> Result<(f64, f64)> {
    let (megabytes, timed) = peak_megabytes(|| best_of(|| workload.simulation().run()));
    Ok((timed?.0, megabytes))
}

/// The megabytes of heap that some work adds at its peak, and its result.
pub(crate) fn peak_megabytes<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let result = work();
    ((HEAP.peak_usage() - before) as f64 / 1e6, result)
}

fn psyche(slices: usize) -> Result<Workload> {
    let mut workload = Workload::psyche()?;
    (workload.ensemble, workload.members) = (Ensemble::new().slices(slices)?, slices);
    Ok(workload)
}

fn threads() -> Result<()> {
    println!("| workload | members | one thread | two threads | gain |\n| --- | --- | --- | --- | --- |");
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    for workload in [Workload::chorus(1_000_000)?, psyche(16_384)?, Workload::excitation(6, 128)?] {
        // Taken in turns, so that a slow spell of the machine falls on both.
        let (mut one, mut two) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..8 {
            (one, two) = (one.min(measure(&workload)?.0), two.min(pool.install(|| measure(&workload))?.0));
        }
        println!(
            "| {} | {} | {} | {} | {:.2}× |",
            workload.name,
            workload.members,
            readable(one),
            readable(two),
            one / two
        );
    }
    Ok(())
}

fn sizes() -> Result<()> {
    println!("\n| workload | time | over the row above | heap |\n| --- | --- | --- | --- |");
    let stretched = |stretch| -> Result<_> {
        let mut workload = Workload::chorus(1024)?;
        workload.sequence = chorus_sequence(stretch)?;
        Ok((format!("chorus, {stretch} times as long"), workload))
    };
    let offsets = |members| Ok((format!("chorus, {members} offsets"), Workload::chorus(members)?));
    let slices = |members| Ok((format!("psyche, {members} slices"), psyche(members)?));
    let ladders: [Vec<Result<_>>; 3] = [
        [1_000, 10_000, 100_000, 1_000_000].map(offsets).into(),
        [1_000, 10_000].map(slices).into(),
        [1.0, 10.0, 100.0].map(stretched).into(),
    ];
    for ladder in ladders {
        let mut previous = None;
        for rung in ladder {
            let (name, workload) = rung?;
            let (seconds, megabytes) = measure(&workload)?;
            let growth =
                previous.replace(seconds).map_or_else(String::new, |before| format!("{:.1}×", seconds / before));
            println!("| {name} | {} | {growth} | {megabytes:.1} MB |", readable(seconds));
        }
    }
    Ok(())
}

fn spins() -> Result<()> {
    println!("\n| spins | generated | run-time | its derivation | its heap | its time over 4ⁿ × terms |");
    println!("| --- | --- | --- | --- | --- | --- |");
    let declared: [fn(&Molecule) -> chirp_core::Result<Model>; 6] = [
        Molecule::model_as::<One>,
        Molecule::model_as::<Two>,
        Molecule::model_as::<Three>,
        Molecule::model_as::<Four>,
        Molecule::model_as::<Five>,
        Molecule::model_as::<Six>,
    ];
    for count in 1..=8 {
        let (mut workload, (molecule, couplings)) = (Workload::excitation(count, 1)?, protons(count)?);
        (workload.ensemble, workload.members) = (Ensemble::new().positions(Axis::linear(-0.5, 0.5, 16)?), 16);
        let mut generated = "–".to_owned();
        if let Some(model) = declared.get(count - 1) {
            workload.model = model(&molecule)?;
            generated = readable(measure(&workload)?.0 / 16.0);
        }
        let before = HEAP.current_usage();
        let (derivation, model) = best_of(|| molecule.model())?;
        let tables = (HEAP.current_usage() - before) as f64 / 1e6;
        workload.model = model;
        let (seconds, megabytes) = measure(&workload)?;
        let nanoseconds = seconds / 16.0 * 1e9 / (4_f64.powi(count as i32) * (count + couplings) as f64);
        let [time, derivation] = [seconds / 16.0, derivation].map(readable);
        println!(
            "| {count} | {generated} | {time} | {derivation} | {:.2} MB | {nanoseconds:.0} ns |",
            tables + megabytes
        );
    }
    Ok(())
}
