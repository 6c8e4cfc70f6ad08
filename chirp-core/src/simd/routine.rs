//! Generated straight-line code, compiled for each instruction set behind a function pointer.
//!
//! The integrators call kernels only through [`Routine`], so they are compiled once, here, and a user's build
//! pays for the kernels alone.

use std::sync::Arc;

use chirp_algebra::kernels::Listing;
use fearless_simd::Simd;

use super::interpreter::Interpreter;
use super::{InstructionSet, LANES, Lanes, Register, Target, Vector, registers};
use crate::Scalar;

/// Where a [`Program`] reads and writes.
pub trait Ports {
    /// The kind of number that it computes with.
    type Value: Scalar;
    /// Reads a coefficient.
    fn coefficient(&self, index: usize) -> Self::Value;
    /// Reads an input.
    fn input(&self, index: usize) -> Self::Value;
    /// Writes an output.
    fn output(&mut self, index: usize, value: Self::Value);
}

/// Generated code that maps a vector to another of the same length, given some coefficients.
pub trait Program {
    /// The number of coefficients.
    const COEFFICIENTS: usize;
    /// The number of outputs, and of inputs if it has any. At least 1.
    const LENGTH: usize;
    /// False if it reads only its coefficients.
    const HAS_INPUTS: bool;
    /// False for a long program in a debug build, where SIMD temporaries would overflow the stack.
    const VECTORISE: bool = true;
    /// Writes every output. Must be `#[inline(always)]`, to gain the caller's instruction set.
    fn run<P: Ports>(ports: &mut P);
}

/// A compiled [`Program`], or a listing that is interpreted.
#[derive(Clone, Debug)]
pub struct Routine(Code);

#[derive(Clone, Debug)]
enum Code {
    Compiled(fn(InstructionSet, Operands<'_>)),
    Interpreted(Arc<Interpreter>),
}

struct Operands<'a> {
    groups: usize,
    coefficients: &'a [Lanes],
    input: &'a [Lanes],
    output: &'a mut [Lanes],
}

impl Routine {
    /// Compiles `P`.
    pub const fn of<P: Program>() -> Self {
        Self(Code::Compiled(dispatch::<P>))
    }

    /// Interprets a listing that has as many inputs as outputs.
    pub(crate) fn interpreted(listing: &Listing) -> Self {
        Self(Code::Interpreted(Arc::new(Interpreter::new(listing))))
    }

    /// Runs the program on consecutive vectors. They fall into `groups` equal runs, each with its own coefficients.
    #[inline]
    pub(crate) fn call(
        &self,
        set: InstructionSet,
        groups: usize,
        coefficients: &[Lanes],
        input: &[Lanes],
        output: &mut [Lanes],
    ) {
        match &self.0 {
            Code::Compiled(function) => function(set, Operands { groups, coefficients, input, output }),
            Code::Interpreted(interpreter) => interpreter.run(set, groups, coefficients, input, output),
        }
    }

    /// The same for a program that reads only its coefficients.
    #[inline]
    pub(crate) fn generate(&self, set: InstructionSet, groups: usize, coefficients: &[Lanes], output: &mut [Lanes]) {
        self.call(set, groups, coefficients, &[], output);
    }
}

fn dispatch<P: Program>(set: InstructionSet, operands: Operands<'_>) {
    if const { P::VECTORISE } {
        match set.0 {
            #[cfg(target_arch = "x86_64")]
            Target::Avx512(simd) => return vectorised::<P, _>(simd, operands),
            #[cfg(target_arch = "x86_64")]
            Target::Avx2(simd) => return vectorised::<P, _>(simd, operands),
            #[cfg(target_arch = "aarch64")]
            Target::Neon(simd) => return vectorised::<P, _>(simd, operands),
            Target::Scalar(_) => {}
        }
    }
    for lane in 0..LANES {
        run::<P, _>(OneLane(lane), operands.groups, operands.coefficients, operands.input, operands.output);
    }
}

fn vectorised<P: Program, S: Simd>(simd: S, operands: Operands<'_>) {
    let Operands { groups, coefficients, input, output } = operands;
    simd.vectorize(
        #[inline(always)]
        move || {
            for at in registers(simd) {
                run::<P, _>(at, groups, coefficients, input, output);
            }
        },
    );
}

#[inline(always)]
fn run<P: Program, A: Access>(access: A, groups: usize, coefficients: &[Lanes], input: &[Lanes], output: &mut [Lanes]) {
    let vectors = if groups == 1 { output.len() / P::LENGTH } else { output.len() / P::LENGTH / groups };
    for group in 0..groups {
        let coefficients = &coefficients[group * P::COEFFICIENTS..][..P::COEFFICIENTS];
        for vector in 0..vectors {
            let first = (group * vectors + vector) * P::LENGTH;
            let input = if P::HAS_INPUTS { &input[first..][..P::LENGTH] } else { input };
            let output = &mut output[first..][..P::LENGTH];
            A::run::<P>(Memory { access, coefficients, input, output });
        }
    }
}

trait Access: Copy {
    type Value: Scalar;
    fn load(self, from: &Lanes) -> Self::Value;
    fn store(self, value: Self::Value, to: &mut Lanes);

    #[inline(always)]
    fn run<P: Program>(mut memory: Memory<'_, Self>) {
        P::run(&mut memory);
    }
}

#[derive(Clone, Copy)]
struct OneLane(usize);

impl Access for OneLane {
    type Value = f64;

    #[inline(always)]
    fn load(self, from: &Lanes) -> f64 {
        from.0[self.0 % LANES]
    }

    #[inline(always)]
    fn store(self, value: f64, to: &mut Lanes) {
        to.0[self.0 % LANES] = value;
    }

    /// Kept out of the loops: LLVM's loop vectoriser takes exponential time on a long program that reads no input.
    #[inline(never)]
    fn run<P: Program>(mut memory: Memory<'_, Self>) {
        P::run(&mut memory);
    }
}

impl<S: Simd> Access for Register<S> {
    type Value = Vector<S>;

    #[inline(always)]
    fn load(self, from: &Lanes) -> Vector<S> {
        from.load(self)
    }

    #[inline(always)]
    fn store(self, value: Vector<S>, to: &mut Lanes) {
        to.store(self, value);
    }
}

struct Memory<'a, A> {
    access: A,
    coefficients: &'a [Lanes],
    input: &'a [Lanes],
    output: &'a mut [Lanes],
}

impl<A: Access> Ports for Memory<'_, A> {
    type Value = A::Value;

    #[inline(always)]
    fn coefficient(&self, index: usize) -> A::Value {
        self.access.load(&self.coefficients[index])
    }

    #[inline(always)]
    fn input(&self, index: usize) -> A::Value {
        self.access.load(&self.input[index])
    }

    #[inline(always)]
    fn output(&mut self, index: usize, value: A::Value) {
        self.access.store(value, &mut self.output[index]);
    }
}
