//! The Python peers, in a virtual environment of their own.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::process::output;

pub(crate) struct Python {
    scripts: PathBuf,
    environment: PathBuf,
}

impl Python {
    /// Makes the environment under `target`, and installs the peers from the Python Package Index.
    pub(crate) fn install() -> Result<Self> {
        Self::with(&["-r", concat!(env!("CARGO_MANIFEST_DIR"), "/peers/requirements.txt")])
    }

    /// The same with `numpy` alone, which needs no compiler.
    pub(crate) fn with_numpy() -> Result<Self> {
        Self::with(&["numpy"])
    }

    fn with(requirements: &[&str]) -> Result<Self> {
        let package = Path::new(env!("CARGO_MANIFEST_DIR"));
        let python = Self { scripts: package.join("peers"), environment: package.join("../target/peers") };
        std::fs::create_dir_all(&python.environment)?;
        output(Command::new("python3").args(["-m", "venv"]).arg(&python.environment), "")?;
        output(python.command().args(["-m", "pip", "install", "--quiet"]).args(requirements), "")?;
        Ok(python)
    }

    /// Runs one of the scripts on `input`, and returns what it prints.
    pub(crate) fn script(&self, name: &str, argument: Option<&Path>, input: &str) -> Result<String> {
        let argument = argument.map(std::path::absolute).transpose()?;
        output(self.command().arg(self.scripts.join(name)).args(argument), input)
    }

    fn command(&self) -> Command {
        let mut command =
            Command::new(self.environment.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" }));
        // QuTiP compiles its coefficients in the current folder.
        command.current_dir(&self.environment);
        command.envs(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONDONTWRITEBYTECODE"].map(|name| (name, "1")));
        command
    }
}
