//! The smallest Lie algebra that holds some operators.

use super::Algebra;
use crate::exact::{Combination, Echelon, Insertion, TooComplex, Vector};

/// The most operators in a basis that is listed or found by closure.
pub(crate) const MAX_LISTED: usize = 255;

/// The most brackets of two terms that one closure works out.
const MAX_WORK: usize = 300_000;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClosureError {
    #[error("the algebra has more than {MAX_LISTED} operators; use `basis: cartesian`")]
    TooManyOperators,
    #[error("the commutators take more than {MAX_WORK} steps to multiply out; use `basis: cartesian`")]
    TooMuchWork,
    #[error(transparent)]
    Numbers(#[from] TooComplex),
}

/// Linearly independent operators, on their way to being closed under the bracket.
pub(crate) struct Closure<'a, A: Algebra> {
    algebra: &'a A,
    pub(crate) members: Vec<Combination<A::Element>>,
    pub(crate) span: Echelon<A::Element>,
    /// Whether every operator offered so far is a real combination of the members.
    pub(crate) is_real: bool,
    work: usize,
}

impl<'a, A: Algebra> Closure<'a, A> {
    pub(crate) fn new(algebra: &'a A) -> Self {
        Self { algebra, members: Vec::new(), span: Echelon::new(), is_real: true, work: 0 }
    }

    /// Makes `operator` a member, or returns it as a combination of the members.
    pub(crate) fn offer(&mut self, operator: Combination<A::Element>) -> Result<Option<Vector>, ClosureError> {
        match self.span.insert(&operator)? {
            Insertion::Added if self.members.len() == MAX_LISTED => Err(ClosureError::TooManyOperators),
            Insertion::Added => {
                self.members.push(operator);
                Ok(None)
            }
            Insertion::Dependent(coordinates) => {
                self.is_real &= coordinates.is_real();
                Ok(Some(coordinates))
            }
        }
    }

    /// The bracket of two members.
    pub(crate) fn bracket(&mut self, a: usize, b: usize) -> Result<Combination<A::Element>, ClosureError> {
        let (a, b) = (&self.members[a], &self.members[b]);
        for left in a.keys() {
            self.work =
                b.keys().fold(self.work, |work, right| work.saturating_add(self.algebra.bracket_cost(left, right)));
            if self.work > MAX_WORK {
                return Err(ClosureError::TooMuchWork);
            }
        }
        Ok(self.algebra.bracket_sums(a, b))
    }

    /// The algebra that `generators` generate.
    pub(crate) fn generate(
        algebra: &'a A,
        generators: impl IntoIterator<Item = Combination<A::Element>>,
    ) -> Result<Self, ClosureError> {
        let mut closure = Self::new(algebra);
        for generator in generators {
            closure.offer(generator)?;
        }
        // Brackets with the generators alone reach everything, by the Jacobi identity.
        let generators = closure.members.len();
        let mut next = 0;
        while next < closure.members.len() {
            for generator in 0..generators.min(next) {
                let bracket = closure.bracket(generator, next)?;
                closure.offer(bracket)?;
            }
            next += 1;
        }
        Ok(closure)
    }
}
