//! The `chirp` command. `chirp --help` lists what it does.

use std::process::ExitCode;

fn main() -> ExitCode {
    chirp_cli::run(std::env::args_os()).into()
}
