//! Abstract algebras: a basis of names, and commutation rules.

use std::collections::BTreeMap;

use proc_macro2::Ident;

use super::Derivation;
use super::balance::balanced_basis;
use super::embedding::Embedding;
use super::hamiltonian::{self, Hamiltonian};
use crate::exact::{Combination, Echelon, Monomial, Number, Variable, Vector, write_sum};
use crate::lie::{Algebra, Closure, MAX_LISTED, Names, Structure, find_rotations};
use crate::syntax::{Basis, Body, Evaluator, Expression, Extent, Keyed, Parameter, RESERVED, Rule, unknown};
use crate::tables::{Space, StructureConstants, Tables, direct_generators, group_terms};

pub(super) fn derive(body: &Body, name: &Ident) -> syn::Result<Derivation> {
    let names = names(body, name)?;
    let dimension = names.len();
    let declared = structure(&names, body.commutators.as_ref().map_or(&[], |rules| &rules.value))?;
    let (parameters, hamiltonian, extent) = hamiltonian(body, &names, name)?;

    let is_real = declared.is_real() && hamiltonian.is_real();
    let units: Vec<_> = (0..dimension).map(Vector::unit).collect();
    let form = if is_real { None } else { real_form(&declared, &hamiltonian) };
    let is_realified = !is_real && form.is_none();
    let form = if is_realified { None } else { balanced(&declared, form) };
    let (algebra, operators, working) = match form {
        Some(form) => (form.structure, form.declared, form.working),
        None => (declared, units.clone(), units),
    };
    let hamiltonian = hamiltonian
        .linear(|(element, monomial)| operators[*element].filter_map_keys(|&index| Some((index, monomial.clone()))));
    hamiltonian::check_moves(&hamiltonian, extent)?;
    let (terms, coefficients) = hamiltonian::split(&hamiltonian, extent)?;

    let clusters = group_terms(&algebra, &terms, |_| true, |_| ());
    let action = |term: usize, column| terms[term].weigh(algebra.bracket(&terms[term].operator, &column));
    let generators = direct_generators(clusters, dimension, is_realified, action);
    let constants = if is_realified { None } else { StructureConstants::new(&algebra, &terms) };
    let embedding = Embedding { algebra, terms, operators, duals: working.into_iter().enumerate().collect() };
    let declared = embedding.declared_basis(|&index| Some(index));
    Ok(Derivation {
        parameters,
        labels: names.clone(),
        is_real,
        tables: Tables::new(generators, Space::Abstract { names, constants }, is_realified, declared),
        coefficients,
        is_algebra: true,
        wei_norman: None,
        brackets: Box::new(embedding),
        ladder_generators: None,
    })
}

fn names(body: &Body, system: &Ident) -> syn::Result<Vec<String>> {
    if let Some(key) = Keyed::key(&body.lindblad) {
        let message = "`lindblad` multiplies operators, so it needs `levels: [G, E]` or `spins: [P = 1/2]`";
        return Err(syn::Error::new(key.span(), message));
    }
    let Some(Keyed { key, value: basis }) = &body.basis else {
        let message = "declare `spins: [P = 1/2]`, or `basis: [X, Y, Z]` and its `commutators`";
        return Err(syn::Error::new(system.span(), message));
    };
    let for_spins = [Keyed::key(&body.couplings), Keyed::key(&body.channels)];
    let restrictions = [Keyed::key(&body.reachable_from), Keyed::key(&body.max_spins)];
    if let Some(key) = for_spins.into_iter().chain(restrictions).flatten().next() {
        return Err(syn::Error::new(key.span(), format!("`{key}` needs named spins, as in `spins: [P = 1/2]`")));
    }
    let Basis::Listed(listed) = basis else {
        return Err(syn::Error::new(key.span(), "without `spins`, list the basis by name, as in `basis: [X, Y, Z]`"));
    };
    if !(1..=MAX_LISTED).contains(&listed.len()) {
        return Err(syn::Error::new(key.span(), format!("a listed basis has from 1 to {MAX_LISTED} operators")));
    }
    let mut names = Vec::new();
    for operator in listed {
        let message = match operator.name() {
            None => "without `spins`, each basis operator is a plain name".to_owned(),
            Some(name) if RESERVED.contains(&name.as_str()) => {
                format!("`{name}` is a number; give the operator another name")
            }
            Some(name) if names.contains(&name) => format!("`{name}` is in the basis twice; remove one"),
            Some(name) => {
                names.push(name);
                continue;
            }
        };
        return Err(operator.extent.error(message));
    }
    Ok(names)
}

fn structure(names: &[String], rules: &[Rule]) -> syn::Result<Structure> {
    let write = |vector: &Vector| write_sum(vector.iter().map(|(&index, number)| (number, names[index].clone())));
    let vocabulary = Names(names);
    let evaluator = Evaluator::new(&vocabulary, &[]);
    let mut commutators: BTreeMap<(usize, usize), (Vector, &Rule)> = BTreeMap::new();
    for rule in rules {
        let index =
            |name: &Ident| names.iter().position(|known| name == known).ok_or_else(|| unknown("operator", name, names));
        let [first, second] = &rule.pair;
        let (a, b) = (index(first)?, index(second)?);
        let value = evaluator.constant(&rule.value)?;
        if value.get(&None).is_some() {
            return Err(rule.value.extent.error(NO_IDENTITY));
        }
        let value = value.filter_map_keys(|index| *index);
        let sign = Number::from(if a < b { 1 } else { -1 });
        let ordered = value.scaled(&sign);
        if a == b && !value.is_zero() {
            return Err(rule.extent.error(format!("[{first}, {first}] is 0, by antisymmetry; remove this rule")));
        }
        match commutators.insert((a.min(b), a.max(b)), (ordered.clone(), rule)) {
            Some((earlier, other)) if earlier != ordered => {
                let how = if other.pair == rule.pair { "" } else { "by antisymmetry, " };
                let implied = write(&earlier.scaled(&sign));
                let message =
                    format!("{how}an earlier rule gives [{first}, {second}] = {implied}; keep one of the two");
                return Err(rule.extent.error(message));
            }
            _ => {}
        }
    }
    let bracket = |a, b| commutators.get(&(a, b)).map(|(value, _)| value.scaled(&-&Number::i())).unwrap_or_default();
    let structure = Structure::new(names.len(), bracket);
    let Some(([a, b, c], sum)) = structure.jacobi_failure() else { return Ok(structure) };
    let rule =
        [(b, c), (a, c), (a, b)].iter().find_map(|pair| commutators.get(pair)).map_or(&rules[0], |found| found.1);
    let [a, b, c] = [a, b, c].map(|index| &names[index]);
    let is_rounding = sum.iter().all(|(_, number)| number.to_complex().norm() < 1e-3);
    let advice = if is_rounding {
        "decimals are exact, so write a root as in `sqrt(3)/2`"
    } else {
        "look for a wrong sign or a missing rule"
    };
    Err(rule.extent.error(format!(
        "the rules break the Jacobi identity for {a}, {b} and {c}: [{a}, [{b}, {c}]] + [{b}, [{c}, {a}]] + \
         [{c}, [{a}, {b}]] is {}, not 0; {advice}",
        write(&sum)
    )))
}

const NO_IDENTITY: &str = "a bare number is not linear in the basis; add a central operator to stand for the identity";

fn hamiltonian(
    body: &Body,
    names: &[String],
    system: &Ident,
) -> syn::Result<(Vec<Parameter>, Hamiltonian<usize>, Extent)> {
    let Some(Keyed { value: declared, .. }) = &body.hamiltonian else {
        let parameter = |(field, name): (String, &String)| Parameter {
            name: format!("gamma_{field}"),
            span: system.span(),
            complex: true,
            is_in_hertz: false,
            documentation: format!("The coefficient of `{name}` in the Hamiltonian, in rad/s."),
        };
        let parameters = hamiltonian::field_names(names).into_iter().zip(names).map(parameter).collect();
        let parts = |k| {
            [((k, Monomial::of(Variable::Re(k))), Number::one()), ((k, Monomial::of(Variable::Im(k))), Number::i())]
        };
        return Ok((parameters, (0..names.len()).flat_map(parts).collect(), system.span().into()));
    };
    let vocabulary = Names(names);
    hamiltonian::check_parameters(&declared.parameters, &vocabulary)?;
    let evaluate = |expression: &Expression| Evaluator::new(&vocabulary, &declared.parameters).evaluate(expression);
    let has_number =
        |value: &Combination<(Option<usize>, Monomial)>| value.keys().any(|(element, _)| element.is_none());
    let value = evaluate(&declared.expression)?;
    if has_number(&value) {
        let culprit = declared.expression.first_term(|term| evaluate(term).is_ok_and(|value| has_number(&value)));
        return Err(culprit.extent.error(NO_IDENTITY));
    }
    let hamiltonian = value.filter_map_keys(|(element, monomial)| Some(((*element)?, monomial.clone())));
    Ok((declared.parameters.clone(), hamiltonian, declared.expression.extent))
}

/// A basis in which the brackets and the Hamiltonian are real.
struct RealForm {
    structure: Structure,
    /// Its operators, in the declared basis.
    working: Vec<Vector>,
    /// The declared operators, in this basis.
    declared: Vec<Vector>,
}

/// The real algebra that the Hamiltonian generates, if that spans the whole of `declared`.
fn real_form(declared: &Structure, hamiltonian: &Hamiltonian<usize>) -> Option<RealForm> {
    let closure = Closure::generate(declared, hamiltonian::parts(hamiltonian)).ok()?;
    if !closure.is_real || closure.members.len() < declared.dimension() {
        return None;
    }
    let form = RealForm::new(declared, closure.members)?;
    // Unit scales make an su(2) factor's block the standard one.
    let mut working = form.working;
    for rotation in find_rotations(&form.structure, (0..working.len()).collect()) {
        for (index, square) in rotation.operators.into_iter().zip(rotation.squared_scales) {
            if let Some(factor) = square.sqrt().and_then(|scale| scale.inverse()) {
                working[index] = working[index].scaled(&factor);
            }
        }
    }
    RealForm::new(declared, working)
}

/// The same form, or the real declared basis, replaced if it is far from orthonormal.
fn balanced(declared: &Structure, form: Option<RealForm>) -> Option<RealForm> {
    let constants = StructureConstants::new(form.as_ref().map_or(declared, |form| &form.structure), &[]);
    let in_declared = |own: Vector| form.as_ref().map_or(own.clone(), |form| own.linear(|&index| &form.working[index]));
    let basis = constants.as_ref().and_then(balanced_basis);
    basis.and_then(|basis| RealForm::new(declared, basis.into_iter().map(in_declared).collect())).or(form)
}

impl RealForm {
    fn new(declared: &Structure, working: Vec<Vector>) -> Option<Self> {
        let mut span = Echelon::new();
        for operator in &working {
            span.insert(operator).ok()?;
        }
        let structure =
            Structure::new(working.len(), |a, b| span.decompose(&declared.bracket_sums(&working[a], &working[b])).0);
        Some(Self { structure, declared: (0..working.len()).map(|index| span.dual(&index)).collect(), working })
    }
}
