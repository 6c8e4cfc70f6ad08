//! How a rotation acts on one block of the state, in closed form.

use chirp_algebra::tables::Block;
use nalgebra::DMatrix;

/// The rotation by a unit quaternion (w, v), on a block whose generators are Ax, Ay and Az.
#[derive(Clone, Debug)]
pub(crate) enum Representation {
    /// The block is a vector, with its x, y and z at these positions.
    Vector([usize; 3]),
    Polynomial(Polynomial),
}

/// The rotation as Σₖ cₖ·(v·A)ᵏ, for k up to twice the spin (Curtright, Fairlie and Zachos, SIGMA 10, 084, 2014).
#[derive(Clone, Debug)]
pub(crate) struct Polynomial {
    pub(crate) size: usize,
    /// Axis, row, column and value of the generators' entries.
    pub(crate) generators: Vec<(usize, usize, usize, f64)>,
    /// Each cₖ in powers of |v|². Those of odd 2·spin − k take a further factor w.
    pub(crate) series: Vec<Vec<f64>>,
}

impl Representation {
    /// `axes` are the terms of x, y and z, with the coefficients of unit fields. `None` if the block mixes whole and
    /// half spins.
    pub(super) fn new(block: &Block, axes: [(usize, f64); 3]) -> Option<Self> {
        let generators = block.entries.iter().map(|entry| {
            let axis = axes.iter().position(|(term, _)| *term == entry.term)?;
            Some((axis, entry.row, entry.column, entry.value * axes[axis].1))
        });
        let generators: Vec<_> = generators.collect::<Option<_>>()?;
        let is_cross_product = |positions: &[usize; 3]| {
            let cyclic = (0..3).map(|axis| (axis, positions[(axis + 2) % 3], positions[(axis + 1) % 3]));
            let mut expected =
                cyclic.flat_map(|(axis, row, column)| [(axis, row, column, 1.0), (axis, column, row, -1.0)]);
            block.size == 3 && generators.len() == 6 && expected.all(|entry| generators.contains(&entry))
        };
        if let Some(positions) = [[0, 1, 2], [1, 2, 0], [2, 0, 1]].into_iter().find(is_cross_product) {
            return Some(Self::Vector(positions));
        }
        let mut about_z = DMatrix::zeros(block.size, block.size);
        for &(_, row, column, value) in generators.iter().filter(|entry| entry.0 == 2) {
            about_z[(row, column)] += value;
        }
        let twice_spin = twice_spin(&about_z)?;
        let series = (0..=twice_spin).map(|k| series(twice_spin, k)).collect();
        Some(Self::Polynomial(Polynomial { size: block.size, generators, series }))
    }

    pub(super) fn spin(&self) -> f64 {
        match self {
            Self::Vector(_) => 1.0,
            Self::Polynomial(polynomial) => (polynomial.series.len() - 1) as f64 / 2.0,
        }
    }
}

/// The least 2j for which the eigenvalues i·m all have m among j, j − 1, …, −j.
fn twice_spin(generator: &DMatrix<f64>) -> Option<usize> {
    let square = generator * generator;
    let identity = DMatrix::<f64>::identity(square.nrows(), square.ncols());
    let mut products = [identity.clone(), identity.clone()];
    (0..2 * square.nrows()).find(|&twice_m| {
        let product = &mut products[twice_m % 2];
        let next = &*product * (&square + &identity * (twice_m as f64 / 2.0).powi(2));
        let vanishes = next.norm() <= 1e-7 * product.norm();
        *product = next;
        vanishes
    })
}

/// (2ᵏ/k!)·(arcsin √x / √x)ᵏ, divided by √(1 − x) if 2·spin − k is odd, up to the power ⌊spin − k/2⌋ of x.
fn series(twice_spin: usize, k: usize) -> Vec<f64> {
    let length = (twice_spin - k) / 2 + 1;
    let next = |&(n, term): &(f64, f64)| Some((n + 1.0, term * (2.0 * n + 1.0) / (2.0 * n + 2.0)));
    let inverse_root = || std::iter::successors(Some((0.0, 1.0)), next).take(length);
    let arcsine: Vec<_> = inverse_root().map(|(n, term)| term / (2.0 * n + 1.0)).collect();
    let is_odd = (twice_spin - k) % 2 == 1;
    let mut product: Vec<_> = inverse_root().map(|(n, term)| if is_odd || n == 0.0 { term } else { 0.0 }).collect();
    for factor in 1..=k {
        let convolve = |n: usize| (0..=n).map(|m| product[m] * arcsine[n - m]).sum::<f64>() * 2.0 / factor as f64;
        product = (0..length).map(convolve).collect();
    }
    product
}
