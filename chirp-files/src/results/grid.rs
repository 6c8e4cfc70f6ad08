//! The values of a run, over everything that varies.

use chirp_core::{Method, Solution};

use crate::input::quantity::Unit;
use crate::output::readable;

/// A place in the results: an index along each [`ResultsAxis`], the outermost first.
pub(super) type Index = [usize; 4];

pub(super) const SWEPT: usize = 0;
pub(super) const OFFSET: usize = 1;
pub(super) const RF_SCALE: usize = 2;
pub(super) const TIME: usize = 3;

/// Something that results depend on.
#[derive(Debug, Clone)]
pub struct ResultsAxis {
    /// Its column in the CSV.
    pub(super) name: String,
    /// Its label in a plot.
    pub(super) label: String,
    pub(super) unit: &'static Unit,
    /// In that unit.
    pub(super) values: Vec<f64>,
}

impl ResultsAxis {
    /// Its column in the CSV, which ends in its unit: `offset_hz`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The symbol of its unit, which is empty for a plain number.
    pub fn unit(&self) -> &str {
        self.unit.symbol()
    }

    /// Its values, in that unit.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

/// An observed operator, or the real or the imaginary part of one.
#[derive(Debug, Clone)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) observable: usize,
    pub(super) is_imaginary: bool,
}

/// Every observed value of an experiment: an array for each column, with a dimension for each axis.
///
/// It displays as a screenful of its rows, with the digits that the tolerance vouches for.
#[derive(Debug, Clone)]
pub struct Results {
    /// The times are those of the first solution. The others differ if the sweep moves the end of the run.
    pub(super) variables: [ResultsAxis; 4],
    pub(super) columns: Vec<Column>,
    /// One for each value of the swept quantity.
    pub(super) solutions: Vec<Solution>,
    pub(super) tolerance: f64,
}

impl Results {
    /// What takes more than one value, from the outermost.
    ///
    /// If a swept quantity moves the end of the run, the times are those at its first value: see [`coordinates`](Self::coordinates).
    pub fn axes(&self) -> Vec<&ResultsAxis> {
        self.varying().map(|variable| &self.variables[variable]).collect()
    }

    /// The names of the arrays: each observed operator as it was typed, or `re(O)` and `im(O)` if it is complex.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// The array of a column, with the last axis varying fastest.
    pub fn values(&self, column: &str) -> Option<Vec<f64>> {
        let column = self.columns.iter().find(|known| known.name == column)?;
        Some(indices(self.lengths()).map(|index| self.value(index, column)).collect())
    }

    /// The value of an axis at each element of an array, as in its column of the CSV.
    pub fn coordinates(&self, axis: &str) -> Option<Vec<f64>> {
        let variable = self.varying().find(|&variable| self.variables[variable].name == axis)?;
        Some(indices(self.lengths()).map(|index| self.coordinate(index, variable)).collect())
    }

    /// The methods that ran, each once.
    pub fn methods(&self) -> Vec<Method> {
        let mut methods = Vec::new();
        for method in self.solutions.iter().map(Solution::method) {
            if !methods.contains(&method) {
                methods.push(method);
            }
        }
        methods
    }

    /// An estimate, on the safe side, of the largest absolute error in any value.
    pub fn error_estimate(&self) -> f64 {
        self.solutions.iter().map(Solution::error_estimate).fold(0.0, f64::max)
    }

    pub(super) fn length(&self, variable: usize) -> usize {
        self.variables[variable].values.len()
    }

    /// The variables that take more than one value.
    pub(super) fn varying(&self) -> impl Iterator<Item = usize> {
        (0..self.variables.len()).filter(|&variable| self.length(variable) > 1)
    }

    pub(super) fn lengths(&self) -> Index {
        std::array::from_fn(|variable| self.length(variable))
    }

    pub(super) fn coordinate(&self, index: Index, variable: usize) -> f64 {
        match variable {
            TIME if index[SWEPT] > 0 => tidy(self.solutions[index[SWEPT]].times()[index[TIME]], 0.0),
            _ => self.variables[variable].values[index[variable]],
        }
    }

    pub(super) fn value(&self, index: Index, column: &Column) -> f64 {
        let row = index[OFFSET] * self.length(RF_SCALE) + index[RF_SCALE];
        let value = self.solutions[index[SWEPT]].values(row, index[TIME])[column.observable];
        if column.is_imaginary { value.im } else { value.re }
    }
}

/// Rounds away what spacing points evenly leaves in the last digits, on an axis whose values reach `size`.
pub(super) fn tidy(value: f64, size: f64) -> f64 {
    if value.abs() < size * 1e-15 { 0.0 } else { readable::significant(value, 15) }
}

/// Every index of a grid with these lengths, the last varying fastest.
pub(super) fn indices(lengths: Index) -> impl Iterator<Item = Index> {
    (0..lengths.iter().product()).map(move |mut row: usize| {
        let mut index = Index::default();
        for (position, length) in index.iter_mut().zip(lengths).rev() {
            (*position, row) = (row % length, row / length);
        }
        index
    })
}
