//! The field of all sums of rational × √integer, real and imaginary.

use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_complex::Complex64;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::rational::Rational;

/// −1 and the first 127 primes. A set of them, as bits, stands for the square root of their product.
const RADICANDS: [i64; 128] = {
    let mut radicands = [-1; 128];
    let (mut found, mut candidate) = (1, 2);
    while found < radicands.len() {
        let mut divisor = 2;
        while candidate % divisor != 0 {
            divisor += 1;
        }
        if divisor == candidate {
            radicands[found] = candidate;
            found += 1;
        }
        candidate += 1;
    }
    radicands
};

/// The largest prime that can stand under a square root.
pub(crate) const LARGEST_PRIME: i64 = RADICANDS[RADICANDS.len() - 1];

/// The bit of √−1.
const IMAGINARY: u128 = 1;

fn radicands(mut radical: u128) -> impl Iterator<Item = i64> {
    std::iter::from_fn(move || {
        let radicand = *RADICANDS.get(radical.trailing_zeros() as usize)?;
        radical &= radical - 1;
        Some(radicand)
    })
}

/// `factor` times the square of `radical`.
fn times_square(factor: Rational, radical: u128) -> Rational {
    if radical == 0 {
        return factor;
    }
    radicands(radical).fold(factor, |product, radicand| product.times(&Rational::new(radicand, 1)))
}

/// An exact complex number. The order is for use as a key, and is not by value.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Number(
    /// Distinct radicals in ascending order, each with a factor that is not zero.
    Vec<(u128, Rational)>,
);

impl Number {
    pub(crate) const ZERO: Self = Self(Vec::new());

    pub(crate) fn one() -> Self {
        Self::from(1)
    }

    pub(crate) fn i() -> Self {
        Self::term(IMAGINARY, Rational::new(1, 1))
    }

    /// `denominator` must be positive.
    pub(crate) fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::term(0, Rational::new(numerator, denominator))
    }

    /// `digits` × 10^`exponent`.
    pub(crate) fn decimal(digits: BigInt, exponent: i32) -> Self {
        Self::term(0, Rational::from_big(BigRational::from(BigInt::from(10)).pow(exponent) * digits))
    }

    fn term(radical: u128, factor: Rational) -> Self {
        if factor.is_zero() { Self::ZERO } else { Self(vec![(radical, factor)]) }
    }

    fn add_term(&mut self, radical: u128, factor: Rational) {
        match self.0.binary_search_by_key(&radical, |term| term.0) {
            Ok(place) => match self.0[place].1.plus(&factor) {
                sum if sum.is_zero() => drop(self.0.remove(place)),
                sum => self.0[place].1 = sum,
            },
            Err(place) => self.0.insert(place, (radical, factor)),
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn is_one(&self) -> bool {
        matches!(self.0[..], [(0, Rational::Small(1, 1))])
    }

    pub(crate) fn is_real(&self) -> bool {
        self.0.iter().all(|(radical, _)| radical & IMAGINARY == 0)
    }

    /// True for exactly one of x and −x, unless x is zero. For a single real term it is the sign.
    pub(crate) fn leads_negative(&self) -> bool {
        self.0.first().is_some_and(|(_, factor)| factor.is_negative())
    }

    /// Whether arithmetic on this number stays quick, and its products stay within the range of `f64`.
    pub(crate) fn is_manageable(&self) -> bool {
        const MAX_BITS: u64 = 400;
        const MAX_INDEPENDENT_ROOTS: usize = 5;
        let mut independent: Vec<u128> = Vec::new();
        let mut total_bits = 0;
        for (radical, factor) in &self.0 {
            let bits = factor.bits() + u64::from(radical.count_ones()) * 5;
            total_bits += bits;
            let reduced = independent.iter().fold(*radical, |radical, known| radical.min(radical ^ known));
            if reduced != 0 {
                independent.push(reduced);
            }
            if bits > MAX_BITS || total_bits > 4 * MAX_BITS || independent.len() > MAX_INDEPENDENT_ROOTS {
                return false;
            }
        }
        true
    }

    /// The work of multiplying by this number, in units of one small term.
    pub(crate) fn cost(&self) -> usize {
        self.0.iter().map(|(_, factor)| factor.bits().div_ceil(32) as usize).sum()
    }

    /// (a, b) with self = a + b·√p, where p is the radicand of `bit` and occurs in neither.
    fn split(&self, bit: u128) -> (Self, Self) {
        let part = |wanted| self.0.iter().filter(move |term| term.0 & bit == wanted).map(|t| (t.0 & !bit, t.1.clone()));
        (Self(part(0).collect()), Self(part(bit).collect()))
    }

    /// The image under √p ↦ −√p, where p is the radicand of `bit`.
    fn reflected(&self, bit: u128) -> Self {
        Self(
            self.0
                .iter()
                .map(|(r, factor)| (*r, if r & bit == 0 { factor.clone() } else { factor.negated() }))
                .collect(),
        )
    }

    /// This number with every choice of sign for its square roots, of which the first few count.
    pub(super) fn conjugates(&self) -> Vec<Self> {
        const MOST_FLIPPED: usize = 5;
        let bits = (0..u128::BITS).map(|place| 1 << place).filter(|bit| self.radicals() & bit != 0).take(MOST_FLIPPED);
        bits.fold(vec![self.clone()], |all, bit| all.into_iter().flat_map(|one| [one.reflected(bit), one]).collect())
    }

    fn radicals(&self) -> u128 {
        self.0.iter().fold(0, |all, term| all | term.0)
    }

    pub(crate) fn re(&self) -> Self {
        self.split(IMAGINARY).0
    }

    pub(crate) fn im(&self) -> Self {
        self.split(IMAGINARY).1
    }

    pub(crate) fn conj(&self) -> Self {
        self.reflected(IMAGINARY)
    }

    /// `None` for zero.
    pub(crate) fn inverse(&self) -> Option<Self> {
        match &self.0[..] {
            [] => None,
            [(radical, factor)] => Some(Self::term(*radical, times_square(factor.clone(), *radical).reciprocal())),
            _ => {
                let partner = self.reflected(1 << self.radicals().ilog2());
                Some(&partner * &(self * &partner).inverse()?)
            }
        }
    }

    /// The principal square root, if it is one of our numbers.
    pub(crate) fn sqrt(&self) -> Option<Self> {
        let root = match &self.0[..] {
            [] => Self::ZERO,
            [(0, rational)] => Self::rational_sqrt(rational)?,
            _ => self.denested_sqrt()?,
        };
        let value = root.to_complex();
        Some(if value.re < 0.0 || (value.re == 0.0 && value.im < 0.0) { -&root } else { root })
    }

    fn rational_sqrt(rational: &Rational) -> Option<Self> {
        let (numerator, denominator) = rational.to_big().into_raw();
        let mut radical = u128::from(numerator.is_negative());
        let mut rest = numerator.abs() * &denominator;
        let mut outside = BigInt::one();
        for (bit, &prime) in RADICANDS.iter().enumerate().skip(1) {
            if rest.is_one() {
                break;
            }
            while (&rest % prime).is_zero() {
                rest /= prime;
                radical ^= 1 << bit;
                if radical & (1 << bit) == 0 {
                    outside *= prime;
                }
            }
        }
        let root = rest.sqrt();
        (&root * &root == rest)
            .then(|| Self::term(radical, Rational::from_big(BigRational::new(outside * root, denominator))))
    }

    /// √(a + b√p) = x + b√p/2x, where 2x² = a + √(a² − pb²).
    fn denested_sqrt(&self) -> Option<Self> {
        let bit = 1 << self.radicals().ilog2();
        let (a, _) = self.split(bit);
        let norm = self * &self.reflected(bit);
        let root = Some(norm).filter(Self::is_manageable)?.sqrt().filter(|root| root.radicals() < bit)?;
        let half = Self::ratio(1, 2);
        let x = Some(&(&a + &root) * &half).filter(Self::is_manageable)?.sqrt()?;
        Some(&x + &(&(&(self - &a) * &half) * &x.inverse()?))
    }

    pub(crate) fn to_complex(&self) -> Complex64 {
        let mut sum = Complex64::new(0.0, 0.0);
        for (radical, factor) in &self.0 {
            let radicand: f64 = radicands(radical & !IMAGINARY).map(|prime| prime as f64).product();
            let part = if radical & IMAGINARY == 0 { &mut sum.re } else { &mut sum.im };
            *part += factor.to_f64() * radicand.sqrt();
        }
        sum
    }
}

impl From<i64> for Number {
    fn from(integer: i64) -> Self {
        Self::ratio(integer, 1)
    }
}

impl Add for &Number {
    type Output = Number;

    fn add(self, other: Self) -> Number {
        let mut sum = self.clone();
        for (radical, factor) in &other.0 {
            sum.add_term(*radical, factor.clone());
        }
        sum
    }
}

impl Sub for &Number {
    type Output = Number;

    fn sub(self, other: Self) -> Number {
        self + &-other
    }
}

impl Neg for &Number {
    type Output = Number;

    fn neg(self) -> Number {
        Number(self.0.iter().map(|(radical, factor)| (*radical, factor.negated())).collect())
    }
}

impl Mul for &Number {
    type Output = Number;

    fn mul(self, other: Self) -> Number {
        if let ([(r, a)], [(s, b)]) = (&self.0[..], &other.0[..]) {
            return Number(vec![(r ^ s, times_square(a.times(b), r & s))]);
        }
        let mut product = Number::ZERO;
        for (r, a) in &self.0 {
            for (s, b) in &other.0 {
                product.add_term(r ^ s, times_square(a.times(b), r & s));
            }
        }
        product
    }
}

/// Writes Σ number × factors in the grammar of declarations. Empty factors stand for 1.
pub(crate) fn write_sum<'a>(terms: impl IntoIterator<Item = (&'a Number, String)>) -> String {
    let mut text = String::new();
    for (number, factors) in terms {
        for (radical, rational) in &number.0 {
            text += match (text.is_empty(), rational.is_negative()) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &write_magnitude(*radical, rational, &factors);
        }
    }
    if text.is_empty() { "0".to_owned() } else { text }
}

fn write_magnitude(radical: u128, rational: &Rational, factors: &str) -> String {
    let (numerator, denominator) = rational.to_big().abs().into_raw();
    let radicand: BigInt = radicands(radical & !IMAGINARY).product();
    let root = format!("sqrt({radicand})");
    let root_divides = !radicand.is_one() && radicand == denominator;
    let above = [
        (!numerator.is_one()).then(|| numerator.to_string()),
        (radical & IMAGINARY != 0).then(|| "i".to_owned()),
        (!radicand.is_one() && !root_divides).then(|| root.clone()),
        (!factors.is_empty()).then(|| factors.to_owned()),
    ];
    let above = above.into_iter().flatten().reduce(|a, b| format!("{a}*{b}")).unwrap_or_else(|| "1".to_owned());
    match (root_divides, denominator.is_one()) {
        (true, _) => format!("{above}/{root}"),
        (false, true) => above,
        (false, false) => format!("{above}/{denominator}"),
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&write_sum([(self, String::new())]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn root(radicand: i64) -> Number {
        Number::from(radicand).sqrt().unwrap()
    }

    #[test]
    fn radicals_multiply_and_cancel_exactly() {
        assert_eq!(&root(6) * &root(-10), &(&Number::i() * &root(15)) * &Number::from(2));
        assert!((&root(8) - &(&root(2) + &root(2))).is_zero());
    }

    #[test]
    fn a_sum_of_radicals_has_an_inverse() {
        let number = &(&(&root(2) + &root(-3)) + &root(35)) + &Number::ratio(1, 7);
        assert!((&number * &number.inverse().unwrap()).is_one());
        assert_eq!(Number::ZERO.inverse(), None);
    }

    #[test]
    fn square_roots_are_denested_where_they_can_be() {
        for number in [&root(2) + &root(3), &Number::one() + &Number::i(), &(&root(5) + &root(-7)) + &root(2)] {
            assert_eq!((&number * &number).sqrt(), Some(number));
        }
        assert_eq!(root(2).sqrt(), None);
        assert_eq!((&Number::one() + &root(2)).sqrt(), None);
    }

    #[test]
    fn large_numbers_do_not_overflow() {
        let large = Number::from(i64::MIN);
        let cube = &(&large * &large) * &large;
        assert_eq!(cube.to_complex().re, -(2f64.powi(189)));
        assert_eq!(&(&cube * &large.inverse().unwrap()) * &large.inverse().unwrap(), large);
        assert!((&(&cube + &Number::one()) - &cube).is_one());
    }

    #[test]
    fn numbers_are_written_in_the_grammar() {
        assert_eq!(root(2).inverse().unwrap().to_string(), "1/sqrt(2)");
        assert_eq!((&Number::ratio(-3, 4) - &root(-12)).to_string(), "-3/4 - 2*i*sqrt(3)");
    }
}
