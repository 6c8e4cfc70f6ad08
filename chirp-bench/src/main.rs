//! Measurements that Criterion does not make: against other solvers at equal error, and how the cost scales.

mod build_times;
mod comparison;
mod design;
mod experiments;
mod methods;
mod process;
mod python;
mod released;
mod scaling;
mod timing;

use std::path::PathBuf;

use clap::Parser;

/// Run in a release build, on a machine that is doing nothing else
#[derive(Parser)]
enum Command {
    /// Time Chirp and its peers on one thread, print the table, and draw error against time
    Compare {
        /// Where to write the plot
        #[arg(long, default_value = "target/error-against-time.svg")]
        plot: PathBuf,
        /// Time the declared systems alone, and draw nothing
        #[arg(long)]
        declared_only: bool,
    },
    /// Time today's library beside the first release
    Released {
        /// The workloads, if not all
        names: Vec<String>,
    },
    /// Time every method on the workloads that it applies to
    Methods {
        /// The workloads, if not all the quick ones
        names: Vec<String>,
    },
    /// Time whole experiments beside their peers, and show how their cost grows
    Experiments {
        /// Any of fid-ten, slaser-glutamate, psyche-glutamate and scaling, if not all
        names: Vec<String>,
    },
    /// Show how time and memory grow with threads, members, duration and spins
    Scaling,
    /// Time the gradient by every point of a pulse against a plain run, and whole designs
    Design,
    /// Time the build of a new crate, for declarations of many sizes
    BuildTimes,
}

fn main() -> anyhow::Result<()> {
    let command = Command::parse();
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    println!("Instruction set: {}\n", chirp_core::InstructionSet::available()[0].name());
    match command {
        Command::Compare { plot, declared_only } => comparison::run(&plot, declared_only),
        Command::Released { names } => released::run(&names),
        Command::Methods { names } => methods::run(&names),
        Command::Experiments { names } => experiments::run(&names),
        Command::Scaling => scaling::run(),
        Command::Design => design::run(),
        Command::BuildTimes => build_times::run(),
    }
}
