//! The results of an experiment, as one table over everything that varies.

mod chart;
mod simulate;
mod table;

use chirp_core::{Method, Solution};

pub(crate) use self::simulate::{Settings, simulate};
use crate::input::quantity::Unit;
use crate::output::readable;

/// A place in the results: an index along each [`Variable`], the outermost first.
type Index = [usize; 4];

const SWEPT: usize = 0;
const OFFSET: usize = 1;
const RF_SCALE: usize = 2;
const TIME: usize = 3;

/// Something that results depend on.
#[derive(Debug)]
struct Variable {
    /// Its column in the CSV.
    name: String,
    /// Its label in a plot.
    label: String,
    unit: &'static Unit,
    /// In that unit.
    values: Vec<f64>,
}

/// An observed operator, or the real or the imaginary part of one.
#[derive(Debug)]
struct Column {
    name: String,
    observable: usize,
    is_imaginary: bool,
}

/// Every observed value of an experiment.
#[derive(Debug)]
pub(crate) struct Results {
    /// The times are those of the first solution. The others differ if the sweep moves the end of the run.
    variables: [Variable; 4],
    columns: Vec<Column>,
    /// One for each value of the swept quantity.
    solutions: Vec<Solution>,
    tolerance: f64,
}

impl Results {
    /// The methods that ran, each once.
    pub(crate) fn methods(&self) -> Vec<Method> {
        let mut methods = Vec::new();
        for method in self.solutions.iter().map(Solution::method) {
            if !methods.contains(&method) {
                methods.push(method);
            }
        }
        methods
    }

    pub(crate) fn error_estimate(&self) -> f64 {
        self.solutions.iter().map(Solution::error_estimate).fold(0.0, f64::max)
    }

    fn length(&self, variable: usize) -> usize {
        self.variables[variable].values.len()
    }

    /// The variables that take more than one value.
    fn varying(&self) -> impl Iterator<Item = usize> {
        (0..self.variables.len()).filter(|&variable| self.length(variable) > 1)
    }

    fn lengths(&self) -> Index {
        std::array::from_fn(|variable| self.length(variable))
    }

    fn coordinate(&self, index: Index, variable: usize) -> f64 {
        match variable {
            TIME if index[SWEPT] > 0 => tidy(self.solutions[index[SWEPT]].times()[index[TIME]], 0.0),
            _ => self.variables[variable].values[index[variable]],
        }
    }

    fn value(&self, index: Index, column: &Column) -> f64 {
        let row = index[OFFSET] * self.length(RF_SCALE) + index[RF_SCALE];
        let value = self.solutions[index[SWEPT]].values(row, index[TIME])[column.observable];
        if column.is_imaginary { value.im } else { value.re }
    }
}

/// Rounds away what spacing points evenly leaves in the last digits, on an axis whose values reach `size`.
fn tidy(value: f64, size: f64) -> f64 {
    if value.abs() < size * 1e-15 { 0.0 } else { readable::significant(value, 15) }
}
