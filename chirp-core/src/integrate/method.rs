//! The choice of integrator.

use std::fmt;

use crate::model::{Part, Shape};
use crate::{Error, Result};

/// How to integrate. Every method meets the same tolerance; they differ in speed and in where they apply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The fastest method that applies.
    #[default]
    Auto,
    /// Adaptive Dormand–Prince 5(4) on the Liouville–von Neumann equation. It applies to everything.
    Dopri5,
    /// Lie-group steps: sixth order with closed-form exponentials if the system is nothing but su(2) factors, and
    /// fourth order otherwise.
    Magnus,
    /// Magnus steps for each spin's own motion, alternating with exact steps for couplings and relaxation, and
    /// extrapolated to zero step size.
    Split,
    /// Dormand–Prince 5(4) on the Wei-Norman equations, restarted before they grow ill-conditioned.
    WeiNorman,
}

impl Method {
    pub(crate) fn is_adaptive(self) -> bool {
        matches!(self, Self::Dopri5 | Self::WeiNorman)
    }

    /// The method that will run on one part of a model.
    pub(crate) fn resolve(self, part: &Part, differentiates: bool) -> Result<Self> {
        let only_rotates = part.only_rotates();
        let refuse = |what, reason: &str| Err(Error::unsupported(what, reason));
        match self {
            Self::Dopri5 => Ok(self),
            Self::Auto | Self::Magnus | Self::Split if only_rotates => Ok(Self::Magnus),
            Self::Auto | Self::Split if part.structure.shape != Shape::General => Ok(Self::Split),
            Self::Auto => Ok(Self::Dopri5),
            Self::Magnus | Self::WeiNorman if differentiates => {
                refuse("this method", "it takes no derivatives of this system; use auto")
            }
            Self::Magnus => Ok(self),
            Self::Split => refuse(
                "the split method",
                "it needs pulses and offsets to act on su(2) factors alone, and small coupling blocks; use auto",
            ),
            Self::WeiNorman if part.relaxation.is_some() => {
                refuse("the Wei-Norman method", "relaxation is not a propagator of the algebra; use auto")
            }
            Self::WeiNorman if part.wei_norman().is_none() => {
                let reason = format!(
                    "its equations are derived at compile time, with `derive: [wei_norman]`, and there are none for this \
                     algebra of {} operators; use auto",
                    part.tables().declared_dimension()
                );
                refuse("the Wei-Norman method", &reason)
            }
            Self::WeiNorman if !part.spans_drive() => {
                refuse("the Wei-Norman method", "the Hamiltonian lies outside the declared algebra")
            }
            Self::WeiNorman => Ok(self),
        }
    }
}

/// The name that the command line uses, such as `wei-norman`.
impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Dopri5 => "dopri5",
            Self::Magnus => "magnus",
            Self::Split => "split",
            Self::WeiNorman => "wei-norman",
        })
    }
}
