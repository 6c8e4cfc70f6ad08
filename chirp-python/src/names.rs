//! Choices, by the names that the command has for them.

use chirp_core::Method;
use chirp_files::{Notation, PlotFormat, ShapeFormat};
use pyo3::PyResult;

use crate::errors::refuse;

pub(crate) fn method(name: &str) -> PyResult<Method> {
    use Method::{Auto, Dop853, Dopri5, Hilbert, Magnus, Split, WeiNorman};
    choose("method", name, &[Auto, Dopri5, Dop853, Magnus, Split, Hilbert, WeiNorman].map(|own| (own.to_string(), own)))
}

pub(crate) fn notation(name: &str) -> PyResult<Notation> {
    use Notation::{C, Json, Latex, Python, Rust, Text};
    let choices = [("text", Text), ("latex", Latex), ("json", Json), ("rust", Rust), ("c", C), ("python", Python)];
    choose("format", name, &choices)
}

pub(crate) fn plot_format(name: &str) -> PyResult<PlotFormat> {
    choose("picture format", name, &[("png", PlotFormat::Png), ("svg", PlotFormat::Svg)])
}

pub(crate) fn shape_format(name: &str) -> PyResult<ShapeFormat> {
    use ShapeFormat::{Bruker, Csv, CsvXy, Siemens, Varian, Xepr};
    let choices =
        [("bruker", Bruker), ("siemens", Siemens), ("varian", Varian), ("xepr", Xepr), ("csv", Csv), ("csv-xy", CsvXy)];
    choose("shape format", name, &choices)
}

fn choose<T: Copy>(what: &str, name: &str, choices: &[(impl AsRef<str>, T)]) -> PyResult<T> {
    let found = choices.iter().find(|(known, _)| known.as_ref().eq_ignore_ascii_case(name));
    found.map(|&(_, value)| value).ok_or_else(|| {
        let known: Vec<_> = choices.iter().map(|(known, _)| known.as_ref()).collect();
        refuse(format!("unknown {what} `{name}`\nhelp: use one of {}", known.join(", ")))
    })
}
