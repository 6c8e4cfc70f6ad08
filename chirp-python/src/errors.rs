//! The library's errors and warnings, with the messages of the command.

use chirp_files::{Diagnostic, Error};
use pyo3::prelude::*;

/// The exception of `chirp_spin._errors` that stands for an error.
pub(crate) fn raise(error: Error) -> PyErr {
    let class = if matches!(error, Error::Input(_)) { "InputError" } else { "RunError" };
    Python::attach(|py| {
        let exception = py.import("chirp_spin._errors").and_then(|all| all.call_method1(class, (error.to_string(),)));
        exception.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// An `InputError`.
pub(crate) fn refuse(message: String) -> PyErr {
    raise(Error::Input(Diagnostic::new(message)))
}

pub(crate) fn messages(warnings: &[Diagnostic]) -> Vec<String> {
    warnings.iter().map(Diagnostic::to_string).collect()
}
