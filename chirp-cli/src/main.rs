//! The `chirp` command: arguments and the terminal. [`chirp_files`] does the work.
//!
//! [`commands`] holds the subcommands. They write results to a [`destination`], and messages to the [`console`].

mod commands;
mod console;
mod destination;

use std::process::ExitCode;

use chirp_files::Error;
use clap::Parser;

fn main() -> ExitCode {
    let Err(error) = commands::Command::parse().execute() else { return ExitCode::SUCCESS };
    if let Some(diagnostic) = error.diagnostic() {
        console::error(diagnostic);
    }
    match error {
        Error::Input(_) => ExitCode::from(2),
        Error::FellShort(_) => ExitCode::from(3),
        Error::ClosedPipe => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    }
}
