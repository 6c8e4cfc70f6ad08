//! A folder for each method, and the choice among them.

mod dormand_prince;
mod rotation;
mod split;
pub(crate) mod wei_norman;

use dormand_prince::DormandPrince;
use rotation::Rotation;
use split::Split;
use wei_norman::WeiNorman;

use super::method::Method;
use super::problem::{Extent, Problem};
use super::stepper::Stepper;
use crate::model::{Part, Shape};
use crate::sequence::Piece;
use crate::{Error, Result};

/// Refuses a method that does not apply to one part of a model.
pub(crate) fn check(method: Method, part: &Part, differentiates: bool) -> Result<()> {
    match method {
        Method::Split if part.structure.shape == Shape::General => Err(Error::unsupported(
            "the split method",
            "it needs pulses and offsets to act on su(2) factors alone, and small coupling blocks; use auto",
        )),
        Method::WeiNorman => wei_norman::check(part, differentiates),
        _ => Ok(()),
    }
}

/// The stepper for a method that has passed [`check`].
pub(super) fn choose(method: Method, problem: &Problem<'_>, extent: &Extent) -> Result<Box<dyn Stepper>> {
    let part = problem.part;
    Ok(match method {
        Method::Dopri5 | Method::Dop853 => Box::new(DormandPrince::named(method, problem, extent)?),
        Method::WeiNorman => Box::new(WeiNorman::new(problem, extent)?),
        // The other steppers take each spin's offset as constant within a piece.
        _ if problem.timeline.pieces.iter().any(Piece::varies_gradient) => {
            Box::new(DormandPrince::new(problem, extent)?)
        }
        _ if part.only_rotates() => Box::new(Rotation::new(problem, extent)?),
        Method::Auto | Method::Split if part.structure.shape != Shape::General => {
            Box::new(Split::new(problem, extent)?)
        }
        _ => Box::new(DormandPrince::new(problem, extent)?),
    })
}
