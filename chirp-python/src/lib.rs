//! The module `chirp_spin._native`: [`chirp_files`] with Python's types. The package around it is the public API.
//!
//! Every object here is immutable. `_native.pyi` has their signatures. Dependencies point down this list:
//!
//! - [`experiment`]: reading, changing, running and optimising;
//! - [`results`] and [`shape`]: arrays;
//! - [`figure`][]: pictures;
//! - [`work`], [`value`], [`names`] and [`errors`]: threads, and the conversions that the others share.

mod errors;
mod experiment;
mod figure;
mod names;
mod results;
mod shape;
mod value;
mod work;

use pyo3::prelude::*;

/// The compiled part of `chirp_spin`.
#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use chirp_files::{Declaration, OutputFile};
    use pyo3::prelude::*;

    use crate::errors::raise;
    #[pymodule_export]
    use crate::experiment::{Experiment, Optimized};
    #[pymodule_export]
    use crate::figure::Figure;
    use crate::names;
    #[pymodule_export]
    use crate::results::Results;
    #[pymodule_export]
    use crate::shape::{Export, Shape};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `chirp` command, and gives its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| chirp_cli::run(arguments))
    }

    /// Derives each system of a declaration, and writes its equations.
    #[pyfunction]
    fn equations(py: Python<'_>, declaration: &str, notation: &str) -> PyResult<String> {
        let notation = names::notation(notation)?;
        py.detach(|| Declaration::new(declaration).equations(notation)).map_err(raise)
    }

    /// Writes a file whole, or leaves it as it was.
    #[pyfunction]
    fn write_file(py: Python<'_>, path: PathBuf, content: &[u8]) -> PyResult<()> {
        py.detach(|| OutputFile::new(&path, &[])?.write(|out| out.write_all(content))).map_err(raise)
    }
}
