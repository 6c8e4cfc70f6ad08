//! Polynomials in named quantities, with negative powers allowed.

use super::{Combination, Number};

/// A real quantity that a coefficient of the Hamiltonian depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Variable {
    Pi,
    /// A real parameter, or the real part of a complex one.
    Re(usize),
    /// The imaginary part of a complex parameter.
    Im(usize),
}

/// A product of powers: distinct symbols in ascending order, each with an exponent that is not zero.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Monomial<S = Variable>(Vec<(S, i32)>);

pub(crate) type Polynomial<S = Variable> = Combination<Monomial<S>>;

impl<S: Ord + Copy> Monomial<S> {
    pub(crate) const ONE: Self = Self(Vec::new());

    pub(crate) fn of(symbol: S) -> Self {
        Self::power(symbol, 1)
    }

    /// `exponent` must not be zero.
    pub(crate) fn power(symbol: S, exponent: i32) -> Self {
        Self(vec![(symbol, exponent)])
    }

    pub(crate) fn powers(&self) -> &[(S, i32)] {
        &self.0
    }

    pub(crate) fn degree(&self) -> u32 {
        self.0.iter().map(|(_, exponent)| exponent.unsigned_abs()).sum()
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let mut powers = self.0.clone();
        for &(symbol, exponent) in &other.0 {
            match powers.binary_search_by_key(&symbol, |power| power.0) {
                Ok(place) if powers[place].1 == -exponent => drop(powers.remove(place)),
                Ok(place) => powers[place].1 += exponent,
                Err(place) => powers.insert(place, (symbol, exponent)),
            }
        }
        Self(powers)
    }

    pub(crate) fn inverse(&self) -> Self {
        Self(self.0.iter().map(|&(symbol, exponent)| (symbol, -exponent)).collect())
    }
}

impl<S: Ord + Copy> Polynomial<S> {
    pub(crate) fn constant(number: Number) -> Self {
        Self::term(Monomial::ONE, number)
    }

    pub(crate) fn symbol(symbol: S) -> Self {
        Self::unit(Monomial::of(symbol))
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        self.bilinear(other, |a, b| Self::unit(a.times(b)))
    }
}
