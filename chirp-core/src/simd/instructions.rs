//! The choice of instruction set.

use fearless_simd::Level;

/// A SIMD instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(pub(crate) Target);

/// Each target is one more copy of every kernel in a user's build, so those that gain little are left out.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Target {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    Scalar(fearless_simd::Fallback),
}

impl InstructionSet {
    /// Every set that Chirp can use here, fastest first. The last is plain scalar code.
    pub fn available() -> Vec<Self> {
        let targets = [
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx512().map(Target::Avx512),
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx2().map(Target::Avx2),
            #[cfg(target_arch = "aarch64")]
            Level::new().as_neon().map(Target::Neon),
            Some(Target::Scalar(fearless_simd::Fallback::new())),
        ];
        targets.into_iter().flatten().map(Self).collect()
    }

    pub(crate) fn fastest() -> Self {
        Self::available()[0]
    }

    /// Its usual name, such as `AVX2`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Target::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Target::Avx2(_) => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Target::Neon(_) => "NEON",
            Target::Scalar(_) => "scalar",
        }
    }
}

/// Compiles `$body` once for each target and runs the one chosen, with `$simd` as its token.
///
/// Only what is inlined into the body gains the instructions: mark callees `#[inline(always)]`, and prefer `for`
/// loops to closures.
macro_rules! vectorised {
    ($set:expr, $simd:ident => $body:expr) => {{
        use fearless_simd::Simd as _;
        match $set.0 {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Target::Avx512($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Target::Avx2($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Target::Neon($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            $crate::simd::Target::Scalar($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
        }
    }};
}
pub(crate) use vectorised;
