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

/// The rate at which a tensor of one spin decays, given the spin's 1/T1 and 1/T2.
///
/// A tensor of rank l and order m counts as m transverse factors and l − m longitudinal ones.
pub(crate) fn decay_rate(tensor: Tensor, [longitudinal, transverse]: [f64; 2]) -> f64 {
    let order = tensor.component.unsigned_abs();
    f64::from(tensor.rank - order) * longitudinal + f64::from(order) * transverse
}

impl Relaxation {
    pub(super) fn new(
        tables: &Tables,
        by_spin: Vec<[f64; 2]>,
        equilibrium: impl Iterator<Item = (Product, f64)>,
    ) -> Result<Self> {
        let rate = |&(spin, tensor): &(usize, Tensor)| decay_rate(tensor, by_spin[spin]);
        let products = (0..tables.operators()).filter_map(|operator| tables.product(operator));
        let factors: Vec<f64> = products.map(|product| -product.0.iter().map(rate).sum::<f64>()).collect();
        let flows = equilibrium.map(|(product, value)| (value * product.0.iter().map(rate).sum::<f64>(), product));
        let sources =
            flows.filter(|flow| flow.0 != 0.0).map(|(flow, product)| Some((tables.operator_index(&product)?, flow)));
        let reason = "the basis lacks the spin's Iz, or another term of the equilibrium";
        let sources = sources.collect::<Option<_>>().ok_or_else(|| Error::unsupported("T1 relaxation", reason))?;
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
