//! Every method on every workload that it applies to, beside the one that `auto` chooses.

use anyhow::Result;
use chirp_bench::catalogue;
use chirp_bench::workloads::{Workload, distance, reported};
use chirp_core::bench::Benchmark;
use chirp_core::{Error, Method};

use crate::timing::{best_of, readable};

/// These have nothing to step, or would take the general methods minutes.
const LEFT_OUT: [&str; 6] = ["evolution-six", "glutamate-element", "saturation", "shape-six", "six-spins", "chorus"];

/// With no `names`, every workload that is quick.
pub(crate) fn run(names: &[String]) -> Result<()> {
    let is_wanted = |workload: &Workload| match names {
        [] => !LEFT_OUT.contains(&workload.name),
        _ => names.iter().any(|name| name == workload.name),
    };
    println!("| workload | method | time a member | error | evaluations a member |\n| --- | --- | --- | --- | --- |");
    for workload in catalogue::all()?.into_iter().chain([Workload::stirap()?]).filter(is_wanted) {
        let simulation = workload.simulation().method(Method::Auto);
        let chosen = simulation.run()?.method();
        let answer = match &workload.answer[..] {
            [] => reported(&simulation.clone().method(Method::Dop853).tolerance(1e-9).run()?),
            stored => stored.to_vec(),
        };
        for &method in Benchmark::METHODS.iter().filter(|&&method| method != Method::Auto) {
            let simulation = simulation.clone().method(method);
            let (seconds, solution) = match best_of(|| simulation.run()) {
                Err(Error::Unsupported { .. }) => continue,
                Ok((_, solution)) if solution.method() != method => continue,
                other => other?,
            };
            let (time, error) = (readable(seconds / workload.members as f64), distance(&reported(&solution), &answer));
            let (mark, evaluations) =
                (if method == chosen { " (auto)" } else { "" }, solution.evaluations() / workload.members as u64);
            println!("| {} | {method}{mark} | {time} | {error:.0e} | {evaluations} |", workload.name);
        }
    }
    Ok(())
}
