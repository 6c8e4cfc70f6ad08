//! The `chirp` command: arguments and the terminal. [`chirp_files`] does the work.
//!
//! `commands` holds the subcommands. They write results to a `destination`, and messages to the `console`. It is a
//! library so that the Python package can install the same command.

pub mod choices;
mod commands;
mod console;
mod destination;

use std::ffi::OsString;

use chirp_files::Error;
use clap::Parser;

const BAD_INPUT: u8 = 2;

/// Runs the command, and gives its exit status. The first argument is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match commands::Command::try_parse_from(arguments) {
        Ok(command) => command,
        Err(usage) => {
            // If the stream is closed there is nowhere left to report that.
            let _ = usage.print();
            return if usage.use_stderr() { BAD_INPUT } else { 0 };
        }
    };
    let Err(error) = command.execute() else { return 0 };
    if let Some(diagnostic) = error.diagnostic() {
        console::error(diagnostic);
    }
    match error {
        Error::Input(_) => BAD_INPUT,
        Error::FellShort(_) => 3,
        Error::ClosedPipe => 0,
        _ => 1,
    }
}
