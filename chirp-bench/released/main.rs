//! Times one workload on the first release, and prints the seconds and then the values.
//!
//! `chirp-bench released` builds this against that release's library.

#![allow(dead_code, reason = "the modules are those of chirp-bench, which uses the rest")]

#[path = "../src/algebras.rs"]
mod algebras;
#[path = "../src/catalogue.rs"]
mod catalogue;
#[path = "../src/everyday.rs"]
mod everyday;
#[path = "../src/glutamate.rs"]
mod glutamate;
#[path = "../src/timing.rs"]
mod timing;
#[path = "../src/workloads.rs"]
mod workloads;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let name = std::env::args().nth(1).ok_or("name a workload")?;
    let workload = catalogue::all()?.into_iter().find(|workload| workload.name == name).ok_or("no such workload")?;
    let simulation = workload.simulation();
    let (seconds, solution) = timing::best_of(|| simulation.run())?;
    for number in [seconds].into_iter().chain(workloads::reported(&solution)) {
        println!("{number:e}");
    }
    Ok(())
}
