//! The `spin_system!` macro. Use it through `chirp-core`.

mod expand;
mod listing;
mod parameters;

use proc_macro::TokenStream;

/// Derives the equations of motion of a spin system, or of any finite Lie algebra, at compile time.
#[proc_macro]
pub fn spin_system(input: TokenStream) -> TokenStream {
    expand::expand(input.into()).into()
}
