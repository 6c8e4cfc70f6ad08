//! Errors that point at their cause.

use std::fmt::Display;
use std::ops::Range;

use proc_macro2::{Ident, Span};

/// What is wrong with a piece of text, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct TextError {
    /// The cause, and what to write instead.
    pub message: String,
    /// The offending text, in bytes.
    pub span: Range<usize>,
}

/// The first and last tokens of a phrase. Stable Rust cannot join them into one span.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent(pub(crate) Span, pub(crate) Span);

impl Extent {
    pub(crate) fn error(self, message: impl Display) -> syn::Error {
        let ends = [self.0, self.1].map(|span| proc_macro2::TokenTree::from(Ident::new("_", span)));
        syn::Error::new_spanned(proc_macro2::TokenStream::from_iter(ends), message)
    }
}

impl From<Span> for Extent {
    fn from(span: Span) -> Self {
        Self(span, span)
    }
}

/// Refuses `name`, which is not a known `kind`, and suggests the nearest of `known` or else lists them.
pub(crate) fn unknown<S: AsRef<str>>(kind: &str, name: &Ident, known: &[S]) -> syn::Error {
    const LONGEST_COMPARED: usize = 64;
    const MOST_LISTED: usize = 12;
    let typed = name.to_string();
    let letters = typed.chars().count();
    let distance = |other: &str| {
        (strsim::osa_distance(&typed.to_lowercase(), &other.to_lowercase()), strsim::osa_distance(&typed, other))
    };
    let nearest = (known.iter().map(AsRef::as_ref))
        .filter(|other| typed.len().max(other.len()) <= LONGEST_COMPARED)
        .map(|other| (distance(other), other))
        .filter(|((edits, _), _)| *edits <= (letters / 3).max(1) && *edits < letters)
        .min_by_key(|(distance, _)| *distance);
    let advice = match nearest {
        Some((_, other)) => format!("did you mean `{other}`?"),
        None => {
            let listed: Vec<_> = known.iter().take(MOST_LISTED).map(|other| format!("`{}`", other.as_ref())).collect();
            format!("expected one of {}{}", listed.join(", "), if known.len() > MOST_LISTED { ", …" } else { "" })
        }
    };
    syn::Error::new(name.span(), format!("unknown {kind} `{typed}`; {advice}"))
}
