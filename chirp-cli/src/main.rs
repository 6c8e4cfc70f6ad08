//! The `chirp` command: experiment and shape files in; tables, shapes and plots out.
//!
//! Dependencies point down this list:
//!
//! - [`commands`]: the subcommands and their options;
//! - [`results`]: running an experiment, and its table and figure;
//! - [`figures`]: the paper's figures and their data;
//! - [`experiment`]: experiment files, turned into the library's objects;
//! - [`kernels`], [`shape_file`] and [`plot`]: compiled equations, sampled waveforms, and figures;
//! - [`input`] and [`output`]: text as people write it, and files, tables and messages;
//! - [`failure`]: errors, and how they are shown.

mod commands;
mod experiment;
mod failure;
mod figures;
mod input;
mod kernels;
#[cfg(test)]
mod mutation_tests;
mod output;
mod plot;
mod results;
mod shape_file;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let Err(failure) = commands::Command::parse().execute() else { return ExitCode::SUCCESS };
    if let Some(diagnostic) = failure.diagnostic() {
        output::console::error(diagnostic);
    }
    failure.exit_code()
}
