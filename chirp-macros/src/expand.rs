//! The items generated for each declaration.

use chirp_algebra::kernels::{Kernels, Listing, compiled_magnus_exponent, encode};
use chirp_algebra::{Declaration, Derivation, Report};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::listing::{Access, Reads, index, program, statements};
use crate::parameters::Parameters;

/// The most operations of a Wei-Norman program that are written out as code.
const WEI_NORMAN_LIMIT: usize = 500;

pub(crate) fn expand(input: TokenStream) -> TokenStream {
    match Declaration::parse_all(input) {
        Ok(declarations) => declarations.iter().map(system).collect(),
        Err(error) => error.into_compile_error(),
    }
}

fn system(declaration: &Declaration) -> TokenStream {
    match Derivation::new(declaration) {
        Ok(derivation) => {
            let parameters = Parameters::new(declaration, &derivation.parameters);
            System { declaration, kernels: Kernels::new(&derivation), derivation: &derivation, parameters }.items()
        }
        Err(error) => stand_in(declaration, &error.into_compile_error()),
    }
}

/// The compiler says nothing more about a type that holds an error, so the user sees one message.
fn stand_in(declaration: &Declaration, error: &TokenStream) -> TokenStream {
    let Declaration { visibility, name, .. } = declaration;
    let parameters = Parameters::new(declaration, &[]);
    let parameters = parameters.name();
    quote! {
        #visibility type #name = [(); #error];
        #visibility type #parameters<T = f64> = <#name as ::core::ops::Mul<T>>::Output;
    }
}

struct System<'a> {
    declaration: &'a Declaration,
    derivation: &'a Derivation,
    kernels: Kernels,
    parameters: Parameters<'a>,
}

impl System<'_> {
    fn items(&self) -> TokenStream {
        let Declaration { attributes, visibility, name, .. } = self.declaration;
        let parameters = self.parameters.definition(self.declaration);
        let (term_coefficients, compiled) = (self.term_coefficients(), self.compiled());
        let (rhs, system) = (self.rhs(), self.system_impl());
        let wei_norman = self.kernels.wei_norman.is_some().then(|| self.wei_norman());
        let equations = Report::brief(self.declaration, self.derivation, &self.kernels).text();
        let equations = format!("\n# Derived equations\n\n```text\n{equations}```");
        quote! {
            #(# #attributes)*
            #[doc = #equations]
            #[derive(Clone, Copy, Debug, Default)]
            #visibility struct #name;

            #parameters

            #[allow(
                dead_code, unused_assignments, unused_imports, unused_mut, unused_variables,
                clippy::all, clippy::pedantic, clippy::nursery,
                reason = "generated code",
            )]
            const _: () = {
                use ::chirp_core::Scalar as _;
                #term_coefficients
                #compiled
                impl #name { #rhs }
                #system
                #wei_norman
            };
        }
    }

    fn terms(&self) -> usize {
        self.kernels.term_coefficients.outputs
    }

    fn term_coefficients(&self) -> TokenStream {
        let access = Access {
            coefficient: &|k| self.parameters.read(k),
            input: &|_| quote!(seed),
            output: &|k, value| {
                let k = index(k);
                quote!(terms[#k] = #value;)
            },
        };
        let body = statements(&self.kernels.term_coefficients, &quote!(T), &access);
        let (parameters, count) = (self.parameters.generic(), self.terms());
        quote! {
            #[inline]
            fn __term_coefficients<T: ::chirp_core::Scalar>(parameters: &#parameters, seed: T) -> [T; #count] {
                let mut terms = [seed; #count];
                #body
                terms
            }
        }
    }

    fn compiled(&self) -> TokenStream {
        let mut programs = TokenStream::new();
        let mut routine = |name: TokenStream, listing: &Listing, coefficients, limit| {
            programs.extend(program(&name, listing, coefficients, limit));
            quote!(::chirp_core::__private::Routine::of::<#name>())
        };
        let with_inputs = |coefficients| Reads::Inputs { coefficients };
        let rhs = option(
            self.kernels
                .working_rhs
                .as_ref()
                .map(|listing| routine(quote!(__Rhs), listing, with_inputs(self.terms()), usize::MAX)),
        );
        let entries = self.kernels.stored.tables.generators.blocks().map(|block| block.size * block.size).sum();
        let sweeps = self.kernels.sweeps.iter().zip([quote!(__Sweep), quote!(__ReversedSweep)]);
        let sweeps: Vec<_> =
            sweeps.map(|(listing, name)| routine(name, listing, with_inputs(entries), usize::MAX)).collect();
        let sweep = option(sweeps.first().zip(sweeps.last()).map(|(first, last)| quote!([#first, #last])));
        let magnus = compiled_magnus_exponent(&self.kernels.stored.tables);
        let moments = Reads::Coefficients(3 * self.terms());
        let magnus = option(magnus.map(|listing| routine(quote!(__Magnus), &listing, moments, usize::MAX)));
        let wei_norman = option(self.kernels.wei_norman.as_ref().map(|kernels| {
            let rhs = routine(quote!(__WeiNormanRhs), &kernels.rhs, with_inputs(self.terms()), WEI_NORMAN_LIMIT);
            let adjoint =
                routine(quote!(__Adjoint), &kernels.adjoint, with_inputs(kernels.rhs.outputs), WEI_NORMAN_LIMIT);
            let (hermitian, norms) = (self.derivation.is_real, &kernels.adjoint_norms);
            quote! {
                ::chirp_core::__private::WeiNormanRoutines {
                    hermitian: #hermitian,
                    rhs: #rhs,
                    adjoint: #adjoint,
                    adjoint_norms: ::std::borrow::Cow::Borrowed(&[#(#norms),*]),
                }
            }
        }));
        let bytes = Literal::byte_string(&encode(&self.kernels.stored));
        quote! {
            #programs
            static __COMPILED: ::chirp_core::__private::Compiled =
                ::chirp_core::__private::Compiled::new(#bytes, #rhs, #sweep, #magnus, #wei_norman);
        }
    }

    /// The type of one coordinate, over the scalar `T`.
    fn coordinate(&self) -> TokenStream {
        if self.derivation.is_real { quote!(T) } else { quote!(::chirp_core::num_complex::Complex<T>) }
    }

    /// Entry `k` of the real parts followed by the imaginary parts of `vector`.
    fn part(&self, vector: &TokenStream, k: usize) -> TokenStream {
        let dimension = self.derivation.dimension();
        let place = index(k % dimension);
        match (self.derivation.is_real, k < dimension) {
            (true, _) => quote!(#vector[#place]),
            (false, true) => quote!(#vector[#place].re),
            (false, false) => quote!(#vector[#place].im),
        }
    }

    fn rhs(&self) -> TokenStream {
        let (parameters, coordinate) = (self.parameters.generic(), self.coordinate());
        let (dimension, seed) = (self.derivation.dimension(), self.part(&quote!(state), 0));
        let body = match &self.kernels.declared_rhs {
            Some(listing) => {
                let output = |k, value: &_| {
                    let place = self.part(&quote!(derivative), k);
                    quote!(#place = #value;)
                };
                let (coefficient, input) = (|k| self.parameters.read(k), |k| self.part(&quote!(state), k));
                statements(listing, &quote!(T), &Access { coefficient: &coefficient, input: &input, output: &output })
            }
            None => quote!(__COMPILED.looped_rhs(&__term_coefficients(parameters, seed), state, derivative);),
        };
        let visibility = &self.declaration.visibility;
        quote! {
            /// Writes the time derivative −iΓ·g of `state`, the coefficients g of ρ in the declared basis.
            ///
            /// # Panics
            ///
            /// If a slice does not have one entry for each basis operator.
            #[inline]
            #visibility fn rhs<T: ::chirp_core::Scalar>(
                parameters: &#parameters,
                state: &[#coordinate],
                derivative: &mut [#coordinate],
            ) {
                let (state, derivative) = ::chirp_core::__private::sized::<_, #dimension>(state, derivative);
                let seed = #seed;
                #body
            }
        }
    }

    fn wei_norman(&self) -> TokenStream {
        let Declaration { visibility, name, .. } = self.declaration;
        let (parameters, coordinate) = (self.parameters.generic(), self.coordinate());
        let (dimension, seed) = (self.derivation.dimension(), self.part(&quote!(input), 0));
        let summary = if self.derivation.is_real {
            "Writes the time derivative Ξ⁻¹·γ of the real Wei-Norman `coordinates` θ, where g = −iθ."
        } else {
            "Writes the time derivative −iΞ⁻¹·γ of the Wei-Norman `coordinates` g."
        };
        quote! {
            impl #name {
                #[doc = #summary]
                ///
                /// The result is not finite where det Ξ is zero.
                ///
                /// # Panics
                ///
                /// If a slice does not have one entry for each basis operator.
                #[inline]
                #visibility fn wei_norman_rhs<T: ::chirp_core::Scalar>(
                    parameters: &#parameters,
                    coordinates: &[#coordinate],
                    derivative: &mut [#coordinate],
                ) {
                    let (input, output) = ::chirp_core::__private::sized::<_, #dimension>(coordinates, derivative);
                    let terms = &__term_coefficients::<T>(parameters, #seed);
                    let mut ports = ::chirp_core::__private::Arrays { terms, input, output };
                    <__WeiNormanRhs as ::chirp_core::__private::Program>::run(&mut ports);
                }
            }

            impl ::chirp_core::WeiNorman for #name {}
        }
    }

    fn system_impl(&self) -> TokenStream {
        let (name, parameters) = (&self.declaration.name, self.parameters.name());
        let (dimension, labels) = (self.derivation.dimension(), &self.derivation.labels);
        quote! {
            impl ::chirp_core::System for #name {
                type Parameters = #parameters;
                const DIMENSION: usize = #dimension;
                const LABELS: &'static [&'static str] = &[#(#labels),*];

                #[inline]
                fn gamma(parameters: &#parameters) -> ::chirp_core::nalgebra::DMatrix<::chirp_core::Complex64> {
                    ::chirp_core::__private::gamma(#dimension, &|state, derivative| {
                        Self::rhs::<f64>(parameters, state, derivative)
                    })
                }

                fn compiled() -> &'static ::chirp_core::__private::Compiled {
                    &__COMPILED
                }

                fn term_coefficients(parameters: &#parameters, out: &mut [f64]) {
                    out.copy_from_slice(&__term_coefficients(parameters, 0.0));
                }
            }
        }
    }
}

fn option(value: Option<TokenStream>) -> TokenStream {
    value.map_or_else(|| quote!(::core::option::Option::None), |value| quote!(::core::option::Option::Some(#value)))
}
