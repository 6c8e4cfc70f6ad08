//! The Wei-Norman equations Ξ·ġ = −iγ, for the propagator U = exp(g₁X₁)·exp(g₂X₂)·⋯.
//!
//! They are those of Wei and Norman, J. Math. Phys. 4, 575 (1963).
//!
//! With Eₖ = exp(gₖ·ad Xₖ), column k of Ξ is E₁⋯Eₖ₋₁·eₖ, and the adjoint action of U is the product of all the Eₖ.

mod equations;
mod exponential;
mod plan;

pub(crate) use equations::Equations;
use exponential::{Exponential, Exponentiator};
use plan::Stage;

use crate::lie::Structure;

/// The most operators, which is enough for su(8). A set of them fits in a `u64`.
pub(crate) const MAX_OPERATORS: usize = 64;

/// The most multiplications in one solution of the equations, as planned.
const MAX_COST: usize = 300_000;

/// Why there are no equations for an algebra.
pub(crate) enum Obstacle {
    /// The exponential of this operator has no closed form in our numbers.
    NoClosedForm(usize),
    /// The work of deriving or of solving them is past its limit.
    TooDense,
}

/// The closed form of each factor, and a plan for inverting Ξ.
pub(crate) struct WeiNorman {
    pub(crate) structure: Structure,
    factors: Vec<Exponential>,
    stages: Vec<Stage>,
}

impl WeiNorman {
    /// `structure` has at most [`MAX_OPERATORS`].
    pub(crate) fn new(structure: Structure) -> Result<Self, Obstacle> {
        let mut exponentiator = Exponentiator::new(&structure);
        let factors = (0..structure.dimension()).map(|operator| exponentiator.exponential(operator));
        let factors = factors.collect::<Result<Vec<_>, _>>()?;
        let stages = plan::stages(&structure, &factors);
        if stages.iter().map(|stage| stage.cost).sum::<usize>() > MAX_COST {
            return Err(Obstacle::TooDense);
        }
        Ok(Self { structure, factors, stages })
    }
}
