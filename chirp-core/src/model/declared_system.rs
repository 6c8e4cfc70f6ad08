//! A declaration that is read at run time.

use std::sync::Arc;

use chirp_algebra::kernels::{Derived, Listing};
use chirp_algebra::tables::Tables;
use num_complex::Complex64;

use super::{Controls, Derivation, Model};
use crate::generated::{Compiled, evaluate};
use crate::{Error, Result};

/// A system derived at run time, from the text that goes inside [`spin_system!`](crate::spin_system).
///
/// It has the macro's equations and methods. Its programs are interpreted instead of compiled.
///
/// ```
/// use chirp_core::{DeclaredSystem, Pulse, Sequence, Simulation};
///
/// let atom = DeclaredSystem::parse(
///     "struct Atom {
///         levels: [G, E],
///         hamiltonian: |detuning: real, drive: complex| detuning*E_E + (drive*E_G + conj(drive)*G_E)/2,
///         lindblad: |decay: real| [(decay, G_E)],
///     }",
/// )?;
/// let model = atom.model(|c| [("detuning", c.offset().into()), ("drive", c.rf(0)), ("decay", 10.0.into())])?;
/// let passage = Sequence::new().pulse(Pulse::chirp(1e-3, 200e3).q(5.0).build()?);
/// let solution = Simulation::new(&model, &passage).initial("G_G").observe(["E_E"]).run()?;
/// assert!(solution.values(0, 0)[0].re > 0.99);
/// # Ok::<(), chirp_core::Error>(())
/// ```
#[derive(Clone)]
pub struct DeclaredSystem {
    name: String,
    parameters: Vec<DeclaredParameter>,
    labels: Vec<String>,
    /// From the parameters to the term coefficients.
    term_coefficients: Listing,
    compiled: Arc<Compiled>,
    operations: usize,
    wei_norman_operations: Option<usize>,
}

/// A quantity that the Hamiltonian or a rate of a [`DeclaredSystem`] depends on.
#[derive(Clone, Debug)]
pub struct DeclaredParameter(chirp_algebra::kernels::DerivedParameter);

impl DeclaredParameter {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// False for one that is declared `real`.
    pub fn is_complex(&self) -> bool {
        self.0.complex
    }

    /// True for a coupling `j_…` of the default Hamiltonian. Its other parameters are in rad/s.
    pub fn is_in_hertz(&self) -> bool {
        self.0.is_in_hertz
    }
}

impl DeclaredSystem {
    /// Derives the one system of `text`.
    ///
    /// # Errors
    /// [`Error::Declaration`], with the macro's message, if the text is wrong. Also if it has several systems.
    pub fn parse(text: &str) -> Result<Self> {
        let [system] = Self::parse_all(text)?.try_into().map_err(|all: Vec<_>| Error::Declaration {
            span: 0..text.len(),
            problem: format!("there are {} systems here; keep one", all.len()),
        })?;
        Ok(system)
    }

    /// Derives each system of `text`.
    ///
    /// # Errors
    /// [`Error::Declaration`], with the macro's message, if the text is wrong.
    pub fn parse_all(text: &str) -> Result<Vec<Self>> {
        let systems = Derived::from_text(text)
            .map_err(|error| Error::Declaration { span: error.span, problem: error.message })?;
        Ok(systems.into_iter().map(Self::new).collect())
    }

    fn new(Derived { name, parameters, labels, is_real, kernels }: Derived) -> Self {
        Self {
            name,
            parameters: parameters.into_iter().map(DeclaredParameter).collect(),
            labels,
            term_coefficients: kernels.term_coefficients.clone(),
            operations: kernels.operations,
            wei_norman_operations: kernels.wei_norman.as_ref().map(|own| own.rhs.operations()),
            compiled: Arc::new(Compiled::interpreted(kernels, is_real)),
        }
    }

    /// The name of its `struct`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Those of the Hamiltonian, and then those of `lindblad`.
    pub fn parameters(&self) -> &[DeclaredParameter] {
        &self.parameters
    }

    /// The basis operators, as [`System::LABELS`](crate::System::LABELS) gives them.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// False if no basis makes the commutators and the Hamiltonian real, as after a missing `i` or adjoint.
    pub fn is_hermitian(&self) -> bool {
        !self.tables().is_realified()
    }

    /// The real operations of one generated right-hand side in the declared basis. A fused multiply-add is one.
    pub fn operations(&self) -> usize {
        self.operations
    }

    /// The same for the Wei-Norman equations, if it derives them.
    pub fn wei_norman_operations(&self) -> Option<usize> {
        self.wei_norman_operations
    }

    /// Drives the system, as [`Model::new`] does: `values` gives each parameter by name, in any order.
    ///
    /// # Errors
    /// [`Error::Invalid`] if a parameter is unknown, repeated or missing, or a real one has an imaginary part.
    /// Otherwise as for [`Model::new`].
    pub fn model<N: AsRef<str>, I: IntoIterator<Item = (N, Complex64)>>(
        &self,
        values: impl Fn(&Controls) -> I,
    ) -> Result<Model> {
        let derivation = Derivation::Interpreted(Arc::clone(&self.compiled));
        Model::driven(derivation, |controls| Ok(self.coefficients(&self.in_order(values(controls))?)))
    }

    pub(crate) fn tables(&self) -> &Tables {
        self.compiled.tables()
    }

    /// The term coefficients, for a value of each parameter.
    pub(crate) fn coefficients(&self, values: &[Complex64]) -> Vec<f64> {
        evaluate(&self.term_coefficients, &values.iter().flat_map(|value| [value.re, value.im]).collect::<Vec<_>>())
    }

    fn in_order(&self, values: impl IntoIterator<Item = (impl AsRef<str>, Complex64)>) -> Result<Vec<Complex64>> {
        let refusal = |problem: String| Error::invalid("parameters", problem);
        let mut ordered = vec![None; self.parameters.len()];
        for (name, value) in values {
            let name = name.as_ref();
            let Some(place) = self.parameters.iter().position(|known| known.name() == name) else {
                return Err(refusal(format!("has `{name}`, which `{}` does not declare", self.name)));
            };
            if ordered[place].replace(value).is_some() {
                return Err(refusal(format!("has `{name}` twice")));
            } else if !self.parameters[place].is_complex() && value.im != 0.0 {
                return Err(refusal(format!("gives the real `{name}` an imaginary part")));
            }
        }
        let given = |(value, parameter): (Option<_>, &DeclaredParameter)| {
            value.ok_or_else(|| refusal(format!("lacks a value for `{}`", parameter.name())))
        };
        ordered.into_iter().zip(&self.parameters).map(given).collect()
    }
}

impl std::fmt::Debug for DeclaredSystem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("DeclaredSystem");
        fields.field("name", &self.name).field("dimension", &self.labels.len()).finish_non_exhaustive()
    }
}
