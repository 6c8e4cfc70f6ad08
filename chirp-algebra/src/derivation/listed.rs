//! Bases of operators that are listed or found by closure.

use super::hamiltonian::{Hamiltonian, parts};
use crate::exact::{Combination, Echelon, Number, write_sum};
use crate::lie::{Closure, MAX_LISTED};
use crate::spin::{Product, SpinAlgebra, Style, to_ladder, with_identity, write_operator};
use crate::syntax::{Evaluator, Expression, Extent};

type Operator = Combination<Product>;

/// A Lie algebra of the operators of spins and levels.
pub(super) struct Subalgebra {
    pub(super) labels: Vec<String>,
    pub(super) operators: Vec<Operator>,
    pub(super) span: Echelon<Product>,
}

impl Subalgebra {
    /// Checks that `listed` is linearly independent and closed.
    pub(super) fn listed(
        algebra: &SpinAlgebra,
        listed: &[Expression],
        has_identity: bool,
        key: Extent,
    ) -> syn::Result<Self> {
        if !(1..=MAX_LISTED).contains(&listed.len()) {
            return Err(key.error(format!("a listed basis has from 1 to {MAX_LISTED} operators")));
        }
        let labels: Vec<_> = listed.iter().map(Expression::to_string).collect();
        let evaluator = Evaluator::new(algebra, &[]);
        let mut closure = Closure::new(algebra);
        for (expression, label) in listed.iter().zip(&labels) {
            let value = evaluator.constant(expression)?;
            let operator = if has_identity { with_identity(&value) } else { value.filter_map_keys(Clone::clone) };
            let Some(coordinates) = closure.offer(operator).map_err(|error| expression.extent.error(error))? else {
                continue;
            };
            let sum = write_sum(coordinates.iter().map(|(&index, number)| (number, listed[index].as_factor())));
            return Err(expression.extent.error(match coordinates.single() {
                None if coordinates.is_zero() && has_identity => format!("`{label}` is zero; remove it"),
                None if coordinates.is_zero() => format!("`{label}` is a multiple of the identity; remove it"),
                Some((&index, _)) if labels[index] == *label => format!("`{label}` is in the basis twice; remove one"),
                _ => format!("the basis is linearly dependent: `{label}` is `{sum}`; remove it"),
            }));
        }
        if has_identity && !closure.span.decompose(&Operator::unit(Product::default())).1.is_zero() {
            return Err(key.error("a system with `levels` or `lindblad` keeps the identity; add `1` to the basis"));
        }
        let is_everything = (listed.len() - usize::from(has_identity)) as f64 == algebra.sites.basis_size(None);
        for (a, b) in (0..listed.len()).flat_map(|b| (0..b).map(move |a| (a, b))).filter(|_| !is_everything) {
            let bracket = closure.bracket(a, b).map_err(|error| key.error(error))?;
            if let Some(missing) = missing(algebra, &closure.span, &bracket) {
                let commutator = write(algebra, &bracket.scaled(&Number::i()), false);
                return Err(listed[b].extent.error(format!(
                    "the basis is not closed: [{}, {}] = {commutator}; add `{missing}`, or write `basis: closure`",
                    labels[a], labels[b]
                )));
            }
        }
        Ok(Self { labels, operators: closure.members, span: closure.span })
    }

    /// The smallest algebra that holds `hamiltonian` for all values of its parameters.
    pub(super) fn closure(
        algebra: &SpinAlgebra,
        hamiltonian: &Hamiltonian<Product>,
        has_identity: bool,
        key: Extent,
    ) -> syn::Result<Self> {
        let generators = parts(hamiltonian).into_iter().chain(has_identity.then(|| Operator::unit(Product::default())));
        let closure = Closure::generate(algebra, generators).map_err(|error| key.error(error))?;
        let operators: Vec<_> = closure.span.reduced().cloned().collect();
        let mut span = Echelon::new();
        for operator in &operators {
            span.insert(operator).map_err(|error| key.error(error))?;
        }
        Ok(Self { labels: operators.iter().map(|operator| write(algebra, operator, false)).collect(), operators, span })
    }

    /// An operator that `hamiltonian` needs and this algebra lacks.
    pub(super) fn lacks(&self, algebra: &SpinAlgebra, hamiltonian: &Hamiltonian<Product>) -> Option<String> {
        parts(hamiltonian).iter().find_map(|part| self.missing(algebra, part))
    }

    /// The part of `operator` that lies outside this algebra, if there is one.
    pub(super) fn missing(&self, algebra: &SpinAlgebra, operator: &Operator) -> Option<String> {
        missing(algebra, &self.span, operator)
    }
}

fn missing(algebra: &SpinAlgebra, span: &Echelon<Product>, operator: &Operator) -> Option<String> {
    let (_, remainder) = span.decompose(operator);
    (!remainder.is_zero()).then(|| write(algebra, &remainder, true))
}

/// Writes `operator` in the style that needs fewer terms; if `normalised`, with a leading coefficient of 1.
fn write(algebra: &SpinAlgebra, operator: &Operator, normalised: bool) -> String {
    // A product of k spins can be 2ᵏ ladder products.
    const MOST_SPINS: usize = 4;
    let may_change = algebra.sites.levels.is_empty() && operator.keys().all(|product| product.0.len() <= MOST_SPINS);
    let ladder = may_change.then(|| operator.linear(to_ladder));
    let (operator, style) = match &ladder {
        Some(ladder) if ladder.len() < operator.len() => (ladder, Style::Ladder),
        _ => (operator, Style::Cartesian),
    };
    let scale = operator.iter().next().filter(|_| normalised).and_then(|(_, lead)| lead.inverse());
    write_operator(algebra, &operator.scaled(&scale.unwrap_or_else(Number::one)), style)
}
