//! One evaluation of a system's equations, as the integrators make it.

use std::hint::black_box;

use crate::cancel::Cancellation;
use crate::model::Part;
use crate::simd::{InstructionSet, LANES, Lanes, Routine};
use crate::space::liouville::Liouville;

const GROUPS: usize = 4;

/// A right-hand side with fixed arguments, ready to be timed.
pub struct RightHandSide<'a> {
    space: Liouville<'a>,
    /// `None` for the Liouville equations.
    wei_norman: Option<&'a Routine>,
    coefficients: Vec<Lanes>,
    input: Vec<Lanes>,
    output: Vec<Lanes>,
}

impl<'a> RightHandSide<'a> {
    /// The members of an ensemble that one evaluation serves.
    pub const MEMBERS: usize = GROUPS * LANES;

    pub(super) fn all(part: &'a Part) -> Vec<Self> {
        // Not zero, which a loop over tables would skip, and far from any singularity of a chart.
        let small = |length| (0..GROUPS * length).map(|k| Lanes::splat(0.01 / (1 + k % length) as f64)).collect();
        let new = |wei_norman, length| Self {
            space: Liouville { part, instructions: InstructionSet::fastest(), cancellation: Cancellation::default() },
            wei_norman,
            coefficients: small(part.generators().terms),
            input: small(length),
            output: small(length),
        };
        let parts = |hermitian| part.tables().declared_dimension() * if hermitian { 1 } else { 2 };
        let wei_norman = part.wei_norman().map(|routines| new(Some(&routines.rhs), parts(routines.hermitian)));
        [new(None, part.generators().dimension)].into_iter().chain(wei_norman).collect()
    }

    /// `liouville` or `wei-norman`.
    pub fn name(&self) -> &'static str {
        if self.wei_norman.is_some() { "wei-norman" } else { "liouville" }
    }

    /// Evaluates it once for [`Self::MEMBERS`] members.
    pub fn evaluate(&mut self) {
        let (coefficients, input, output) = black_box((&self.coefficients, &self.input, &mut self.output));
        match self.wei_norman {
            Some(routine) => routine.call(self.space.instructions, GROUPS, coefficients, input, output),
            None => self.space.apply_terms(GROUPS, coefficients, input, output),
        }
    }
}

impl std::fmt::Debug for RightHandSide<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("RightHandSide").field(&self.name()).finish()
    }
}
