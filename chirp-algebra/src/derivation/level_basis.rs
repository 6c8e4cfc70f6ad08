//! The declared basis of a system with levels, whose coefficients are the entries of the density matrix.

use crate::exact::{Combination, Number};
use crate::spin::{Product, Sites, SpinAlgebra, Style, Transitions, from_ladder, ladder_class, write_product};

/// An operator of the levels alone: its label, and its entries by row and column.
type Factor = (String, Vec<((usize, usize), Number)>);

/// Each operator with its label: every operator of the levels, times every product of the spins among `products`.
pub(super) fn operators(
    algebra: &SpinAlgebra,
    products: &[Product],
    style: Style,
) -> Vec<(String, Combination<Product>)> {
    let sites = &algebra.sites;
    let of_spins = products.iter().filter(|product| !product.sites().any(|site| sites.is_levels(site)));
    let mut operators = Vec::new();
    for (label, entries) in factors(sites, style) {
        for spins in of_spins.clone() {
            let (label, operator) = match style {
                _ if spins.0.is_empty() => (label.clone(), Combination::term(Product::default(), Number::from(2))),
                Style::Ladder => (format!("{}*{label}", write_product(&sites.spins, spins, style)), from_ladder(spins)),
                Style::Cartesian => {
                    let factor = if entries.len() > 1 { &format!("({label})") } else { &label };
                    (
                        format!("{}*{factor}", write_product(&sites.spins, spins, style)),
                        Combination::unit(spins.clone()),
                    )
                }
            };
            let transitions = operator.linear(|product| -> Transitions {
                entries.iter().map(|((row, column), entry)| ((product.clone(), *row, *column), entry.clone())).collect()
            });
            let ((row, column), _) = entries[0];
            let class = if ladder_class(spins) == 0 { column.cmp(&row) as i32 } else { ladder_class(spins) };
            operators.push((class, label, algebra.products_of(&transitions)));
        }
    }
    if style == Style::Ladder {
        operators.sort_by_key(|operator| operator.0);
    }
    operators.into_iter().map(|(_, label, operator)| (label, operator)).collect()
}

/// The ladder style has each |row⟩⟨column|. The Cartesian style has the populations, and then the operators whose
/// coefficients are the real and the imaginary part of each entry above the diagonal.
fn factors(sites: &Sites, style: Style) -> Vec<Factor> {
    let levels = sites.levels.len();
    let entries = (0..levels).flat_map(|row| (0..levels).map(move |column| (row, column)));
    let single = |(row, column)| (sites.transition_name(row, column), vec![((row, column), Number::one())]);
    if style == Style::Ladder {
        return entries.map(single).collect();
    }
    let coherences = entries.filter(|(row, column)| row < column).flat_map(|(row, column)| {
        let (upper, lower) = (sites.transition_name(row, column), sites.transition_name(column, row));
        let pair = |entry: Number| vec![((column, row), entry.conj()), ((row, column), entry)];
        [(format!("{upper} + {lower}"), pair(Number::one())), (format!("i*{upper} - i*{lower}"), pair(Number::i()))]
    });
    (0..levels).map(|level| single((level, level))).chain(coherences).collect()
}

/// The conjugates of the weights that give the coefficient of `operator`, which is one of [`operators`].
pub(super) fn dual(sites: &Sites, operator: &Combination<Product>) -> Combination<Product> {
    // The basis is orthogonal. The products in one operator differ in norm only by their factor on the levels.
    let weigh = |(product, number): (&Product, &Number)| {
        let is_traceless = product.sites().any(|site| sites.is_levels(site));
        (product.clone(), number * &Number::from(if is_traceless { 2 } else { sites.levels.len() as i64 }))
    };
    let weighed: Combination<Product> = operator.iter().map(weigh).collect();
    let squares = weighed.iter().zip(operator).map(|((_, weight), (_, number))| weight * &number.conj());
    let norm = squares.fold(Number::ZERO, |sum, square| &sum + &square);
    weighed.scaled(&norm.inverse().expect("a basis operator is not zero"))
}
