//! The kernels of a declaration that is read at run time.

use super::Kernels;
use crate::derivation::Derivation;
use crate::syntax::{Parameter, TextError};

/// What the macro would emit for one system, as data.
pub struct Derived {
    /// The name of the `struct`.
    pub name: String,
    /// In the order in which listings read them.
    pub parameters: Vec<DerivedParameter>,
    /// The declared basis, in the grammar of operators.
    pub labels: Vec<String>,
    /// Whether the basis and the Hamiltonian are Hermitian, so that real coefficients stay real.
    pub is_real: bool,
    /// Its programs and tables.
    pub kernels: Kernels,
}

/// A [`Parameter`] without its tokens, which cannot leave their thread.
#[derive(Clone, Debug)]
pub struct DerivedParameter {
    /// Its name.
    pub name: String,
    /// False for a real parameter.
    pub complex: bool,
    /// True for a coupling of the default Hamiltonian.
    pub is_in_hertz: bool,
}

impl Derived {
    /// Derives each system of `text`, which holds what goes inside `spin_system! { }`.
    pub fn from_text(text: &str) -> Result<Vec<Self>, TextError> {
        let parameter = |own: &Parameter| DerivedParameter {
            name: own.name.clone(),
            complex: own.complex,
            is_in_hertz: own.is_in_hertz,
        };
        Derivation::each_in_text(text, |declaration, derivation| {
            Ok(Self {
                name: declaration.name.to_string(),
                parameters: derivation.parameters.iter().map(parameter).collect(),
                labels: derivation.labels.clone(),
                is_real: derivation.is_real,
                kernels: Kernels::new(derivation),
            })
        })
    }
}
