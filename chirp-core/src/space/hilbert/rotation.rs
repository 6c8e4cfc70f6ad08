//! The rotation of one spin, as a matrix on its levels.

use std::ops::Mul;

use num_complex::Complex64;

/// A rotation by its Cayley–Klein parameters: the first column (a, b) of its matrix for a spin-½.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Su2([Complex64; 2]);

impl Su2 {
    pub(crate) const IDENTITY: Self = Self([Complex64::ONE, Complex64::ZERO]);

    /// From a unit quaternion: w − i·(x·σx + y·σy + z·σz).
    pub(crate) fn from_quaternion([w, x, y, z]: [f64; 4]) -> Self {
        Self([Complex64::new(w, -z), Complex64::new(y, -x)])
    }

    /// About a vector, by its length in radians.
    pub(crate) fn about([x, y, z]: [f64; 3]) -> Self {
        let angle = x.hypot(y).hypot(z);
        let ratio = if angle == 0.0 { 0.0 } else { (angle / 2.0).sin() / angle };
        Self::from_quaternion([(angle / 2.0).cos(), x * ratio, y * ratio, z * ratio])
    }

    /// Wigner's D, by rows, with m falling.
    ///
    /// Level k of spin n/2 is the polynomial √C(n, k)·uⁿ⁻ᵏ·vᵏ in the two states u and v of a spin-½.
    pub(crate) fn matrix(self, twice_spin: u32) -> Vec<Complex64> {
        let (Self([a, b]), n) = (self, twice_spin as usize);
        let mut matrix = vec![Complex64::ZERO; (n + 1) * (n + 1)];
        let root = |k: usize| (0..k).map(|j| (n - j) as f64 / (j + 1) as f64).product::<f64>().sqrt();
        for column in 0..=n {
            let at = |row: usize| row * (n + 1) + column;
            matrix[at(0)] = root(column).into();
            for factor in 0..n {
                let [u, v] = if factor < column { [-b.conj(), a.conj()] } else { [a, b] };
                (1..=factor + 1).rev().for_each(|row| matrix[at(row)] = matrix[at(row)] * u + matrix[at(row - 1)] * v);
                matrix[at(0)] *= u;
            }
            (0..=n).for_each(|row| matrix[at(row)] /= root(row));
        }
        matrix
    }

    /// The entries of D·M·D†, from those of M.
    pub(super) fn conjugate(
        self,
        twice_spin: u32,
        entries: &[(usize, usize, Complex64)],
    ) -> Vec<(usize, usize, Complex64)> {
        let (levels, matrix) = (twice_spin as usize + 1, self.matrix(twice_spin));
        let entry = |row: usize, column: usize| {
            let terms = entries
                .iter()
                .map(|&(a, b, value)| matrix[row * levels + a] * value * matrix[column * levels + b].conj());
            (row, column, terms.sum())
        };
        (0..levels * levels).map(|index| entry(index / levels, index % levels)).collect()
    }
}

/// `later * earlier`.
impl Mul for Su2 {
    type Output = Self;

    fn mul(self, Self([c, d]): Self) -> Self {
        let Self([a, b]) = self;
        Self([a * c - b.conj() * d, b * c + a.conj() * d])
    }
}
