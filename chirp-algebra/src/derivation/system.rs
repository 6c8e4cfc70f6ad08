//! Systems of named spins and levels: their Hamiltonian and dissipators, before a basis is chosen.

use proc_macro2::Ident;

use super::default_hamiltonian::DefaultHamiltonian;
use super::hamiltonian::{self, Hamiltonian};
use super::lindblad::{Dissipation, join_parameters};
use super::{propagator, sites};
use crate::exact::{Number, Polynomial};
use crate::lie::Algebra;
use crate::spin::{Packing, Product, Sites, SpinAlgebra, Tensor};
use crate::syntax::{Basis, Body, Evaluator, Expression, Extent, Keyed, Parameter, Value};
use crate::tables::Term;

/// The most operators in a declared system.
pub(super) const MAX_OPERATORS: usize = 10_000;

/// The most exact brackets of a term with a product, and the most entries of a change to ladder products.
pub(super) const MAX_WORK: usize = 500_000;

const WAYS_OUT: &str = "keep only what `reachable_from: [operators]` reaches (exact), keep products of at most \
                        `max_spins: k` spins (approximate), or build the system at run time";

pub(super) struct System {
    pub(super) algebra: SpinAlgebra,
    pub(super) packing: Packing,
    pub(super) parameters: Vec<Parameter>,
    /// Without its trace, which moves nothing.
    pub(super) hamiltonian: Hamiltonian<Product>,
    pub(super) terms: Vec<Term<Product>>,
    pub(super) coefficients: Vec<Polynomial>,
    pub(super) dissipation: Dissipation,
    pub(super) has_identity: bool,
    /// The `spins` or `levels` key, at which errors of size point.
    pub(super) key: Extent,
}

impl System {
    pub(super) fn new(body: &Body, key: Extent) -> syn::Result<Self> {
        check_keys(body)?;
        let packing = sites::read(body, key)?;
        check_size(body, &packing.sites, key)?;
        let algebra = SpinAlgebra::new(packing.sites.clone());
        let (mut parameters, mut hamiltonian) = match &body.hamiltonian {
            Some(own) => (own.value.parameters.clone(), Hamiltonian::default()),
            None if body.spins.is_none() => Default::default(),
            None => DefaultHamiltonian::new(body, &algebra.sites.spins, key.0)
                .map(|default| (default.parameters, default.hamiltonian))?,
        };
        if let Some(lindblad) = &body.lindblad {
            join_parameters(&mut parameters, &lindblad.value.parameters);
        }
        hamiltonian::check_parameters(&parameters, &algebra)?;
        let mut extent = key;
        if let Some(Keyed { value: own, .. }) = &body.hamiltonian {
            let value = Evaluator::new(&algebra, &parameters).evaluate(&own.expression)?;
            if let Some(key) = body.keeps_identity() {
                check_hermitian(&algebra, &parameters, &own.expression, &value, key)?;
            }
            (hamiltonian, extent) = (traceless(&value), own.expression.extent);
        }
        let dissipation = match &body.lindblad {
            Some(lindblad) => Dissipation::new(&algebra, &parameters, lindblad)?,
            None => hamiltonian::check_moves(&hamiltonian, extent).map(|()| Dissipation::default())?,
        };
        let (mut terms, mut coefficients) = hamiltonian::split(&hamiltonian, extent)?;
        complete_rotations(&algebra.sites, &mut terms, &mut coefficients);
        let work = terms.iter().map(|Term { operator, .. }| {
            let local = operator.sites().map(|site| algebra.sites.operators(site)).fold(1, usize::saturating_mul);
            local.min(MAX_OPERATORS).saturating_add(algebra.bracket_cost(operator, operator))
        });
        if work.fold(0, usize::saturating_add) > MAX_WORK {
            return Err(extent.error("the Hamiltonian has too many terms that act on many spins, or on large ones"));
        }
        let has_identity = body.keeps_identity().is_some();
        Ok(Self { algebra, packing, parameters, hamiltonian, terms, coefficients, dissipation, has_identity, key })
    }
}

/// Refuses keys that do not go together.
fn check_keys(body: &Body) -> syn::Result<()> {
    let refuse = |key: &Ident, message: String| Err(syn::Error::new(key.span(), message));
    if let Some(key) = Keyed::key(&body.commutators) {
        let sites = if body.spins.is_some() { "spins" } else { "levels" };
        return refuse(key, format!("the commutators of named {sites} are known; remove `commutators`"));
    }
    match Keyed::key(&body.couplings).or(Keyed::key(&body.channels)) {
        Some(key) if body.spins.is_none() => return refuse(key, format!("`{key}` needs named spins; remove it")),
        Some(key) if body.hamiltonian.is_some() => {
            return refuse(key, format!("`{key}` shapes the default Hamiltonian; remove it or `hamiltonian`"));
        }
        _ => {}
    }
    let Some(levels) = Keyed::key(&body.levels) else { return Ok(()) };
    if let Some(key) = Keyed::key(&body.reachable_from).or(Keyed::key(&body.max_spins)) {
        return refuse(key, format!("`{key}` does not go with `levels`; remove it, or write `basis: closure`"));
    }
    if body.spins.is_none() && body.hamiltonian.is_none() && body.lindblad.is_none() {
        let example = "`hamiltonian: |w: complex| w*E_G + conj(w)*G_E`";
        return refuse(levels, format!("levels have no default Hamiltonian; declare one, as in {example}"));
    }
    Ok(())
}

fn check_size(body: &Body, sites: &Sites, key: Extent) -> syn::Result<()> {
    if body.basis.as_ref().is_some_and(|basis| !matches!(basis.value, Basis::Cartesian | Basis::Ladder)) {
        return Ok(());
    }
    let identity = f64::from(body.keeps_identity().is_some());
    let size = sites.basis_size(body.max_spins.as_ref().map(|most| most.value)) + identity;
    if body.reachable_from.is_none() && size > MAX_OPERATORS as f64 {
        let size = if size < 1e15 { format!("{size}") } else { format!("{size:.1e}") };
        let advice = if body.levels.is_some() { "use fewer spins or levels" } else { WAYS_OUT };
        return Err(key.error(format!("the basis has {size} operators, and the limit is {MAX_OPERATORS}; {advice}")));
    }
    propagator::check_size(body, size as usize)
}

pub(super) fn traceless(value: &Value<Product>) -> Hamiltonian<Product> {
    value.filter_map_keys(|(product, monomial)| Some((product.clone()?, monomial.clone())))
}

/// −i[H, ρ] keeps the trace whatever H is, so it would not give the loss that an imaginary energy is written for.
fn check_hermitian(
    algebra: &SpinAlgebra,
    parameters: &[Parameter],
    expression: &Expression,
    value: &Value<Product>,
    key: &Ident,
) -> syn::Result<()> {
    let excess = value.map_numbers(Number::im);
    if excess.is_zero() {
        return Ok(());
    }
    let contributes = |term: &Expression| {
        let own = Evaluator::new(algebra, parameters).evaluate(term);
        own.is_ok_and(|own| own.map_numbers(Number::im).keys().any(|key| excess.get(key).is_some()))
    };
    Err(expression.first_term(contributes).extent.error(format!(
        "this term leaves the Hamiltonian not Hermitian, which it must be with `{key}`; pair each term with its \
         adjoint, as in `w*E_G + conj(w)*G_E`, and write any loss in `lindblad`"
    )))
}

/// Where two of a spin's x, y and z are terms, adds the third with a coefficient of zero.
///
/// The two generate it, so the motion is the same, and the integrators then find an su(2) factor.
fn complete_rotations(sites: &Sites, terms: &mut Vec<Term<Product>>, coefficients: &mut Vec<Polynomial>) {
    for site in (0..sites.count()).filter(|&site| !sites.is_levels(site) || sites.states(site) == 2) {
        let absent = |axis| {
            let operator = Product(vec![(site, axis)]);
            let place = terms.binary_search_by(|term| (&term.operator, term.imaginary).cmp(&(&operator, false)));
            Some((place.err()?, operator))
        };
        let mut missing: Vec<_> = [Tensor::X, Tensor::Y, Tensor::Z].into_iter().filter_map(absent).collect();
        if let Some((place, operator)) = missing.pop().filter(|_| missing.is_empty()) {
            terms.insert(place, Term { operator, imaginary: false });
            coefficients.insert(place, Polynomial::default());
        }
    }
}
