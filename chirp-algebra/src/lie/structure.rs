//! A finite Lie algebra as its table of brackets.

use super::Algebra;
use crate::exact::{Combination, Number, Vector};
use crate::syntax::Vocabulary;

/// The brackets of all pairs of basis operators.
#[derive(Clone, Debug)]
pub(crate) struct Structure(Vec<Vec<Vector>>);

impl Structure {
    /// `bracket(a, b)` is asked only for a < b.
    pub(crate) fn new(dimension: usize, mut bracket: impl FnMut(usize, usize) -> Vector) -> Self {
        let mut table = vec![vec![Vector::default(); dimension]; dimension];
        for (a, b) in (0..dimension).flat_map(|b| (0..b).map(move |a| (a, b))) {
            table[a][b] = bracket(a, b);
            table[b][a] = table[a][b].scaled(&Number::from(-1));
        }
        Self(table)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.0.len()
    }

    /// The columns of ad Xₐ: the commutators [a, b] themselves, for each b.
    pub(crate) fn ad(&self, a: usize) -> Vec<Vector> {
        self.0[a].iter().map(|bracket| bracket.scaled(&Number::i())).collect()
    }

    /// Whether the basis could be Hermitian.
    pub(crate) fn is_real(&self) -> bool {
        self.0.iter().flatten().all(Vector::is_real)
    }

    /// The first triple that breaks the Jacobi identity, with [a, [b, c]] + [b, [c, a]] + [c, [a, b]].
    pub(crate) fn jacobi_failure(&self) -> Option<([usize; 3], Vector)> {
        for c in 0..self.dimension() {
            for b in 0..c {
                for a in 0..b {
                    let mut sum = Vector::default();
                    for (outer, inner) in [(a, &self.0[b][c]), (b, &self.0[c][a]), (c, &self.0[a][b])] {
                        for (&element, factor) in inner {
                            sum.add_scaled(&self.0[outer][element], factor);
                        }
                    }
                    if !sum.is_zero() {
                        return Some(([a, b, c], sum.scaled(&Number::from(-1))));
                    }
                }
            }
        }
        None
    }
}

impl Algebra for Structure {
    type Element = usize;

    fn bracket(&self, a: &usize, b: &usize) -> Vector {
        self.0[*a][*b].clone()
    }
}

/// The names of the basis operators of an abstract algebra.
pub(crate) struct Names<'a>(pub(crate) &'a [String]);

impl Vocabulary for Names<'_> {
    type Element = usize;

    fn operator(&self, name: &str) -> Option<Combination<Option<usize>>> {
        self.0.iter().position(|known| known == name).map(|index| Combination::unit(Some(index)))
    }

    fn names(&self) -> Vec<String> {
        self.0.to_vec()
    }

    fn product(&self, _: &usize, _: &usize) -> Option<Combination<Option<usize>>> {
        None
    }
}
