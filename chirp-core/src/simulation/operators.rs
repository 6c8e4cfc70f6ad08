//! A user's operators, spread over the working bases of a model's parts.

use std::collections::BTreeMap;

use chirp_algebra::tables::{Product, Sites};
use nalgebra::DVector;
use num_complex::Complex64;

use crate::model::{Products, Sparse, nonzero, transform, whole_text};
use crate::{Error, Model, Result, check};

#[derive(Clone, Debug)]
pub(super) enum Initial {
    Text(String),
    Equilibrium,
    Declared(DVector<Complex64>),
}

/// A state, or the weights that make an observable's value from a state.
#[derive(Debug, Default)]
pub(crate) struct Spread {
    /// Of half the identity, where the basis lacks it.
    pub(crate) identity: Complex64,
    /// What lies within one part, by part.
    pub(crate) local: BTreeMap<usize, Sparse>,
    /// Products across parts: the part and working operator of each factor, and the coefficient.
    pub(crate) joint: Vec<(Vec<(usize, usize)>, Complex64)>,
}

impl Spread {
    pub(super) fn initial(model: &Model, initial: &Initial) -> Result<Self> {
        let declared = match initial {
            Initial::Text(text) if model.sites().is_some() => {
                let outside = || whole_text(text, "part of it lies outside this system's basis");
                return Self::of_products(model, model.products(text)?).ok_or_else(outside);
            }
            Initial::Text(text) => nonzero(text, model.parts[0].tables().parse_declared(text))?,
            Initial::Equilibrium => {
                let has_one = !model.spins.is_empty() && model.with_identity().is_none();
                let problem =
                    "can be the equilibrium only for spins without `levels` or `lindblad`, whose basis holds it";
                let spread = Self::of_products(model, model.equilibrium()).filter(|_| has_one);
                return spread.ok_or_else(|| Error::invalid("initial", problem));
            }
            Initial::Declared(coefficients) => {
                let dimension = declared_dimension(model, "initial")?;
                if coefficients.len() != dimension {
                    let problem = format!("has {} coefficients for a basis of {dimension}", coefficients.len());
                    return Err(Error::invalid("initial", problem));
                }
                coefficients.iter().try_for_each(|value| check::finite("initial", value.l1_norm()).map(drop))?;
                coefficients.iter().copied().enumerate().collect()
            }
        };
        let to_working = model.parts[0].tables().to_working();
        Ok(Self::within_one_part(transform(to_working, false, &declared)))
    }

    /// One for each text, or else one for each operator of the declared basis.
    pub(super) fn observables(model: &Model, texts: &[String]) -> Result<Vec<Self>> {
        let of_declared =
            |weights: &Sparse| Self::within_one_part(transform(model.parts[0].tables().to_declared(), true, weights));
        if texts.is_empty() {
            let units = (0..declared_dimension(model, "observe")?).map(|index| vec![(index, Complex64::ONE)]);
            return Ok(units.map(|unit| of_declared(&unit)).collect());
        }
        let observable = |text: &String| {
            if let Some(sites) = model.sites() {
                return Self::observed_products(model, &sites, text);
            }
            let terms = nonzero(text, model.parts[0].tables().parse_declared(text))?;
            let norm: f64 = terms.iter().map(|term| term.1.norm_sqr()).sum();
            Ok(of_declared(&terms.into_iter().map(|(index, value)| (index, value.conj() / norm)).collect()))
        };
        texts.iter().map(observable).collect()
    }

    /// Whether every coefficient is real: over a Hermitian basis, whether the operator is Hermitian.
    pub(crate) fn is_real(&self) -> bool {
        let local = self.local.values().flatten().map(|term| term.1);
        local.chain(self.joint.iter().map(|term| term.1)).chain([self.identity]).all(|value| value.im == 0.0)
    }

    fn within_one_part(terms: Sparse) -> Self {
        Self { local: BTreeMap::from([(0, terms)]), ..Self::default() }
    }

    /// `None` if a product lies outside the basis.
    fn of_products(model: &Model, products: Products) -> Option<Self> {
        let mut spread = Self::default();
        products.into_iter().all(|(product, value)| spread.add(model, &product, value)).then_some(spread)
    }

    fn observed_products(model: &Model, sites: &Sites, text: &str) -> Result<Self> {
        let terms = model.products(text)?;
        let norm = model.mean_square(&terms);
        let mut spread = Self::default();
        for (product, value) in &terms {
            // The state has nothing outside the basis, so a term there reads as zero.
            spread.add(model, product, value.conj() * sites.mean_square(product) / norm);
        }
        Ok(spread)
    }

    /// Returns whether the product is in the basis.
    fn add(&mut self, model: &Model, product: &Product, value: Complex64) -> bool {
        if let Some(tables) = model.with_identity() {
            let operator = tables.operator_index(product);
            self.local.entry(0).or_default().extend(operator.map(|operator| (operator, value)));
            return operator.is_some();
        }
        let mut by_part = BTreeMap::<usize, Vec<_>>::new();
        for &(spin, tensor) in &product.0 {
            let (part, local) = model.locate(spin);
            by_part.entry(part).or_default().push((local, tensor));
        }
        let index = |(part, factors): (usize, Vec<_>)| {
            Some((part, model.parts[part].tables().operator_index(&Product(factors))?))
        };
        let Some(factors) = by_part.into_iter().map(index).collect::<Option<Vec<_>>>() else { return false };
        match factors[..] {
            [] => self.identity += value,
            [(part, operator)] => self.local.entry(part).or_default().push((operator, value)),
            _ => self.joint.push((factors, value)),
        }
        true
    }
}

fn declared_dimension(model: &Model, quantity: &'static str) -> Result<usize> {
    if !model.is_declared {
        return Err(Error::invalid(quantity, "must name operators, since this model has no declared basis"));
    }
    Ok(model.parts[0].tables().declared_dimension())
}
