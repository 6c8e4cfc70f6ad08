//! The real tensor operators of one spin, and their products.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::rc::Rc;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::exact::{Combination, Number};

/// Twice the largest spin quantum number.
pub const MAX_TWICE_SPIN: u32 = 20;

/// A real (tesseral) tensor operator of one spin, scaled to the norm of its Ix. Those of one spin are orthogonal.
///
/// Named levels have tensors of their own, with the same indices. They are ordered by rank, and within it as
/// x₁, y₁, x₂, y₂, …, z.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Tensor {
    /// From 1 to twice the spin.
    pub rank: u32,
    /// 0 is like Iz. With m up to the rank, +m is like Ix and −m like Iy, both of coherence order ±m.
    pub component: i32,
}

impl Tensor {
    /// Ix.
    pub const X: Self = Self { rank: 1, component: 1 };
    /// Iy.
    pub const Y: Self = Self { rank: 1, component: -1 };
    /// Iz.
    pub const Z: Self = Self { rank: 1, component: 0 };
    pub(super) const IDENTITY: Self = Self { rank: 0, component: 0 };

    /// Whether a site of so many states has this operator.
    pub(super) fn belongs_to(self, states: usize) -> bool {
        (1..states).contains(&(self.rank as usize)) && self.component.unsigned_abs() <= self.rank
    }

    /// Its place in the order, counting the identity as 0.
    pub(crate) fn digit(self) -> u128 {
        let (rank, order) = (self.rank as u128, self.component.unsigned_abs() as u128);
        rank * rank + if order == 0 { 2 * rank } else { 2 * order - 1 - (self.component > 0) as u128 }
    }

    pub(super) fn from_digit(digit: usize) -> Self {
        let rank = digit.isqrt();
        let place = digit - rank * rank;
        let order = if place == 2 * rank { 0 } else { place as i32 / 2 + 1 };
        Self { rank: rank as u32, component: if place.is_multiple_of(2) { order } else { -order } }
    }

    /// The y-like partner of an x-like operator, and conversely.
    pub(super) fn partner(self) -> Self {
        Self { component: -self.component, ..self }
    }
}

impl Ord for Tensor {
    fn cmp(&self, other: &Self) -> Ordering {
        self.digit().cmp(&other.digit()).then(self.rank.cmp(&other.rank))
    }
}

impl PartialOrd for Tensor {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The non-zero entries of a matrix, each as its row, column and value.
pub type SparseMatrix = Vec<(usize, usize, Complex64)>;

/// The matrix of one spin's tensor, with m falling along its rows. Empty if the spin has no such operator, or is past
/// [`MAX_TWICE_SPIN`].
pub fn tensor_matrix(twice_spin: u32, tensor: Tensor) -> SparseMatrix {
    if twice_spin > MAX_TWICE_SPIN || !(1..=twice_spin).contains(&tensor.rank) {
        return Vec::new();
    }
    let matrix = Tensors::new(twice_spin).matrix(tensor);
    matrix.iter().map(|(&(row, column), number)| (row, column, number.to_complex())).collect()
}

pub(super) type Matrix = Combination<(usize, usize)>;

pub(super) fn matrix_product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut product = Matrix::default();
    for (&(row, inner), a) in left {
        for (&(_, column), b) in right.iter().filter(|(place, _)| place.0 == inner) {
            product.add_term((row, column), a * b);
        }
    }
    product
}

fn adjoint(matrix: &Matrix) -> Matrix {
    matrix.iter().map(|(&(row, column), number)| ((column, row), number.conj())).collect()
}

/// Tr(left†·right).
fn inner_product(left: &Matrix, right: &Matrix) -> Number {
    let products = left.iter().filter_map(|(place, a)| Some(&a.conj() * right.get(place)?));
    products.fold(Number::ZERO, |sum, product| &sum + &product)
}

/// The exact matrices and multiplication table of one spin, worked out as they are needed.
pub(super) struct Tensors {
    twice_spin: u32,
    raising: Matrix,
    /// Tr(Ix²).
    squared_norm: Number,
    spherical: HashMap<(u32, u32), Rc<Matrix>>,
    matrices: HashMap<Tensor, Rc<Matrix>>,
    products: HashMap<(Tensor, Tensor), Rc<Combination<Tensor>>>,
}

impl Tensors {
    pub(super) fn new(twice_spin: u32) -> Self {
        let n = i64::from(twice_spin);
        let raising = (1..=n).map(|k| ((k as usize - 1, k as usize), root(&Number::from(k * (n + 1 - k))))).collect();
        let squared_norm = Number::ratio(n * (n + 1) * (n + 2), 12);
        let (spherical, matrices, products) = Default::default();
        Self { twice_spin, raising, squared_norm, spherical, matrices, products }
    }

    /// A multiple of the spherical tensor: (I⁺)^rank, lowered to `order`.
    fn spherical(&mut self, rank: u32, order: u32) -> Rc<Matrix> {
        if let Some(known) = self.spherical.get(&(rank, order)) {
            return Rc::clone(known);
        }
        let matrix = if order == rank {
            (1..rank).fold(self.raising.clone(), |power, _| matrix_product(&power, &self.raising))
        } else {
            let (above, lowering) = (self.spherical(rank, order + 1), adjoint(&self.raising));
            let mut commutator = matrix_product(&above, &lowering);
            commutator.add_scaled(&matrix_product(&lowering, &above), &Number::from(-1));
            commutator
        };
        Rc::clone(self.spherical.entry((rank, order)).or_insert(Rc::new(matrix)))
    }

    pub(super) fn matrix(&mut self, tensor: Tensor) -> Rc<Matrix> {
        if let Some(known) = self.matrices.get(&tensor) {
            return Rc::clone(known);
        }
        let phase = if tensor.component < 0 { -&Number::i() } else { Number::one() };
        let mut matrix = self.spherical(tensor.rank, tensor.component.unsigned_abs()).scaled(&phase);
        matrix.add_scaled(&adjoint(&matrix), &Number::one());
        let scale = root(&quotient(&self.squared_norm, &inner_product(&matrix, &matrix)));
        Rc::clone(self.matrices.entry(tensor).or_insert(Rc::new(matrix.scaled(&scale))))
    }

    /// The product of 2a and 2b, as a combination of the identity and of doubled tensors.
    pub(super) fn doubled_product(&mut self, a: Tensor, b: Tensor) -> Rc<Combination<Tensor>> {
        if let Some(known) = self.products.get(&(a, b)) {
            return Rc::clone(known);
        }
        let matrix = matrix_product(&self.matrix(a), &self.matrix(b));
        let mut product = Combination::default();
        if a == b {
            product.add_term(Tensor::IDENTITY, &self.squared_norm * &Number::ratio(4, i64::from(self.twice_spin) + 1));
        }
        let scale = quotient(&Number::from(2), &self.squared_norm);
        let (p, q) = (a.component.abs(), b.component.abs());
        for rank in a.rank.abs_diff(b.rank).max(1)..=(a.rank + b.rank).min(self.twice_spin) {
            for component in -(rank as i32)..=rank as i32 {
                if component.abs() == p + q || component.abs() == (p - q).abs() {
                    let tensor = Tensor { rank, component };
                    product.add_term(tensor, &inner_product(&self.matrix(tensor), &matrix) * &scale);
                }
            }
        }
        Rc::clone(self.products.entry((a, b)).or_insert(Rc::new(product)))
    }
}

pub(super) fn root(number: &Number) -> Number {
    number.sqrt().expect("the norms of spin operators have only small prime factors")
}

fn quotient(numerator: &Number, norm: &Number) -> Number {
    numerator * &norm.inverse().expect("a tensor operator is not zero")
}
