//! Relaxation with T1 and T2.

use chirp_algebra::tables::{Product, Tables, Tensor};

use crate::{Error, Result};

/// The map yₖ ↦ factorₖ·yₖ + sourceₖ over the working operators.
#[derive(Clone, Debug, Default)]
pub(crate) struct Diagonal {
    pub(crate) factors: Vec<f64>,
    /// The sources that are not zero.
    pub(crate) sources: Vec<(usize, f64)>,
}

/// Each product operator decays toward its equilibrium at the sum of its factors' rates.
#[derive(Clone, Debug)]
pub(crate) struct Relaxation {
    /// What it adds to dy/dt, in 1/s.
    pub(crate) slope: Diagonal,
    /// 1/T1 and 1/T2 of each spin.
    pub(crate) by_spin: Vec<[f64; 2]>,
    /// The largest rate, in 1/s.
    pub(crate) fastest: f64,
}

impl Relaxation {
    pub(super) fn new(tables: &Tables, by_spin: Vec<[f64; 2]>) -> Result<Self> {
        // A tensor of rank l and order m counts as m transverse factors and l − m longitudinal ones.
        let rate = |&(spin, tensor): &(usize, Tensor)| {
            let transverse = tensor.component.unsigned_abs();
            f64::from(tensor.rank - transverse) * by_spin[spin][0] + f64::from(transverse) * by_spin[spin][1]
        };
        let products = (0..tables.operators()).filter_map(|operator| tables.product(operator));
        let factors: Vec<f64> = products.map(|product| -product.0.iter().map(rate).sum::<f64>()).collect();
        let source = |spin: usize| Some((tables.operator_index(&Product(vec![(spin, Tensor::Z)]))?, by_spin[spin][0]));
        let sources = (0..by_spin.len()).filter(|&spin| by_spin[spin][0] > 0.0).map(source).collect::<Option<_>>();
        let sources = sources.ok_or_else(|| Error::unsupported("T1 relaxation", "the basis lacks the spin's Iz"))?;
        let fastest = factors.iter().fold(0.0, |fastest, factor| factor.abs().max(fastest));
        Ok(Self { slope: Diagonal { factors, sources }, by_spin, fastest })
    }

    /// The exact effect of relaxation alone over `time` seconds.
    pub(crate) fn over(&self, time: f64) -> Diagonal {
        let Diagonal { factors, sources } = &self.slope;
        Diagonal {
            factors: factors.iter().map(|factor| (factor * time).exp()).collect(),
            sources: sources
                .iter()
                .map(|&(k, source)| (k, source * (factors[k] * time).exp_m1() / factors[k]))
                .collect(),
        }
    }

    /// The Euclidean norm of the state that it tends to.
    pub(crate) fn equilibrium_norm(&self) -> f64 {
        self.slope.sources.iter().fold(0.0, |norm, &(k, source)| (source / self.slope.factors[k]).hypot(norm))
    }
}
