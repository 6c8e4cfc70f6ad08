//! How far a control is from commuting with the couplings.

use super::{Liouville, irregular_vector};
use crate::simd::{LANES, Lanes};

impl Liouville<'_> {
    /// About ‖[H, C]‖ for the H of each vector of term coefficients, where C is the couplings, in rad/s.
    ///
    /// It is the length of the commutator's image of one irregular unit vector.
    pub(crate) fn commutators_with_couplings(self, controls: &[&[f64]]) -> Vec<f64> {
        let (part, generators) = (self.part, self.part.generators());
        let mut couplings = vec![Lanes::ZERO; generators.terms];
        for &term in part.structure.couplings.iter().flat_map(|&cluster| &generators.clusters[cluster].terms) {
            couplings[term] = Lanes::splat(part.drive.constant[term]);
        }
        let apply = |coefficients: &[Lanes], input: &[Lanes]| {
            let mut out = vec![Lanes::ZERO; input.len()];
            self.apply_terms(1, coefficients, input, &mut out);
            out
        };
        let vector: Vec<_> = irregular_vector(generators.dimension, 0).into_iter().map(Lanes::splat).collect();
        let mut norms = Vec::new();
        for controls in controls.chunks(LANES) {
            let in_lanes = |term| Lanes::from_fn(|lane| controls.get(lane).map_or(0.0, |own| own[term]));
            let control: Vec<_> = (0..generators.terms).map(in_lanes).collect();
            let (first, second) =
                (apply(&control, &apply(&couplings, &vector)), apply(&couplings, &apply(&control, &vector)));
            let squares = |lane: usize| first.iter().zip(&second).map(move |(a, b)| (a.0[lane] - b.0[lane]).powi(2));
            norms.extend((0..controls.len()).map(|lane| squares(lane).sum::<f64>().sqrt()));
        }
        norms
    }
}
