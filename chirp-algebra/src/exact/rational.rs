//! Rationals that cannot overflow, and do not allocate while they are small.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// A fraction in lowest terms, with a positive denominator. The order is for use as a key, and is not by value.
///
/// Nearly every number in a derivation is small, and `BigRational` alone is too slow in an unoptimised macro.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Rational {
    Small(i32, i32),
    Big(Box<BigRational>),
}

impl Rational {
    /// `denominator` must be positive.
    pub(super) fn new(numerator: i64, denominator: i64) -> Self {
        let (mut divisor, mut remainder) = (denominator, (numerator % denominator).abs());
        while remainder != 0 {
            (divisor, remainder) = (remainder, divisor % remainder);
        }
        let (numerator, denominator) = (numerator / divisor, denominator / divisor);
        Self::small(numerator, denominator)
            .unwrap_or_else(|| Self::Big(Box::new(BigRational::new_raw(numerator.into(), denominator.into()))))
    }

    fn small(numerator: i64, denominator: i64) -> Option<Self> {
        const LARGEST: i64 = i32::MAX as i64;
        (numerator.unsigned_abs() <= LARGEST as u64 && denominator <= LARGEST)
            .then_some(Self::Small(numerator as i32, denominator as i32))
    }

    pub(super) fn from_big(value: BigRational) -> Self {
        let small = || Self::small(value.numer().to_i64()?, value.denom().to_i64()?);
        small().unwrap_or_else(|| Self::Big(Box::new(value)))
    }

    pub(super) fn to_big(&self) -> BigRational {
        match self {
            Self::Small(top, bottom) => BigRational::new_raw(BigInt::from(*top), BigInt::from(*bottom)),
            Self::Big(value) => (**value).clone(),
        }
    }

    pub(super) fn to_f64(&self) -> f64 {
        match self {
            Self::Small(top, bottom) => f64::from(*top) / f64::from(*bottom),
            Self::Big(value) => value.to_f64().unwrap_or(f64::INFINITY),
        }
    }

    pub(super) fn is_zero(&self) -> bool {
        matches!(self, Self::Small(0, _))
    }

    pub(super) fn is_negative(&self) -> bool {
        match self {
            Self::Small(top, _) => *top < 0,
            Self::Big(value) => value.is_negative(),
        }
    }

    /// An upper bound on the binary digits of the numerator and of the denominator.
    pub(super) fn bits(&self) -> u64 {
        match self {
            Self::Small(..) => 32,
            Self::Big(value) => value.numer().bits().max(value.denom().bits()),
        }
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            (&Self::Small(a, b), &Self::Small(c, d)) => {
                Self::new(a as i64 * d as i64 + c as i64 * b as i64, b as i64 * d as i64)
            }
            _ => Self::from_big(self.to_big() + other.to_big()),
        }
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        match (self, other) {
            (&Self::Small(a, b), &Self::Small(c, d)) => Self::new(a as i64 * c as i64, b as i64 * d as i64),
            _ => Self::from_big(self.to_big() * other.to_big()),
        }
    }

    pub(super) fn negated(&self) -> Self {
        match self {
            Self::Small(top, bottom) => Self::Small(-top, *bottom),
            Self::Big(value) => Self::Big(Box::new(-&**value)),
        }
    }

    /// `self` must not be zero.
    pub(super) fn reciprocal(&self) -> Self {
        match self {
            Self::Small(top, bottom) => Self::Small(bottom * top.signum(), top.abs()),
            Self::Big(value) => Self::from_big(value.recip()),
        }
    }
}
