//! Pictures.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::messages;
use crate::names;

/// A figure that is yet to be painted.
#[pyclass(frozen, module = "chirp_spin._native")]
pub(crate) struct Figure(pub(crate) chirp_files::Figure);

#[pymethods]
impl Figure {
    fn paint<'py>(&self, py: Python<'py>, format: &str) -> PyResult<Bound<'py, PyBytes>> {
        let (format, mut picture) = (names::plot_format(format)?, Vec::new());
        py.detach(|| self.0.write(format, &mut picture))?;
        Ok(PyBytes::new(py, &picture))
    }

    fn warnings(&self) -> Vec<String> {
        messages(self.0.warnings())
    }
}
