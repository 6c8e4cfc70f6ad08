//! The values of an experiment's keys, as Python's `str`, `float`, `list` and `dict`.

use chirp_files::Value;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};

/// Whole numbers up to this are exact as floats.
const LARGEST_WHOLE: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

pub(crate) fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    if object.is_instance_of::<PyString>() {
        object.extract().map(Value::Text)
    } else if let Ok(items) = object.cast::<PyList>() {
        items.iter().map(|item| from_python(&item)).collect::<PyResult<_>>().map(Value::List)
    } else if let Ok(table) = object.cast::<PyDict>() {
        let entries = table.iter().map(|(key, value)| Ok((key.extract::<String>()?, from_python(&value)?)));
        entries.collect::<PyResult<_>>().map(Value::Table)
    } else {
        object.extract().map(Value::Number)
    }
}

pub(crate) fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Number(number) if number.fract() == 0.0 && number.abs() <= LARGEST_WHOLE => {
            (*number as i64).into_bound_py_any(py)
        }
        Value::Number(number) => number.into_bound_py_any(py),
        Value::List(items) => {
            items.iter().map(|item| to_python(py, item)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Table(entries) => {
            let table = PyDict::new(py);
            entries.iter().try_for_each(|(key, value)| table.set_item(key, to_python(py, value)?))?;
            Ok(table.into_any())
        }
        other => Err(crate::errors::refuse(format!("{other:?} has no form in Python"))),
    }
}
