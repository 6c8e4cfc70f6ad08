//! Exact numbers, and linear algebra over them.

mod combination;
mod echelon;
mod number;
mod polynomial;
mod rational;
mod roots;

pub(crate) use combination::{Combination, Vector};
pub(crate) use echelon::{Echelon, Insertion, TooComplex};
pub(crate) use number::{LARGEST_PRIME, Number, write_sum};
pub(crate) use polynomial::{Monomial, Polynomial, Variable};
pub(crate) use roots::roots;
