//! The arrays of a run. Each is handed to NumPy as one block.

use chirp_core::Method;
use chirp_files::ResultsAxis;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::{messages, refuse};
use crate::figure::Figure;

type Array<'py> = Bound<'py, PyArray1<f64>>;
/// A name, a unit and values.
type Scale<'py> = (String, String, Array<'py>);

/// Every observed value of an experiment.
#[pyclass(frozen, module = "chirp_spin._native")]
pub(crate) struct Results(pub(crate) chirp_files::Results);

#[pymethods]
impl Results {
    /// The scales of each axis: its own, and then any alternative.
    fn axes<'py>(&self, py: Python<'py>) -> Vec<Vec<Scale<'py>>> {
        let scale =
            |own: &ResultsAxis| (own.name().to_owned(), own.unit().to_owned(), PyArray1::from_slice(py, own.values()));
        self.0
            .axes()
            .into_iter()
            .map(|axis| [axis].into_iter().chain(axis.alternative()).map(scale).collect())
            .collect()
    }

    fn columns<'py>(&self, py: Python<'py>) -> Vec<(String, Array<'py>)> {
        self.0.columns().filter_map(|name| Some((name.to_owned(), self.0.values(name)?.into_pyarray(py)))).collect()
    }

    fn coordinates<'py>(&self, py: Python<'py>, axis: &str) -> Option<Array<'py>> {
        py.detach(|| self.0.coordinates(axis)).map(|values| values.into_pyarray(py))
    }

    fn methods(&self) -> Vec<String> {
        self.0.methods().iter().map(Method::to_string).collect()
    }

    fn error_estimate(&self) -> f64 {
        self.0.error_estimate()
    }

    fn warnings(&self) -> Vec<String> {
        messages(self.0.warnings())
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    fn figure(&self, py: Python<'_>, title: &str) -> Figure {
        Figure(py.detach(|| self.0.figure(title)))
    }

    fn csv<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let mut text = Vec::new();
        py.detach(|| self.0.write_csv(&mut text))?;
        Ok(PyBytes::new(py, &text))
    }

    fn jcamp<'py>(&self, py: Python<'py>, title: &str) -> PyResult<Bound<'py, PyBytes>> {
        let mut text = Vec::new();
        py.detach(|| self.0.write_jcamp(title, &mut text)).map_err(|error| refuse(error.to_string()))?;
        Ok(PyBytes::new(py, &text))
    }
}
