//! The numbers that generated kernels compute with.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// A real number, or something that behaves as one: SIMD lanes, a dual number.
///
/// Generated right-hand sides are generic over this trait. Implement it to run them on a type of your own.
pub trait Scalar:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// `value` as the same kind of number as `self`, whose own value plays no part.
    ///
    /// A SIMD type can only be made from proof that the processor has its instructions; `self` is that proof.
    fn constant(self, value: f64) -> Self;

    /// `self * factor + addend`, fused where that is faster.
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    /// The sine and the cosine of an angle in radians.
    fn sin_cos(self) -> (Self, Self);

    /// The exponential function.
    fn exp(self) -> Self;
}

impl Scalar for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        f64::sin_cos(self)
    }

    #[inline(always)]
    fn exp(self) -> Self {
        f64::exp(self)
    }
}
