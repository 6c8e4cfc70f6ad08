//! A derivation written out for people: as text, as LaTeX, and as data.
//!
//! Every formula is text in the grammar of declarations, with a few more functions. LaTeX is made from that text.

mod latex;
mod layout;
mod symbols;
mod text;
mod wei_norman;

use serde::Serialize;
use symbols::Symbols;
use wei_norman::WeiNormanReport;

use crate::derivation::Derivation;
use crate::exact::{Number, Vector, write_sum};
use crate::kernels::Kernels;
use crate::lie::MAX_LISTED;
use crate::syntax::{Declaration, TextError};
use crate::tables::{Jump, Space};

/// The equations of one system. What is too large to list is `None`.
#[derive(Debug, Serialize)]
pub struct Report {
    name: String,
    documentation: String,
    dimension: usize,
    non_zeros: usize,
    operations: usize,
    /// Whether `max_spins` cuts off part of the motion.
    approximate: bool,
    spins: Vec<String>,
    levels: Vec<String>,
    lindblad: Vec<Jump>,
    basis: Vec<String>,
    parameters: Vec<ParameterReport>,
    /// Of each pair that does not commute, as the entry above the diagonal.
    commutators: Option<Vec<Entry>>,
    gamma: Option<Vec<Entry>>,
    wei_norman: Option<WeiNormanReport>,
}

#[derive(Debug, Serialize)]
struct ParameterReport {
    name: String,
    complex: bool,
    documentation: String,
}

/// A non-zero entry of a matrix. Rows and columns count from 1.
#[derive(Debug, Serialize)]
struct Entry {
    row: usize,
    column: usize,
    value: String,
}

impl Entry {
    fn at(row: usize, column: usize, value: String) -> Self {
        Self { row: row + 1, column: column + 1, value }
    }
}

/// The most operators for which each part is listed.
struct Limits {
    commutators: usize,
    gamma: usize,
    wei_norman: usize,
}

impl Report {
    /// Derives each system of `text`, which holds what goes inside `spin_system! { }`.
    pub fn from_text(text: &str) -> Result<Vec<Self>, TextError> {
        let limits = Limits { commutators: MAX_LISTED, gamma: usize::MAX, wei_norman: usize::MAX };
        Derivation::each_in_text(text, |declaration, derivation| {
            Ok(Self::new(declaration, derivation, &Kernels::new(derivation), &limits))
        })
    }

    /// As much as suits a page of documentation, and takes no time to speak of in a macro.
    pub fn brief(declaration: &Declaration, derivation: &Derivation, kernels: &Kernels) -> Self {
        let report = Self::new(declaration, derivation, kernels, &Limits { commutators: 8, gamma: 24, wei_norman: 4 });
        Self { documentation: String::new(), ..report }
    }

    fn new(declaration: &Declaration, derivation: &Derivation, kernels: &Kernels, limits: &Limits) -> Self {
        let dimension = derivation.dimension();
        let tables = &derivation.tables;
        let approximate = matches!(&tables.space, Space::Products { basis, .. } if basis.is_truncated);
        let parameters = derivation.parameters.iter().map(|parameter| ParameterReport {
            name: parameter.name.clone(),
            complex: parameter.complex,
            documentation: parameter.documentation.clone(),
        });
        let wei_norman = derivation.wei_norman.as_ref().filter(|_| dimension <= limits.wei_norman);
        Self {
            name: declaration.name.to_string(),
            documentation: declaration.documentation(),
            dimension,
            non_zeros: kernels.non_zeros,
            operations: kernels.operations,
            approximate,
            spins: tables.spins().iter().map(|spin| spin.name.clone()).collect(),
            levels: tables.level_names().to_vec(),
            lindblad: tables.jumps().map(|(_, jump)| jump.clone()).collect(),
            basis: derivation.labels.clone(),
            parameters: parameters.collect(),
            commutators: (derivation.is_algebra && dimension <= limits.commutators).then(|| commutators(derivation)),
            gamma: (dimension <= limits.gamma && derivation.has_affordable_rates()).then(|| gamma(derivation)),
            wei_norman: wei_norman.map(|wei_norman| WeiNormanReport::new(derivation, wei_norman)),
        }
    }

    /// Aligned plain text.
    pub fn text(&self) -> String {
        text::write(&layout::blocks(self))
    }

    /// A whole LaTeX document, which needs no package but `amsmath` and `geometry`. Not for use within a macro.
    pub fn latex(reports: &[Self]) -> String {
        latex::document(reports)
    }
}

fn commutators(derivation: &Derivation) -> Vec<Entry> {
    let factor =
        |label: &String| if label.contains(['*', '/', '+', '-']) { format!("({label})") } else { label.clone() };
    let write = |sum: &Vector| write_sum(sum.iter().map(|(&k, number)| (number, factor(&derivation.labels[k]))));
    let structure = derivation.structure();
    let row = |a| {
        let pairs = structure.ad(a).into_iter().enumerate().skip(a).filter(|(_, sum)| !sum.is_zero());
        pairs.map(move |(b, sum)| Entry::at(a, b, write(&sum)))
    };
    (0..derivation.dimension()).flat_map(row).collect()
}

fn gamma(derivation: &Derivation) -> Vec<Entry> {
    let (symbols, mut entries) = (Symbols::new(&derivation.parameters), Vec::new());
    for (row, rates) in derivation.rates().iter().enumerate() {
        for (&column, rate) in rates {
            entries.push(Entry::at(row, column, symbols.write(&symbols.coefficient(&rate.scaled(&Number::i())))));
        }
    }
    entries
}
