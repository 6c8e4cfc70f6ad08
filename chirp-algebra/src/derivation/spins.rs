//! Systems of named spins.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::Ident;

use super::default_hamiltonian::DefaultHamiltonian;
use super::frame::Frame;
use super::hamiltonian::{self, Hamiltonian};
use super::listed::Subalgebra;
use super::{Derivation, propagator};
use crate::exact::{Combination, Polynomial, Vector};
use crate::lie::Algebra;
use crate::spin::{
    Packing, Product, ProductBasis, Reach, Spin, SpinAlgebra, Style, basis_size, check_spin_names, from_ladder,
    ladder_class, write_product,
};
use crate::syntax::{Basis, Body, Evaluator, Expression, Extent, Keyed, Parameter};
use crate::tables::{Generators, MoleculeError, Space, Tables, Term, product_generators};

/// The most operators in a declared system.
const MAX_OPERATORS: usize = 10_000;

/// The most exact brackets of a term with a product, and the most entries of a change to ladder products.
const MAX_WORK: usize = 500_000;

const WAYS_OUT: &str = "keep only what `reachable_from: [operators]` reaches (exact), keep products of at most \
                        `max_spins: k` spins (approximate), or build the system at run time";

/// The spins and their Hamiltonian.
struct System {
    algebra: SpinAlgebra,
    packing: Packing,
    parameters: Vec<Parameter>,
    hamiltonian: Hamiltonian<Product>,
    terms: Vec<Term<Product>>,
    coefficients: Vec<Polynomial>,
    /// The `spins` key, at which errors of size point.
    key: Extent,
}

/// The working basis, and the declared one within it.
struct Bases {
    working: ProductBasis,
    labels: Vec<String>,
    operators: Vec<Combination<Product>>,
    duals: BTreeMap<Product, Vector>,
    is_algebra: bool,
    ladder_generators: Option<Generators>,
}

pub(super) fn derive(body: &Body, spins: &Keyed<Vec<(Ident, u32, Extent)>>) -> syn::Result<Derivation> {
    if let Some(key) = Keyed::key(&body.commutators) {
        return Err(syn::Error::new(key.span(), "the commutators of named spins are known; remove `commutators`"));
    }
    let system = System::new(body, spins)?;
    let bases = match &body.basis {
        None | Some(Keyed { value: Basis::Cartesian, .. }) => system.products(body, Style::Cartesian)?,
        Some(Keyed { value: Basis::Ladder, .. }) => system.products(body, Style::Ladder)?,
        Some(Keyed { key, value: Basis::Listed(listed) }) => {
            system.subalgebra(body, key.span().into(), Some(listed))?
        }
        Some(Keyed { key, value: Basis::Closure }) => system.subalgebra(body, key.span().into(), None)?,
    };
    let System { algebra, parameters, terms, coefficients, .. } = system;
    let Bases { working, labels, operators, duals, is_algebra, ladder_generators } = bases;
    let generators = product_generators(&algebra, &working, &terms, Style::Cartesian);
    let is_realified = terms.iter().any(|term| term.imaginary);
    let is_real = !is_realified && operators.iter().all(Combination::is_real);
    let frame = Frame { algebra, terms: terms.clone(), operators, duals };
    let declared = frame.declared_basis(|product| working.index(product));
    let tables = Tables::new(generators, Space::Spins { basis: working, terms }, is_realified, declared);
    let brackets = Box::new(frame);
    Ok(Derivation {
        parameters,
        labels,
        is_real,
        tables,
        coefficients,
        is_algebra,
        wei_norman: None,
        brackets,
        ladder_generators,
    })
}

impl System {
    fn new(body: &Body, declared: &Keyed<Vec<(Ident, u32, Extent)>>) -> syn::Result<Self> {
        let key = Extent::from(declared.key.span());
        let mut spins = Vec::new();
        let mut packing = None;
        for (name, twice_spin, extent) in &declared.value {
            let spin = Spin { name: name.to_string(), twice_spin: *twice_spin };
            spin.check().map_err(|message| extent.error(message))?;
            spins.push(spin);
            let names: Vec<_> = spins.iter().map(|spin| spin.name.as_str()).collect();
            check_spin_names(&names).map_err(|message| syn::Error::new(name.span(), message))?;
            packing = Some(Packing::new(&spins).ok_or_else(|| key.error(MoleculeError::TooManySpins))?);
        }
        let packing = packing.ok_or_else(|| key.error("name at least one spin, as in `spins: [P = 1/2]`"))?;
        let is_products =
            body.basis.as_ref().is_none_or(|basis| matches!(basis.value, Basis::Cartesian | Basis::Ladder));
        let size = basis_size(&spins, body.max_spins.as_ref().map(|most| most.value));
        if is_products && body.reachable_from.is_none() && size > MAX_OPERATORS as f64 {
            let size = if size < 1e15 { format!("{size}") } else { format!("{size:.1e}") };
            return Err(
                key.error(format!("the basis has {size} operators, and the limit is {MAX_OPERATORS}; {WAYS_OUT}"))
            );
        }
        if is_products {
            propagator::check_size(body, size as usize)?;
        }

        let algebra = SpinAlgebra::new(&spins);
        let (parameters, hamiltonian, extent) = match &body.hamiltonian {
            None => {
                let default = DefaultHamiltonian::new(body, &spins, declared.key.span())?;
                hamiltonian::check_parameters(&default.parameters, &algebra)?;
                (default.parameters, default.hamiltonian, key)
            }
            Some(Keyed { value: own, .. }) => {
                if let Some(key) = Keyed::key(&body.couplings).or(Keyed::key(&body.channels)) {
                    let message = format!("`{key}` shapes the default Hamiltonian; remove it or `hamiltonian`");
                    return Err(syn::Error::new(key.span(), message));
                }
                hamiltonian::check_parameters(&own.parameters, &algebra)?;
                (own.parameters.clone(), evaluate(&algebra, &own.parameters, &own.expression)?, own.expression.extent)
            }
        };
        let (terms, coefficients) = hamiltonian::split(&hamiltonian, extent)?;
        let work = terms.iter().map(|Term { operator, .. }| {
            let local = operator.spins().map(|spin| spins[spin].operators()).fold(1, usize::saturating_mul);
            local.min(MAX_OPERATORS).saturating_add(algebra.bracket_cost(operator, operator))
        });
        if work.fold(0, usize::saturating_add) > MAX_WORK {
            return Err(extent.error("the Hamiltonian has too many terms that act on many spins, or on large ones"));
        }
        Ok(Self { algebra, packing, parameters, hamiltonian, terms, coefficients, key })
    }

    fn reachable(&self, seeds: &[Product], style: Style, max_spins: Option<usize>) -> Option<ProductBasis> {
        let terms: BTreeSet<_> = self.terms.iter().map(|term| &term.operator).collect();
        let reach = Reach { terms: terms.into_iter().collect(), style, max_spins, limit: MAX_OPERATORS };
        ProductBasis::reachable(&self.algebra, self.packing.clone(), seeds, &reach)
    }

    fn working_products(&self, body: &Body, style: Style) -> syn::Result<ProductBasis> {
        let max_spins = body.max_spins.as_ref().map(|most| most.value);
        let Some(Keyed { key, value: initial }) = &body.reachable_from else {
            return Ok(ProductBasis::up_to(self.packing.clone(), max_spins));
        };
        let evaluator = Evaluator::new(&self.algebra, &[]);
        let mut seeds = Vec::new();
        for expression in initial {
            seeds.extend(evaluator.rounded(expression)?.into_iter().filter_map(|(product, _)| product));
            if let Some(most) = max_spins.filter(|most| seeds.iter().any(|seed| seed.0.len() > *most)) {
                return Err(expression
                    .extent
                    .error(format!("this has a product of more than `max_spins: {most}` spins")));
            }
        }
        if seeds.is_empty() {
            return Err(syn::Error::new(key.span(), "give at least one operator to start from"));
        }
        self.reachable(&seeds, style, max_spins).ok_or_else(|| {
            let message = format!(
                "more than the limit of {MAX_OPERATORS} operators are reachable; keep products of at most \
                 `max_spins: k` spins (approximate), or build the system at run time"
            );
            syn::Error::new(key.span(), message)
        })
    }

    fn products(&self, body: &Body, style: Style) -> syn::Result<Bases> {
        let working = self.working_products(body, style)?;
        let products: Vec<_> = (0..working.len()).map(|index| working.product(index)).collect();
        let mut order: Vec<_> = (0..products.len()).collect();
        let mut ladder_generators = None;
        if style == Style::Ladder {
            let transverse = |product: &Product| product.0.iter().filter(|factor| factor.1.component != 0).count();
            if products.iter().map(|product| 1 << transverse(product)).sum::<usize>() > MAX_WORK {
                return Err(self.key.error("these ladder products span too many spins; write `basis: cartesian`"));
            }
            // Lowering, diagonal, raising: the order in which the Wei-Norman equations are block-triangular.
            order.sort_by_key(|&index| ladder_class(&products[index]));
            ladder_generators = Some(product_generators(&self.algebra, &working, &self.terms, style).reordered(&order));
        }
        let declared = order.iter().map(|&index| &products[index]);
        let labels = declared.clone().map(|product| write_product(&self.algebra.spins, product, style)).collect();
        let expand = |product: &Product| match style {
            Style::Cartesian => Combination::unit(product.clone()),
            Style::Ladder => from_ladder(product),
        };
        let operators: Vec<_> = declared.map(expand).collect();
        // The change of basis is unitary.
        let mut duals: BTreeMap<Product, Vector> = BTreeMap::new();
        for (index, operator) in operators.iter().enumerate() {
            for (product, number) in operator {
                duals.entry(product.clone()).or_default().add_term(index, number.conj());
            }
        }
        Ok(Bases { is_algebra: working.keys.is_none(), working, labels, operators, duals, ladder_generators })
    }

    /// The `listed` basis, or else the closure of the Hamiltonian.
    fn subalgebra(&self, body: &Body, key: Extent, listed: Option<&[Expression]>) -> syn::Result<Bases> {
        if let Some(key) = Keyed::key(&body.reachable_from).or(Keyed::key(&body.max_spins)) {
            return Err(syn::Error::new(key.span(), format!("`{key}` restricts only a `cartesian` or `ladder` basis")));
        }
        let subalgebra = match listed {
            Some(listed) => Subalgebra::listed(&self.algebra, listed, key)?,
            None => Subalgebra::closure(&self.algebra, &self.hamiltonian, key)?,
        };
        self.check_holds_hamiltonian(body, key, &subalgebra)?;
        let Subalgebra { labels, operators, span } = subalgebra;
        let seeds: Vec<_> = operators.iter().flat_map(Combination::keys).cloned().collect();
        let working = self.reachable(&seeds, Style::Cartesian, None).ok_or_else(|| {
            key.error(format!("this basis moves through more than the limit of {MAX_OPERATORS} product operators"))
        })?;
        let products = (0..working.len()).map(|index| working.product(index));
        let duals = products.map(|product| (product.clone(), span.dual(&product))).collect();
        Ok(Bases { working, labels, operators, duals, is_algebra: true, ladder_generators: None })
    }

    fn check_holds_hamiltonian(&self, body: &Body, key: Extent, basis: &Subalgebra) -> syn::Result<()> {
        let Some(missing) = basis.lacks(&self.algebra, &self.hamiltonian) else { return Ok(()) };
        let Some(Keyed { value: own, .. }) = &body.hamiltonian else {
            let message =
                format!("the default Hamiltonian needs `{missing}`; add it to the basis, or declare a `hamiltonian`");
            return Err(key.error(message));
        };
        let lacks =
            |term: &Expression| basis.lacks(&self.algebra, &evaluate(&self.algebra, &own.parameters, term).ok()?);
        let culprit = own.expression.first_term(|term| lacks(term).is_some());
        let missing = lacks(culprit).unwrap_or(missing);
        Err(culprit.extent.error(format!("this term is outside the basis; add `{missing}`, or write `basis: closure`")))
    }
}

/// The value of `expression`, without its multiple of the identity.
fn evaluate(
    algebra: &SpinAlgebra,
    parameters: &[Parameter],
    expression: &Expression,
) -> syn::Result<Hamiltonian<Product>> {
    let value = Evaluator::new(algebra, parameters).evaluate(expression)?;
    Ok(value.filter_map_keys(|(product, monomial)| Some((product.clone()?, monomial.clone()))))
}
