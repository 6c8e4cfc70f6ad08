//! The options that every command which integrates an experiment has.

use crate::failure::Failure;
use crate::input::number::{self, DecimalMark};

const MAX_THREADS: usize = 1024;

#[derive(Debug, clap::Args)]
pub(super) struct Numerics {
    /// The largest absolute error in any result, from 1e-13 to 0.1
    #[arg(short, long, default_value = "1e-6", allow_negative_numbers = true, value_parser = tolerance)]
    pub(super) tolerance: f64,
    /// How many threads to use [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", value_parser = super::count(MAX_THREADS))]
    threads: Option<usize>,
}

impl Numerics {
    /// Does the work on a pool of the size that was asked for.
    pub(super) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T, Failure> + Send) -> Result<T, Failure> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        pool.map_err(|error| Failure::run(format!("cannot start the threads: {error}")))?.install(work)
    }
}

/// Its range is the library's to check.
fn tolerance(text: &str) -> Result<f64, String> {
    number::parse(text, DecimalMark::Unknown).map_err(|problem| problem.message)
}
