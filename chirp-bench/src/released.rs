//! Today's library beside the first release, on the same source.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use chirp_bench::catalogue;
use chirp_bench::workloads::{distance, reported};

use crate::process::output;
use crate::timing::{best_of, readable};

const COMMIT: &str = "6f89d14cda1f94b971181bd1df5b670da3754552";
/// The two builds take turns this often, so that a drift in the machine's speed meets both.
const TURNS: usize = 3;
/// A workload that takes the release longer than this many seconds has one turn.
const SLOW: f64 = 1.0;

/// The program `released/main.rs`, built against the first release.
pub(crate) struct Released(PathBuf);

impl Released {
    /// Takes the release from the repository's history, and builds it under `target/released-bench`.
    pub(crate) fn build() -> Result<Self> {
        let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let folder = std::path::absolute(workspace.join("target/released-bench"))?;
        if !folder.join("source/Cargo.toml").exists() {
            fs::create_dir_all(folder.join("source"))?;
            output(
                Command::new("git")
                    .args(["archive", COMMIT, "-o"])
                    .arg(folder.join("source.tar"))
                    .current_dir(&workspace),
                "",
            )?;
            output(Command::new("tar").args(["-xf", "source.tar", "-C", "source"]).current_dir(&folder), "")?;
            fs::copy(folder.join("source/Cargo.lock"), folder.join("Cargo.lock"))?;
        }
        let manifest = "package = { name = 'released', edition = '2024' }\n\
                        bin = [{ name = 'released', path = '../../chirp-bench/released/main.rs' }]\n\
                        dependencies = { chirp-core.path = 'source/chirp-core', rayon = '1' }\n\
                        workspace.exclude = ['source']\n";
        fs::write(folder.join("Cargo.toml"), manifest)?;
        output(
            Command::new(env!("CARGO"))
                .args(["build", "--release", "--quiet", "--target-dir", "."])
                .current_dir(&folder),
            "",
        )?;
        Ok(Self(folder.join("release/released")))
    }

    /// The seconds that a workload of the [`catalogue`] takes, and what it reports.
    pub(crate) fn time(&self, name: &str) -> Result<(f64, Vec<f64>)> {
        let printed = output(Command::new(&self.0).arg(name), "")?;
        let mut numbers = printed.lines().map(str::parse).collect::<Result<Vec<_>, _>>()?;
        ensure!(!numbers.is_empty(), "the release printed nothing for {name}");
        Ok((numbers.remove(0), numbers))
    }
}

/// With no `names`, every workload.
pub(crate) fn run(names: &[String]) -> Result<()> {
    let (released, workloads) = (Released::build()?, catalogue::all()?);
    println!("| workload | first release | today | gain | difference |\n| --- | --- | --- | --- | --- |");
    for workload in
        workloads.iter().filter(|workload| names.is_empty() || names.iter().any(|name| name == workload.name))
    {
        let simulation = workload.simulation();
        let (mut then, mut now, mut difference) = (f64::INFINITY, f64::INFINITY, 0.0);
        for _ in 0..TURNS {
            let ((old_seconds, old), (new_seconds, new)) =
                (released.time(workload.name)?, best_of(|| simulation.run())?);
            (then, now, difference) = (then.min(old_seconds), now.min(new_seconds), distance(&reported(&new), &old));
            if then > SLOW {
                break;
            }
        }
        let [old, new] = [then, now].map(|seconds| readable(seconds / workload.members as f64));
        println!("| {} | {old} | {new} | {:.2}× | {difference:.0e} |", workload.name, then / now);
    }
    Ok(())
}
