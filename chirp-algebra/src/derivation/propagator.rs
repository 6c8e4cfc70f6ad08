//! The request for the Wei-Norman equations, and its refusals.

use proc_macro2::Ident;

use super::Derivation;
use crate::syntax::{Basis, Body, Extent, Keyed};
use crate::wei_norman::{MAX_OPERATORS, Obstacle, WeiNorman};

/// Refuses what cannot be derived, before any work is spent on it.
pub(super) fn check_request(body: &Body, request: &Ident) -> syn::Result<()> {
    if body.lindblad.is_some() {
        let message = format!("`{request}` derives a propagator, and a system with `lindblad` has none; remove one");
        return Err(syn::Error::new(request.span(), message));
    }
    let Some(key) = Keyed::key(&body.reachable_from).or(Keyed::key(&body.max_spins)) else { return Ok(()) };
    let message =
        format!("`{request}` needs a Lie algebra, which `{key}` does not leave; write `basis: closure` instead");
    Err(syn::Error::new(key.span(), message))
}

/// Refuses a basis of more operators than the equations are derived for.
pub(super) fn check_size(body: &Body, operators: usize) -> syn::Result<()> {
    let Some(request) = body.wei_norman().filter(|_| operators > MAX_OPERATORS) else { return Ok(()) };
    let message = format!(
        "the basis has {operators} operators, and the limit for `{request}` is {MAX_OPERATORS}; remove `{request}`, \
         or see whether `basis: closure` is smaller"
    );
    Err(syn::Error::new(request.span(), message))
}

pub(super) fn derive(body: &Body, request: &Ident, derivation: &Derivation) -> syn::Result<WeiNorman> {
    check_size(body, derivation.dimension())?;
    WeiNorman::new(derivation.structure()).map_err(|obstacle| match obstacle {
        Obstacle::NoClosedForm(operator) => {
            let extent = match &body.basis {
                Some(Keyed { value: Basis::Listed(listed), .. }) => listed[operator].extent,
                _ => Extent::from(request.span()),
            };
            let instead = if body.spins.is_some() || body.levels.is_some() {
                "write `basis: ladder`"
            } else {
                "change the basis"
            };
            extent.error(format!(
                "exp(g·ad X) has no closed form for `{}`: its eigenvalues were not found among sums of square roots; \
                 {instead}, or remove `{request}`",
                derivation.labels[operator]
            ))
        }
        Obstacle::TooDense => {
            let message = format!(
                "the commutators have too many terms to derive `{request}`; use a basis of simpler operators, or \
                 remove `{request}`"
            );
            syn::Error::new(request.span(), message)
        }
    })
}
