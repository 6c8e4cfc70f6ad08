//! Chirp and its peers over a ladder of settings, compared where each is within the same error.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail};
use chirp_bench::baseline;
use chirp_bench::workloads::{SINGLE_OFFSET, Workload, chorus_offset_hz, distance};

use crate::process::output;
use crate::python::Python;
use crate::timing::{best_of, readable};

/// The error that the table compares at, and Chirp's default tolerance.
const TARGET: f64 = 1e-6;
const CHIRP: &str = "Chirp";

struct Run {
    workload: String,
    solver: String,
    /// The tolerance, or for a fixed-step solver the inverse of its steps.
    setting: f64,
    /// For each member.
    seconds: f64,
    error: f64,
}

/// With `declared_only`, the spins are left out, and so is the plot.
pub(crate) fn run(plot: &Path, declared_only: bool) -> Result<()> {
    let python = Python::install()?;
    let (mut workloads, mut runs, mut printed) = (Vec::new(), Vec::new(), String::new());
    if !declared_only {
        let (profile, single) = (Workload::chorus(1024)?, Workload::chorus_member(SINGLE_OFFSET)?);
        runs.extend(ode_solvers(&profile, &profile, (0..1024).step_by(baseline::STRIDE))?);
        runs.extend(ode_solvers(&single, &profile, [SINGLE_OFFSET].into_iter())?);
        workloads.extend([profile, single, Workload::psyche()?, Workload::four_spins()?, Workload::six_spins()?]);
        printed += &python.script("run_qutip.py", None, "")?;
        printed += &python.script("run_blochsimulator.py", None, "")?;
    }
    workloads.extend([Workload::zero_field()?, Workload::cross_drive()?, Workload::stirap()?]);
    printed += &python.script("run_qutip_systems.py", None, "")?;
    printed += &rust_peers()?;
    for line in printed.lines().filter_map(|line| line.strip_prefix("run\t")) {
        runs.push(Run::parse(line)?);
    }
    for workload in &workloads {
        runs.extend(chirp(workload)?);
    }

    println!("| workload | solver | setting | time a member | error | over Chirp's default |");
    println!("| --- | --- | --- | --- | --- | --- |");
    workloads.iter().try_for_each(|workload| print_rows(workload.name, &runs))?;
    if !declared_only {
        python.script("draw.py", Some(plot), &runs.iter().map(Run::line).collect::<String>())?;
        println!("\nError against time: {}", plot.display());
    }
    Ok(())
}

/// Builds and runs `peers/rust`, and returns what it prints.
fn rust_peers() -> Result<String> {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--release", "--quiet", "--target-dir"]).arg(package.join("../target/rust-peers"));
    output(cargo.current_dir(package.join("peers/rust")), "")
}

fn chirp(workload: &Workload) -> Result<Vec<Run>> {
    let tolerances = [1e-2, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, TARGET, 1e-7, 1e-8];
    let run = |tolerance| {
        let simulation = workload.simulation().tolerance(tolerance);
        let (seconds, solution) = best_of(|| simulation.run())?;
        Ok(Run::new(workload, CHIRP, tolerance, seconds / workload.members as f64, workload.error(&solution)))
    };
    tolerances.into_iter().map(run).collect()
}

/// `members` are indices into the `profile`.
fn ode_solvers(
    workload: &Workload,
    profile: &Workload,
    members: impl ExactSizeIterator<Item = usize> + Clone,
) -> Result<Vec<Run>> {
    let answer: Vec<_> = members.clone().flat_map(|member| &profile.answer[3 * member..][..3]).copied().collect();
    let run = |tolerance| {
        let solve = |member| baseline::chorus(chorus_offset_hz(member), tolerance);
        let (seconds, values) = best_of(|| members.clone().map(solve).collect::<Result<Vec<_>, _>>())?;
        let error = distance(values.as_flattened(), &answer);
        Ok(Run::new(workload, "ode_solvers", tolerance, seconds / members.len() as f64, error))
    };
    [1e-7, 1e-8, 5e-9, 3e-9, 2e-9, 1.5e-9, 1e-9, 7e-10, 1e-10, 1e-11].into_iter().map(run).collect()
}

/// Chirp as a user gets it, and then each solver's fastest run within the target.
fn print_rows(workload: &str, runs: &[Run]) -> Result<()> {
    let runs: Vec<_> = runs.iter().filter(|run| run.workload == workload).collect();
    let default = runs.iter().find(|run| run.solver == CHIRP && run.setting == TARGET).context("Chirp did not run")?;
    let print = |run: &Run, solver: &str| {
        let (time, ratio) = (readable(run.seconds), run.seconds / default.seconds);
        let digits = usize::from(ratio < 100.0);
        println!("| {workload} | {solver} | {:.1e} | {time} | {:.1e} | {ratio:.digits$}× |", run.setting, run.error);
    };
    print(default, "Chirp, by default");
    for solver in runs.chunk_by(|a, b| a.solver == b.solver) {
        let best = solver.iter().filter(|run| run.error <= TARGET).min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        match best {
            Some(best) => print(best, &best.solver),
            None => println!("| {workload} | {} | | | never within {TARGET:e} | |", solver[0].solver),
        }
    }
    Ok(())
}

impl Run {
    fn new(workload: &Workload, solver: &str, setting: f64, seconds: f64, error: f64) -> Self {
        Self { workload: workload.name.to_owned(), solver: solver.to_owned(), setting, seconds, error }
    }

    fn parse(line: &str) -> Result<Self> {
        let [workload, solver, setting, seconds, error] = line.split('\t').collect::<Vec<_>>()[..] else {
            bail!("a peer printed {line:?}");
        };
        let (workload, solver) = (workload.to_owned(), solver.to_owned());
        Ok(Self { workload, solver, setting: setting.parse()?, seconds: seconds.parse()?, error: error.parse()? })
    }

    fn line(&self) -> String {
        let Self { workload, solver, setting, seconds, error } = self;
        format!("{workload}\t{solver}\t{setting:e}\t{seconds:e}\t{error:e}\n")
    }
}
