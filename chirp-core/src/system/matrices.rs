//! Between states and matrices in Hilbert space.

use chirp_algebra::tables::{SparseMatrix, Tables};
use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::{Error, Result};

/// The most rows of a dense matrix, which then takes 268 MB.
const MAX_LEVELS: usize = 4096;

/// The share of a matrix that may lie outside the basis, as rounding error.
const TOLERANCE: f64 = 1e-9;

/// The matrices of a system's working operators.
pub(crate) struct Hilbert<'a> {
    tables: &'a Tables,
    levels: usize,
}

impl<'a> Hilbert<'a> {
    pub(crate) fn new(tables: &'a Tables) -> Result<Self> {
        let reason = "the system has no named spins or levels";
        let levels = tables.levels().ok_or_else(|| Error::unsupported("a matrix in Hilbert space", reason))?;
        if levels > MAX_LEVELS {
            let problem = format!("the spins have more than the limit of {MAX_LEVELS} levels");
            return Err(Error::TooLarge { what: "a matrix in Hilbert space", problem });
        }
        Ok(Self { tables, levels })
    }

    /// The matrix with these coefficients of the working operators.
    pub(crate) fn sum(&self, coefficients: impl IntoIterator<Item = Complex64>) -> DMatrix<Complex64> {
        let mut matrix = DMatrix::zeros(self.levels, self.levels);
        for (operator, coefficient) in coefficients.into_iter().enumerate().filter(|term| term.1 != Complex64::ZERO) {
            for (row, column, value) in self.entries(operator) {
                matrix[(row, column)] += coefficient * value;
            }
        }
        matrix
    }

    /// The coefficient of each working operator in `matrix`.
    pub(crate) fn project(&self, matrix: &DMatrix<Complex64>) -> Vec<Complex64> {
        let coefficient = |operator| {
            let entries = self.entries(operator);
            let overlap = entries.iter().map(|&(row, column, value)| value.conj() * matrix[(row, column)]);
            overlap.sum::<Complex64>() / entries.iter().map(|entry| entry.2.norm_sqr()).sum::<f64>()
        };
        (0..self.tables.operators()).map(coefficient).collect()
    }

    fn entries(&self, operator: usize) -> SparseMatrix {
        self.tables.operator_matrix(operator).unwrap_or_default()
    }
}

pub(crate) fn to_matrix(tables: &Tables, state: &[Complex64]) -> Result<DMatrix<Complex64>> {
    let hilbert = Hilbert::new(tables)?;
    if state.len() != tables.declared_dimension() {
        let problem = format!("has {} entries, but the basis has {}", state.len(), tables.declared_dimension());
        return Err(Error::invalid("state", problem));
    }
    let working = tables.to_working().map_or_else(|| state.to_vec(), |map| map.apply(state, tables.operators()));
    Ok(hilbert.sum(working))
}

pub(crate) fn from_matrix(tables: &Tables, matrix: &DMatrix<Complex64>) -> Result<Vec<Complex64>> {
    let hilbert = Hilbert::new(tables)?;
    let levels = hilbert.levels;
    if matrix.shape() != (levels, levels) {
        let owner = if tables.level_names().is_empty() { "the spins have" } else { "the system has" };
        let problem = format!("is {} by {}, but {owner} {levels} levels", matrix.nrows(), matrix.ncols());
        return Err(Error::invalid("matrix", problem));
    }
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return Err(Error::invalid("matrix", "has an entry that is not finite"));
    }
    let working = hilbert.project(matrix);
    let dropped = if tables.has_identity() { Complex64::ZERO } else { matrix.trace() / levels as f64 };
    let identity = DMatrix::from_diagonal_element(levels, levels, dropped);
    let remainder = matrix - identity - hilbert.sum(working.iter().copied());
    let tolerance = TOLERANCE * matrix.camax();
    (tables.declared_from_working(working, tolerance))
        .filter(|_| remainder.camax() <= tolerance)
        .ok_or_else(|| Error::invalid("matrix", "has a part outside the system's basis"))
}
