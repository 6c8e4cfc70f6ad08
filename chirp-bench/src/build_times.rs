//! What a declaration adds to the build of a crate outside the workspace, with Cargo's default profiles.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};

/// Each with the number of its spins, and what else it declares.
const SYSTEMS: [(&str, usize, &str); 9] = [
    ("one spin", 1, ""),
    ("two spins", 2, ""),
    ("three spins", 3, ""),
    ("four spins", 4, ""),
    ("five spins", 5, ""),
    ("six spins", 6, ""),
    ("12-spin chain, products of three", 12, "max_spins: 3"),
    ("su(4) with Wei-Norman", 2, "derive: [liouville, wei_norman]"),
    ("su(8) with Wei-Norman", 3, "derive: [liouville, wei_norman]"),
];

const PROFILES: [&[&str]; 3] = [&["check"], &["build"], &["build", "--release"]];

pub(crate) fn run() -> Result<()> {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let folder = workspace.join("target/build-times");
    fs::create_dir_all(folder.join("src"))?;
    let manifest = "package = { name = 'outside', edition = '2024' }\n\
                    dependencies.chirp-core.path = '../../chirp-core'\n[workspace]\n";
    fs::write(folder.join("Cargo.toml"), manifest)?;
    fs::copy(workspace.join("Cargo.lock"), folder.join("Cargo.lock"))?;
    build(&folder, "fn main() {}")?;

    println!("| declaration | `cargo check` | debug build | release build |\n| --- | --- | --- | --- |");
    for (name, spins, rest) in SYSTEMS {
        let [check, debug, release] = build(&folder, &program(spins, rest))?;
        println!("| {name} | {check:.1} s | {debug:.1} s | {release:.1} s |");
    }
    Ok(())
}

/// A program that uses every generated kernel. Up to six spins are all coupled, and more are a chain.
fn program(spins: usize, rest: &str) -> String {
    let names: Vec<_> = (0..spins).map(|k| format!("S{k} = 1/2")).collect();
    let chain: Vec<_> = (1..spins).map(|k| format!("[S{}, S{k}]", k - 1)).collect();
    let couplings = if spins > 6 { format!("couplings: [{}],", chain.join(", ")) } else { String::new() };
    format!(
        r#"use chirp_core::*;
        spin_system! {{ struct Spins {{ spins: [{}], {couplings} {rest} }} }}
        fn main() -> Result<()> {{
            println!("{{}}", Spins::gamma(&std::hint::black_box(Default::default())).norm());
            let model = Model::new::<Spins>(|c| SpinsParameters {{ rf: c.rf(0), ..Default::default() }})?;
            let sequence = Sequence::new().pulse(Pulse::chirp(1e-3, 1e4).q(5.0).build()?);
            Simulation::new(&model, &sequence).initial("S0z").run().map(drop)
        }}"#,
        names.join(", ")
    )
}

/// The seconds that each profile takes.
fn build(folder: &Path, program: &str) -> Result<[f64; 3]> {
    fs::write(folder.join("src/main.rs"), program)?;
    let mut seconds = [0.0; 3];
    for (arguments, seconds) in PROFILES.into_iter().zip(&mut seconds) {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(arguments).arg("--quiet").current_dir(folder).env("CARGO_INCREMENTAL", "0");
        let start = Instant::now();
        ensure!(cargo.status()?.success(), "{cargo:?} failed");
        *seconds = start.elapsed().as_secs_f64();
    }
    Ok(seconds)
}
