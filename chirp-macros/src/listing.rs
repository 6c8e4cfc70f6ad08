//! Straight-line code as Rust statements.

use chirp_algebra::kernels::{Instruction, Listing, Operation, Register, UNROLLING_LIMIT, encode};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

/// Unoptimised SIMD code takes about 3 kB of stack for each operation.
const DEBUG_VECTORISING_LIMIT: usize = UNROLLING_LIMIT / 50;

/// The most registers that an interpreted program keeps on the stack as SIMD vectors, at 64 bytes each.
const VECTOR_REGISTER_LIMIT: usize = 6144;

/// How the statements reach their surroundings. They also need a `seed` of the scalar type `T`.
pub(crate) struct Access<'a> {
    pub(crate) coefficient: &'a dyn Fn(usize) -> TokenStream,
    pub(crate) input: &'a dyn Fn(usize) -> TokenStream,
    pub(crate) output: &'a dyn Fn(usize, &Ident) -> TokenStream,
}

pub(crate) fn index(index: usize) -> Literal {
    Literal::usize_unsuffixed(index)
}

pub(crate) fn statements(listing: &Listing, scalar: &TokenStream, access: &Access<'_>) -> TokenStream {
    let names: Vec<_> = (0..listing.registers).map(|k| Ident::new(&format!("r{k}"), Span::mixed_site())).collect();
    let name = |register: Register| &names[register as usize];
    let steps = listing.instructions.iter().map(|instruction| match *instruction {
        Instruction::Set(target, operation) => {
            let (target, value) = (name(target), value(operation, &names, access));
            quote!(#target = #value;)
        }
        Instruction::SinCos(sine, cosine, angle) => {
            let [sine, cosine, angle] = [sine, cosine, angle].map(name);
            quote!((#sine, #cosine) = #angle.sin_cos();)
        }
        Instruction::Output(place, value) => (access.output)(place as usize, name(value)),
    });
    quote!(#(let mut #names: #scalar;)* #(#steps)*)
}

fn value(operation: Operation, names: &[Ident], access: &Access<'_>) -> TokenStream {
    let name = |register: Register| &names[register as usize];
    let binary = |a, operator: TokenStream, b| {
        let (a, b) = (name(a), name(b));
        quote!(#a #operator #b)
    };
    match operation {
        Operation::Constant(value) => quote!(seed.constant(#value)),
        Operation::Coefficient(index) => (access.coefficient)(index as usize),
        Operation::Input(index) => (access.input)(index as usize),
        Operation::Neg(a) => {
            let a = name(a);
            quote!(-#a)
        }
        Operation::Exp(a) => {
            let a = name(a);
            quote!(#a.exp())
        }
        Operation::Add(a, b) => binary(a, quote!(+), b),
        Operation::Sub(a, b) => binary(a, quote!(-), b),
        Operation::Mul(a, b) => binary(a, quote!(*), b),
        Operation::Div(a, b) => binary(a, quote!(/), b),
        Operation::MulAdd(a, b, c) | Operation::MulSub(a, b, c) | Operation::NegMulAdd(a, b, c) => {
            let [a, b, c] = [a, b, c].map(name);
            match operation {
                Operation::MulSub(..) => quote!(#a.mul_add(#b, -#c)),
                Operation::NegMulAdd(..) => quote!((-#a).mul_add(#b, #c)),
                _ => quote!(#a.mul_add(#b, #c)),
            }
        }
    }
}

/// What a program reads.
#[derive(Clone, Copy)]
pub(crate) enum Reads {
    /// This many coefficients, and as many inputs as it has outputs.
    Inputs { coefficients: usize },
    /// Only this many coefficients, which is not zero.
    Coefficients(usize),
}

/// A type named `name` that implements `Program` by `listing`, interpreted past `limit` operations.
pub(crate) fn program(name: &TokenStream, listing: &Listing, reads: Reads, limit: usize) -> TokenStream {
    let (coefficients, has_inputs, seed) = match reads {
        Reads::Inputs { coefficients } => (coefficients, true, quote!(ports.input(0))),
        Reads::Coefficients(coefficients) => (coefficients, false, quote!(ports.coefficient(0))),
    };
    let (body, vectorise) = if listing.operations() <= limit { unrolled(listing) } else { interpreted(listing) };
    let length = listing.outputs;
    quote! {
        struct #name;

        impl ::chirp_core::__private::Program for #name {
            const COEFFICIENTS: usize = #coefficients;
            const LENGTH: usize = #length;
            const HAS_INPUTS: bool = #has_inputs;
            const VECTORISE: bool = #vectorise;

            #[inline(always)]
            fn run<P: ::chirp_core::__private::Ports>(ports: &mut P) {
                let seed = #seed;
                #body
            }
        }
    }
}

/// The body of a program, and whether to vectorise it.
fn unrolled(listing: &Listing) -> (TokenStream, TokenStream) {
    let access = Access {
        coefficient: &|k| {
            let k = index(k);
            quote!(ports.coefficient(#k))
        },
        input: &|k| {
            let k = index(k);
            quote!(ports.input(#k))
        },
        output: &|k, value| {
            let k = index(k);
            quote!(ports.output(#k, #value);)
        },
    };
    let statements = statements(listing, &quote!(P::Value), &access);
    let is_short = listing.operations() <= DEBUG_VECTORISING_LIMIT;
    (statements, quote!(#is_short || !::core::cfg!(debug_assertions)))
}

/// The body of a program, and whether to vectorise it.
fn interpreted(listing: &Listing) -> (TokenStream, TokenStream) {
    let (bytes, registers) = (Literal::byte_string(&encode(listing)), listing.registers);
    let body = quote! {
        static LISTING: ::chirp_core::__private::Interpreted = ::chirp_core::__private::Interpreted::new(#bytes);
        LISTING.run::<P, #registers>(seed, ports);
    };
    let fits = registers <= VECTOR_REGISTER_LIMIT;
    (body, quote!(#fits))
}
