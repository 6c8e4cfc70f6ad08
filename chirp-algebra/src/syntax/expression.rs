//! Expressions: `+ - * / ^`, parentheses, numbers, names and calls.

use std::fmt;

use proc_macro2::{Delimiter, Group, Ident, Literal};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Token, token};

use super::Extent;

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(crate) form: Form,
    pub(crate) extent: Extent,
}

/// Sums and products are flat, so only brackets make the tree deep.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    Number(String),
    Name(Ident),
    Call(Ident, Box<Expression>),
    Bracketed(Box<Expression>),
    Power(Box<Expression>, u32),
    /// Factors, each with whether it divides.
    Product(Vec<(bool, Expression)>),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Expression)>),
}

impl Parse for Expression {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let first = input.span();
        let mut terms = vec![(signs(input)?, product(input)?)];
        while peek_sign(input) {
            terms.push((signs(input)?, product(input)?));
        }
        if !input.is_empty() && !input.peek(Token![,]) {
            return Err(input.error("expected `+`, `-`, `*` or `/` here; a product is written as `2*Px*Qz`"));
        }
        Ok(Self::chain(first, terms, Form::Sum))
    }
}

impl Expression {
    fn chain(first: proc_macro2::Span, mut parts: Vec<(bool, Self)>, form: fn(Vec<(bool, Self)>) -> Form) -> Self {
        if let [(false, _)] = parts[..] {
            return parts.remove(0).1;
        }
        let last = parts.last().map_or(first, |(_, part)| part.extent.1);
        Self { form: form(parts), extent: Extent(first, last) }
    }

    /// The first term of a sum that `is_wanted`, or else the whole expression.
    pub(crate) fn first_term(&self, is_wanted: impl Fn(&Self) -> bool) -> &Self {
        let Form::Sum(terms) = &self.form else { return self };
        terms.iter().map(|(_, term)| term).find(|term| is_wanted(term)).unwrap_or(self)
    }

    /// The name, if the expression is no more than that.
    pub(crate) fn name(&self) -> Option<String> {
        let Form::Name(name) = &self.form else { return None };
        Some(name.to_string())
    }

    /// The text, in brackets if a factor would need them.
    pub(crate) fn as_factor(&self) -> String {
        if matches!(self.form, Form::Sum(_)) { format!("({self})") } else { self.to_string() }
    }
}

/// An expression passed on by `macro_rules!` arrives in invisible brackets, which a plain `peek` looks through.
fn peek_sign(input: ParseStream<'_>) -> bool {
    input.cursor().group(Delimiter::None).is_none() && (input.peek(Token![+]) || input.peek(Token![-]))
}

/// Reads any number of signs, and tells whether they negate.
fn signs(input: ParseStream<'_>) -> syn::Result<bool> {
    let mut negative = false;
    while peek_sign(input) {
        negative ^= input.parse::<proc_macro2::Punct>()?.as_char() == '-';
    }
    Ok(negative)
}

fn product(input: ParseStream<'_>) -> syn::Result<Expression> {
    let first = input.span();
    let mut factors = vec![(false, power(input)?)];
    while input.peek(Token![*]) || input.peek(Token![/]) {
        let divides = input.parse::<proc_macro2::Punct>()?.as_char() == '/';
        let start = input.span();
        factors.push((divides, Expression::chain(start, vec![(signs(input)?, power(input)?)], Form::Sum)));
    }
    Ok(Expression::chain(first, factors, Form::Product))
}

fn power(input: ParseStream<'_>) -> syn::Result<Expression> {
    let base = atom(input)?;
    if input.parse::<Option<Token![^]>>()?.is_none() {
        return Ok(base);
    }
    let refusal = input.error("an exponent is a whole number, as in `Dz^2`");
    let literal = input.parse::<Literal>().map_err(|_| refusal.clone())?;
    let exponent = literal.to_string().parse().map_err(|_| refusal)?;
    Ok(Expression { extent: Extent(base.extent.0, literal.span()), form: Form::Power(Box::new(base), exponent) })
}

fn atom(input: ParseStream<'_>) -> syn::Result<Expression> {
    if input.cursor().group(Delimiter::None).is_some() || input.peek(token::Paren) {
        let (inner, extent) = bracketed(input)?;
        let is_atom = matches!(inner.form, Form::Name(_) | Form::Number(_));
        Ok(Expression { form: if is_atom { inner.form } else { Form::Bracketed(inner) }, extent })
    } else if input.peek(Ident::peek_any) {
        let name = Ident::parse_any(input)?.unraw();
        if !input.peek(token::Paren) {
            return Ok(Expression { extent: name.span().into(), form: Form::Name(name) });
        }
        let (argument, extent) = bracketed(input)?;
        Ok(Expression { extent: Extent(name.span(), extent.1), form: Form::Call(name, argument) })
    } else if input.cursor().literal().is_some() {
        let literal: Literal = input.parse()?;
        Ok(Expression { form: Form::Number(literal.to_string()), extent: literal.span().into() })
    } else if input.peek(Token![*]) {
        Err(input.error("expected a number, a name or `(`; a power is written as `Dz^2`"))
    } else {
        Err(input.error("expected a number, a name or `(`"))
    }
}

fn bracketed(input: ParseStream<'_>) -> syn::Result<(Box<Expression>, Extent)> {
    let group: Group = input.parse()?;
    let inner = syn::parse2(group.stream()).map_err(|error| match error.to_string() {
        // Such an error has no token of its own to point at.
        message if message.starts_with("unexpected end") => syn::Error::new(group.span_close(), message),
        _ => error,
    })?;
    Ok((Box::new(inner), group.span().into()))
}

impl fmt::Display for Expression {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut chain = |parts: &[(bool, Self)], leading: [&str; 2], between: [&str; 2]| {
            parts.iter().enumerate().try_for_each(|(place, (inverted, part))| {
                write!(out, "{}{part}", if place == 0 { leading } else { between }[usize::from(*inverted)])
            })
        };
        match &self.form {
            Form::Product(factors) => chain(factors, ["", ""], ["*", "/"]),
            Form::Sum(terms) => chain(terms, ["", "-"], [" + ", " - "]),
            Form::Number(digits) => write!(out, "{digits}"),
            Form::Name(name) => write!(out, "{name}"),
            Form::Call(name, argument) => write!(out, "{name}({argument})"),
            Form::Bracketed(inner) => write!(out, "({inner})"),
            Form::Power(base, exponent) => write!(out, "{base}^{exponent}"),
        }
    }
}
