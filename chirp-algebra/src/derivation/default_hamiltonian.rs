//! The Hamiltonian of named spins where none is declared: offsets, RF, couplings and quadrupoles.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Span};

use super::hamiltonian::{Hamiltonian, field_names};
use crate::exact::{Monomial, Number, Variable};
use crate::spin::{Coupling, Interaction, Product, Spin};
use crate::syntax::{Body, Keyed, Parameter, unknown};

pub(super) struct DefaultHamiltonian<'a> {
    pub(super) parameters: Vec<Parameter>,
    pub(super) hamiltonian: Hamiltonian<Product>,
    spins: &'a [Spin],
    span: Span,
}

impl<'a> DefaultHamiltonian<'a> {
    pub(super) fn new(body: &Body, spins: &'a [Spin], span: Span) -> syn::Result<Self> {
        let names: Vec<_> = spins.iter().map(|spin| spin.name.clone()).collect();
        let fields = field_names(&names);
        let channels = channels(body, &names)?;
        let mut sum = Self { parameters: Vec::new(), hamiltonian: Hamiltonian::default(), spins, span };

        for (spin, (name, field)) in names.iter().zip(&fields).enumerate() {
            let offset = sum.parameter(format!("offset_{field}"), false, format!("The offset of `{name}`, in rad/s."));
            sum.add(Interaction::Offset(spin), Variable::Re(offset));
        }
        for channel in &channels {
            let field = if body.channels.is_some() { format!("rf_{}", fields[channel[0]]) } else { "rf".to_owned() };
            let listed: Vec<_> = channel.iter().map(|&spin| format!("`{}`", names[spin])).collect();
            let meaning = format!("The RF field on {}, in rad/s: x is real and y imaginary.", listed.join(", "));
            let rf = sum.parameter(field, true, meaning);
            for &spin in channel {
                sum.add(Interaction::FieldX(spin), Variable::Re(rf));
                sum.add(Interaction::FieldY(spin), Variable::Im(rf));
            }
        }
        for [a, b] in couplings(body, &names)? {
            let isotropic = channels.iter().any(|channel| channel.contains(&a) && channel.contains(&b));
            let kept = if isotropic { "" } else { " Only its zz term is kept." };
            let meaning = format!("The scalar coupling of `{}` and `{}`, in Hz.{kept}", names[a], names[b]);
            let j = sum.parameter(format!("j_{}_{}", fields[a], fields[b]), false, meaning);
            sum.parameters[j].is_in_hertz = true;
            sum.add(Interaction::Coupling(Coupling { spins: [a, b], isotropic }), Variable::Re(j));
        }
        for spin in (0..names.len()).filter(|&spin| spins[spin].twice_spin > 1) {
            let meaning = format!("The coefficient of `{0}z*{0}z`, in rad/s.", names[spin]);
            let quadrupole = sum.parameter(format!("quadrupole_{}", fields[spin]), false, meaning);
            sum.add(Interaction::Quadrupole(spin), Variable::Re(quadrupole));
        }
        Ok(sum)
    }

    fn parameter(&mut self, name: String, complex: bool, documentation: String) -> usize {
        self.parameters.push(Parameter { name, span: self.span, complex, is_in_hertz: false, documentation });
        self.parameters.len() - 1
    }

    fn add(&mut self, interaction: Interaction, variable: Variable) {
        let (monomial, factor) = match variable {
            Variable::Re(k) if self.parameters[k].is_in_hertz => {
                (Monomial::of(Variable::Pi).times(&Monomial::of(variable)), Number::from(2))
            }
            _ => (Monomial::of(variable), Number::one()),
        };
        for (product, number) in &interaction.operator(self.spins) {
            self.hamiltonian.add_term((product.clone(), monomial.clone()), number * &factor);
        }
    }
}

fn spin_index(names: &[String], name: &Ident) -> syn::Result<usize> {
    names.iter().position(|known| name == known).ok_or_else(|| unknown("spin", name, names))
}

fn channels(body: &Body, names: &[String]) -> syn::Result<Vec<Vec<usize>>> {
    let Some(Keyed { key, value: declared }) = &body.channels else { return Ok(vec![(0..names.len()).collect()]) };
    let mut seen = BTreeSet::new();
    let mut member = |name: &Ident| match spin_index(names, name)? {
        spin if seen.insert(spin) => Ok(spin),
        _ => Err(syn::Error::new(name.span(), format!("`{name}` is already on a channel; list it once"))),
    };
    let channels: Vec<Vec<_>> =
        declared.iter().map(|channel| channel.iter().map(&mut member).collect()).collect::<syn::Result<_>>()?;
    if let Some(missing) = (0..names.len()).find(|spin| !seen.contains(spin)) {
        let name = &names[missing];
        return Err(syn::Error::new(
            key.span(),
            format!("`{name}` is on no channel; add it to one, or add `[{name}]`"),
        ));
    }
    if channels.iter().any(Vec::is_empty) {
        return Err(syn::Error::new(key.span(), "a channel needs a spin; remove the `[]`"));
    }
    Ok(channels)
}

fn couplings(body: &Body, names: &[String]) -> syn::Result<Vec<[usize; 2]>> {
    let Some(Keyed { value: declared, .. }) = &body.couplings else {
        return Ok((0..names.len()).flat_map(|a| (a + 1..names.len()).map(move |b| [a, b])).collect());
    };
    let mut seen = BTreeSet::new();
    let coupling = |[first, second]: &[Ident; 2]| {
        let (a, b) = (spin_index(names, first)?, spin_index(names, second)?);
        if a == b {
            Err(syn::Error::new(second.span(), "a coupling joins two different spins"))
        } else if !seen.insert((a.min(b), a.max(b))) {
            Err(syn::Error::new(second.span(), format!("`{first}` and `{second}` are already coupled; list them once")))
        } else {
            Ok([a, b])
        }
    };
    declared.iter().map(coupling).collect()
}
