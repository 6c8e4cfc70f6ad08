//! Dense spin matrices from their textbook definitions, and seeded random numbers.

use chirp_core::Complex64;
use chirp_core::nalgebra::{DMatrix, DVector};

pub(crate) type Matrix = DMatrix<Complex64>;

pub(crate) const I: Complex64 = Complex64::I;

/// The operators of one spin within a system.
#[derive(Clone)]
pub(crate) struct Operators {
    pub(crate) x: Matrix,
    pub(crate) y: Matrix,
    pub(crate) z: Matrix,
    pub(crate) p: Matrix,
    pub(crate) m: Matrix,
}

impl Operators {
    pub(crate) fn dot(&self, other: &Self) -> Matrix {
        &self.x * &other.x + &self.y * &other.y + &self.z * &other.z
    }

    /// offset·z + Re(rf)·x + Im(rf)·y.
    pub(crate) fn field(&self, offset: f64, rf: Complex64) -> Matrix {
        self.z.scale(offset) + self.x.scale(rf.re) + self.y.scale(rf.im)
    }
}

/// The operators of spins with these numbers of levels.
pub(crate) fn spins<const N: usize>(levels: [usize; N]) -> [Operators; N] {
    std::array::from_fn(|spin| {
        let (size, s) = (levels[spin], (levels[spin] - 1) as f64 / 2.0);
        let m = |level: usize| s - level as f64;
        let raising = |row: usize, column: usize| {
            if row + 1 == column { (s * (s + 1.0) - m(column) * m(row)).sqrt() } else { 0.0 }
        };
        let identity = |levels: &[usize]| Matrix::identity(levels.iter().product(), levels.iter().product());
        let embed = |own: Matrix| identity(&levels[..spin]).kronecker(&own).kronecker(&identity(&levels[spin + 1..]));
        let p = embed(Matrix::from_fn(size, size, |row, column| raising(row, column).into()));
        let z = embed(Matrix::from_diagonal(&DVector::from_fn(size, |level, _| m(level).into())));
        Operators { x: (&p + p.adjoint()).scale(0.5), y: (&p - p.adjoint()) / (2.0 * I), z, m: p.adjoint(), p }
    })
}

/// The matrix whose only entry is a 1.
pub(crate) fn unit(size: usize, row: usize, column: usize) -> Matrix {
    Matrix::from_fn(size, size, |r, c| f64::from((r, c) == (row, column)).into())
}

pub(crate) fn commutator(a: &Matrix, b: &Matrix) -> Matrix {
    a * b - b * a
}

pub(crate) fn combine(coefficients: &[Complex64], basis: &[Matrix]) -> Matrix {
    assert_eq!(coefficients.len(), basis.len());
    coefficients.iter().zip(basis).map(|(&coefficient, operator)| operator * coefficient).sum()
}

#[track_caller]
pub(crate) fn assert_close(actual: &Matrix, expected: &Matrix, tolerance: f64) {
    let error = (actual - expected).norm();
    assert!(error <= tolerance * expected.norm().max(1.0), "off by {error:e}: {actual:.4} is not {expected:.4}");
}

pub(crate) struct Random(fastrand::Rng);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// Between −1 and 1.
    pub(crate) fn real(&mut self) -> f64 {
        2.0 * self.0.f64() - 1.0
    }

    pub(crate) fn complex(&mut self) -> Complex64 {
        Complex64::new(self.real(), self.real())
    }

    pub(crate) fn vector(&mut self, length: usize) -> DVector<Complex64> {
        DVector::from_fn(length, |_, _| self.complex())
    }
}
