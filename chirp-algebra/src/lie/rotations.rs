//! Finds su(2) factors among some operators, from their brackets alone.

use super::Algebra;
use crate::exact::Number;

/// The search is quadratic, and a factor that it misses costs only speed.
const MAX_CANDIDATES: usize = 128;

/// Three operators Tₖ = scaleₖ·Jₖ, where [J₀, J₁] = i·J₂ and cyclically.
pub(crate) struct Rotation<E> {
    pub(crate) operators: [E; 3],
    pub(crate) squared_scales: [Number; 3],
}

/// Rotations that commute with each other. Earlier `candidates` are preferred.
pub(crate) fn find_rotations<A: Algebra>(algebra: &A, mut candidates: Vec<A::Element>) -> Vec<Rotation<A::Element>> {
    let mut rotations = Vec::new();
    while let Some(rotation) = first_rotation(algebra, &candidates[..candidates.len().min(MAX_CANDIDATES)]) {
        candidates.retain(|other| rotation.operators.iter().all(|axis| algebra.bracket(axis, other).is_zero()));
        rotations.push(rotation);
    }
    rotations
}

fn first_rotation<A: Algebra>(algebra: &A, candidates: &[A::Element]) -> Option<Rotation<A::Element>> {
    let mut pairs = (0..candidates.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    pairs.find_map(|(a, b)| {
        let (x, y) = (&candidates[a], &candidates[b]);
        let bracket = algebra.bracket(x, y);
        let z = bracket.single().map(|(z, _)| z).filter(|z| candidates[..b].contains(z))?;
        // The triple is complete at its last member, so simple triples come first, and x, y, z keep their order.
        let (first, second) = if candidates[..a].contains(z) { (z, x) } else { (x, z) };
        rotation(algebra, [first, second, y]).or_else(|| rotation(algebra, [second, first, y]))
    })
}

fn rotation<A: Algebra>(algebra: &A, axes: [&A::Element; 3]) -> Option<Rotation<A::Element>> {
    let constant = |k: usize| {
        let bracket = algebra.bracket(axes[(k + 1) % 3], axes[(k + 2) % 3]);
        let (third, number) = bracket.single()?;
        (third == axes[k] && number.is_real() && number.to_complex().re > 0.0).then(|| number.clone())
    };
    let [x, y, z] = [constant(0)?, constant(1)?, constant(2)?];
    Some(Rotation { operators: axes.map(Clone::clone), squared_scales: [&y * &z, &z * &x, &x * &y] })
}
