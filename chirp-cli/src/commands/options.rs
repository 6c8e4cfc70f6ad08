//! Options that several commands share.

use chirp_files::text::parse_number;
use chirp_files::{Diagnostic, Error, Result, Settings};
use clap::builder::{PossibleValue, PossibleValuesParser, RangedU64ValueParser, TypedValueParser};

use crate::choices::Choice;

const MAX_THREADS: usize = 1024;

// The options of every command that integrates an experiment.
#[derive(Debug, clap::Args)]
pub(super) struct Numerics {
    /// The largest absolute error in any result, from 1e-13 to 0.1
    #[arg(short, long, default_value = "1e-6", allow_negative_numbers = true, value_parser = tolerance)]
    pub(super) tolerance: f64,
    /// How many threads to use [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", value_parser = count(MAX_THREADS))]
    threads: Option<usize>,
}

impl Numerics {
    pub(super) fn settings<'a>(&self) -> Settings<'a> {
        Settings::new().tolerance(self.tolerance)
    }

    /// Does the work on a pool of the size that was asked for.
    pub(super) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        pool.map_err(|error| Error::Run(Diagnostic::new(format!("cannot start the threads: {error}"))))?.install(work)
    }
}

/// Its range is the library's to check.
fn tolerance(text: &str) -> Result<f64, String> {
    parse_number(text).map_err(|error| error.to_string())
}

/// A parser for an option that counts something.
pub(super) fn count(most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most as u64)
}

/// A parser for one of several values.
pub(super) fn choice<T: Copy + Send + Sync>(choices: &'static [Choice<T>]) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(choices.iter().map(|&(_, name, help)| PossibleValue::new(name).help(help)));
    names.try_map(|name| {
        let found = choices.iter().find(|(_, known, _)| known.eq_ignore_ascii_case(&name));
        found.map(|&(value, ..)| value).ok_or("unknown value")
    })
}
