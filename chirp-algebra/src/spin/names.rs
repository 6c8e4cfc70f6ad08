//! The names of spin operators, read and written.

use std::collections::BTreeSet;

use num_complex::Complex64;

use super::tensor::root;
use super::{MAX_TWICE_SPIN, Product, Spin, SpinAlgebra, Tensor};
use crate::exact::{Combination, Number, write_sum};
use crate::lie::Algebra;
use crate::syntax::{Evaluator, TextError, Vocabulary, read_text};

/// Checks that `names` are identifiers, and that no two would share the name of an operator.
pub fn check_spin_names(names: &[&str]) -> Result<(), String> {
    let mut seen = BTreeSet::new();
    for &name in names {
        let mut characters = name.chars();
        if !characters.next().is_some_and(unicode_ident::is_xid_start)
            || !characters.all(unicode_ident::is_xid_continue)
        {
            let name = name.escape_debug();
            return Err(format!(
                "`{name}` cannot name a spin; start with a letter, and go on with letters, digits or `_`"
            ));
        }
        if !seen.insert(name) {
            return Err(format!("two spins are named `{name}`; rename one"));
        }
    }
    for name in names {
        let stem = name.trim_end_matches(|last: char| last.is_ascii_digit());
        if let Some(other) = stem.strip_suffix('t').filter(|other| stem != *name && seen.contains(other)) {
            return Err(format!("`{name}z` could be an operator of `{name}` or of `{other}`; rename one"));
        }
    }
    Ok(())
}

/// Reads an operator such as `2*Px*Qz - Pp/sqrt(2)`. Any multiple of the identity comes with the empty product.
pub fn parse_operator(spins: &[Spin], text: &str) -> Result<Vec<(Product, Complex64)>, TextError> {
    if let Some(message) = spins.iter().find_map(|spin| spin.check().err()) {
        return Err(TextError { message, span: 0..0 });
    }
    let terms = read_text(text, |tokens| Evaluator::new(&SpinAlgebra::new(spins), &[]).rounded(&syn::parse2(tokens)?))?;
    Ok(terms.into_iter().map(|(product, value)| (product.unwrap_or_default(), value)).collect())
}

impl Spin {
    pub(crate) fn check(&self) -> Result<(), String> {
        if (1..=MAX_TWICE_SPIN).contains(&self.twice_spin) {
            return Ok(());
        }
        Err(format!("the quantum number of `{}` must be from 1/2 to {}", self.name, MAX_TWICE_SPIN / 2))
    }
}

/// Reads `x` or `t2p1` as an axis, and the x-like or z-like tensor that it is built on.
fn read_suffix(suffix: &str) -> Option<(char, Tensor)> {
    let (axis, rank, order) = match suffix.strip_prefix('t') {
        None => (suffix.chars().next()?, 1, i32::from(suffix != "z")),
        Some(rest) => {
            let (rank, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
            let axis = rest.chars().next()?;
            (axis, rank.parse().ok()?, if axis == 'z' { 0 } else { rest.get(1..)?.parse().ok()? })
        }
    };
    let tensor = Tensor { rank, component: order };
    ("xyzpm".contains(axis) && (order == 0) == (axis == 'z') && write_suffix(axis, tensor) == suffix)
        .then_some((axis, tensor))
}

fn write_suffix(axis: char, tensor: Tensor) -> String {
    match (tensor.rank, tensor.component.unsigned_abs()) {
        (1, _) => axis.to_string(),
        (rank, 0) => format!("t{rank}{axis}"),
        (rank, order) => format!("t{rank}{axis}{order}"),
    }
}

impl Vocabulary for SpinAlgebra {
    type Element = Product;

    fn operator(&self, name: &str) -> Option<Combination<Product>> {
        self.spins.iter().enumerate().find_map(|(index, spin)| {
            let (axis, tensor) = read_suffix(name.strip_prefix(&spin.name)?)?;
            let (own, partner) = match axis {
                'y' => (Number::ZERO, Number::one()),
                'p' => (Number::one(), Number::i()),
                'm' => (Number::one(), -&Number::i()),
                _ => (Number::one(), Number::ZERO),
            };
            let terms = [(tensor, own), (tensor.partner(), partner)];
            let terms = terms.map(|(tensor, number)| (Product(vec![(index, tensor)]), number));
            tensor.belongs_to(spin.twice_spin).then(|| terms.into_iter().collect())
        })
    }

    fn names(&self) -> Vec<String> {
        let suffixes = |spin: &Spin| {
            let higher: &[&str] = if spin.twice_spin > 1 { &["t2z", "t2x1", "t2y1", "t2x2", "t2y2"] } else { &[] };
            ["x", "y", "z", "p", "m"].iter().chain(higher)
        };
        self.spins.iter().flat_map(|spin| suffixes(spin).map(|suffix| format!("{}{suffix}", spin.name))).collect()
    }

    fn product(&self, left: &Product, right: &Product) -> Option<Combination<Option<Product>>> {
        Some(
            self.multiply(left, right)
                .filter_map_keys(|product| Some((!product.0.is_empty()).then(|| product.clone()))),
        )
    }

    fn product_cost(&self, left: &Product, right: &Product) -> usize {
        self.bracket_cost(left, right)
    }
}

/// How the components of a [`Product`] are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    Cartesian,
    Ladder,
}

/// A product as a number and named factors.
fn factorise(spins: &[Spin], product: &Product, style: Style) -> (Number, String) {
    let axes = if style == Style::Ladder { ['m', 'z', 'p'] } else { ['y', 'z', 'x'] };
    let mut number = Number::ratio(1, 2);
    let mut names = Vec::new();
    for &(spin, tensor) in &product.0 {
        let is_normalised = style == Style::Ladder && tensor.component != 0;
        number = &number * &if is_normalised { root(&Number::from(2)) } else { Number::from(2) };
        names.push(spins[spin].name.clone() + &write_suffix(axes[(tensor.component.signum() + 1) as usize], tensor));
    }
    (number, names.join("*"))
}

/// The text that [`parse_operator`] reads as `product`.
pub(crate) fn write_product(spins: &[Spin], product: &Product, style: Style) -> String {
    let (number, names) = factorise(spins, product, style);
    write_sum([(&number, names)])
}

/// The text that [`parse_operator`] reads as `operator`.
pub(crate) fn write_operator(spins: &[Spin], operator: &Combination<Product>, style: Style) -> String {
    let terms = operator.iter().map(|(product, factor)| {
        let (number, names) = factorise(spins, product, style);
        (&number * factor, names)
    });
    write_sum(terms.collect::<Vec<_>>().iter().map(|(number, names)| (number, names.clone())))
}
