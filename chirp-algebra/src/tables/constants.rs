//! The structure constants of an algebra that is declared by its commutators.

use serde::{Deserialize, Serialize};

use super::Term;
use crate::lie::{Algebra, Structure};

/// Those of u(8). No larger algebra has unitary matrices small enough for a Magnus step.
const MAX_OPERATORS: usize = 64;

/// The brackets of real working operators: −i[a, b] = Σ f·c.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StructureConstants {
    /// For each a and b, the c and f of every term.
    pub brackets: Vec<Vec<Vec<(usize, f64)>>>,
    /// The working operator that each term of the Hamiltonian is.
    pub terms: Vec<usize>,
}

impl StructureConstants {
    /// `None` if the algebra is too large, or plainly not one of Hermitian matrices. The brackets must be real.
    pub(crate) fn new(algebra: &Structure, terms: &[Term<usize>]) -> Option<Self> {
        let operators = Some(0..algebra.dimension()).filter(|operators| operators.len() <= MAX_OPERATORS)?;
        let rounded = |a, b| algebra.bracket(&a, &b).iter().map(|(&c, f)| (c, f.to_complex().re)).collect();
        let brackets = operators.clone().map(|a| operators.clone().map(|b| rounded(a, b)).collect()).collect();
        let constants = Self { brackets, terms: terms.iter().map(|term| term.operator).collect() };
        let is_central = |a: usize| constants.brackets[a].iter().all(Vec::is_empty);
        operators.clone().all(|a| is_central(a) || constants.killing_form(a, a) > 0.0).then_some(constants)
    }

    /// Tr(ad a·ad b), which is an inner product where the algebra is compact and has no centre.
    pub fn killing_form(&self, a: usize, b: usize) -> f64 {
        let back = |c: usize, d: usize| self.brackets[a][d].iter().find(|term| term.0 == c).map_or(0.0, |term| term.1);
        let entries =
            self.brackets[b].iter().enumerate().flat_map(|(c, terms)| terms.iter().map(move |term| (c, term)));
        -entries.map(|(c, &(d, f))| f * back(c, d)).sum::<f64>()
    }
}
