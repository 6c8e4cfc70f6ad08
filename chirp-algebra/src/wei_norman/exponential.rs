//! exp(g·ad X) in closed form, from the minimal polynomial of ad X.
//!
//! Each column is worked out from the factor of that polynomial which annihilates its own basis operator. Those
//! factors are short, and few differ.

use std::collections::BTreeMap;

use super::Obstacle;
use crate::exact::{Echelon, Insertion, Number, Vector, roots};
use crate::graph::Function;
use crate::lie::Structure;

/// The highest degree whose roots are sought.
const MAX_DEGREE: usize = 24;

/// The most products of two numbers in all the exponentials of one algebra.
const MAX_WORK: usize = 300_000;

/// The function g^`power` · exp(`rate`·g), times any cosh or sinh of a multiple of g.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mode {
    pub(super) power: usize,
    pub(super) rate: Number,
    pub(super) hyperbolic: Option<(Function, Number)>,
}

/// A matrix that depends on g: for each mode, the (row, column, value) entries that it multiplies.
pub(super) type Exponential = BTreeMap<Mode, Vec<(usize, usize, Number)>>;

/// exp(g·x) modulo a polynomial in x: for each mode, the coefficients of the powers of x.
type Remainder = Vec<(Mode, Vector)>;

pub(super) struct Exponentiator<'a> {
    structure: &'a Structure,
    remainders: BTreeMap<Vec<Number>, Option<Remainder>>,
    work: usize,
}

impl<'a> Exponentiator<'a> {
    pub(super) fn new(structure: &'a Structure) -> Self {
        Self { structure, remainders: BTreeMap::new(), work: 0 }
    }

    pub(super) fn exponential(&mut self, operator: usize) -> Result<Exponential, Obstacle> {
        let ad = self.structure.ad(operator);
        let mut exponential = Exponential::new();
        for column in 0..ad.len() {
            let (images, polynomial) = self.minimal_polynomial(&ad, column)?.ok_or(Obstacle::NoClosedForm(operator))?;
            let remainder = self.remainders.entry(polynomial).or_insert_with_key(|polynomial| remainder(polynomial));
            for (mode, coefficients) in remainder.as_ref().ok_or(Obstacle::NoClosedForm(operator))? {
                let entries = coefficients.linear(|&power| &images[power]);
                let entries = entries.iter().map(|(&row, number)| (row, column, number.clone()));
                exponential.entry(mode.clone()).or_default().extend(entries);
            }
        }
        Ok(exponential)
    }

    /// The independent images of a basis operator under the powers of `ad`, and the polynomial that annihilates it.
    fn minimal_polynomial(&mut self, ad: &[Vector], start: usize) -> Result<Option<Krylov>, Obstacle> {
        let (mut span, mut images, mut image) = (Echelon::new(), Vec::new(), Vector::unit(start));
        while images.len() <= MAX_DEGREE {
            self.work +=
                image.iter().map(|(&key, number)| number.cost() * (ad[key].len() + images.len())).sum::<usize>();
            if self.work > MAX_WORK {
                return Err(Obstacle::TooDense);
            }
            if let Insertion::Dependent(coordinates) = span.insert(&image).map_err(|_| Obstacle::TooDense)? {
                let lower = (0..images.len()).map(|power| coordinates.get(&power).map_or(Number::ZERO, |c| -c));
                return Ok(Some((images, lower.chain([Number::one()]).collect())));
            }
            let next = image.linear(|&key| &ad[key]);
            images.push(std::mem::replace(&mut image, next));
        }
        Ok(None)
    }
}

/// Some vectors, and the coefficients of a polynomial.
type Krylov = (Vec<Vector>, Vec<Number>);

/// The combination of modes whose derivatives at g = 0 are the powers of x.
fn remainder(polynomial: &[Number]) -> Option<Remainder> {
    let modes = modes(roots(polynomial)?);
    let mut derivatives = Echelon::new();
    for mode in &modes {
        derivatives.insert(&(0..modes.len()).map(|order| (order, mode.derivative(order))).collect()).ok()?;
    }
    let mut remainder: Remainder = modes.into_iter().map(|mode| (mode, Vector::default())).collect();
    for power in 0..remainder.len() {
        for (&mode, number) in &derivatives.dual(&power) {
            remainder[mode].1.add_term(power, number.clone());
        }
    }
    Some(remainder)
}

/// One mode for each root. Mirror images pair up as cosh and sinh, which keeps a Hermitian basis real.
fn modes(mut roots: Vec<Number>) -> Vec<Mode> {
    roots.sort();
    let runs = roots.chunk_by(|a, b| a == b);
    let repeats: Vec<_> = runs.flat_map(|run| run.iter().enumerate()).collect();
    let mode = |&(power, root): &(usize, &Number)| {
        let mirror = if root.re().is_zero() { -root } else { -&root.conj() };
        if root.is_zero() || !repeats.contains(&(power, &mirror)) {
            return Mode { power, rate: root.clone(), hyperbolic: None };
        }
        let half = &(root - &mirror) * &Number::ratio(1, 2);
        let rate = root - &half;
        let hyperbolic = if half.leads_negative() { (Function::Sinh, -&half) } else { (Function::Cosh, half) };
        Mode { power, rate, hyperbolic: Some(hyperbolic) }
    };
    repeats.iter().map(mode).collect()
}

impl Mode {
    /// The derivative of this order at g = 0.
    fn derivative(&self, order: usize) -> Number {
        let Some(rest) = order.checked_sub(self.power) else { return Number::ZERO };
        let falling = (rest + 1..=order).fold(Number::one(), |product, k| &product * &Number::from(k as i64));
        let at = |rate: &Number| (0..rest).fold(falling.clone(), |product, _| &product * rate);
        let Some((function, half)) = &self.hyperbolic else { return at(&self.rate) };
        let (upper, lower) = (at(&(&self.rate + half)), at(&(&self.rate - half)));
        &if *function == Function::Cosh { &upper + &lower } else { &upper - &lower } * &Number::ratio(1, 2)
    }
}
