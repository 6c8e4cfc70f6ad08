//! Straight-line code on any kind of number, where it is too long to compile or is derived at run time.

use std::sync::OnceLock;

use chirp_algebra::kernels::{Instruction, Listing, Operation, Register, decode};

use crate::Scalar;
use crate::simd::Ports;

/// An encoded listing, decoded on first use.
#[derive(Debug)]
pub struct Interpreted {
    bytes: &'static [u8],
    listing: OnceLock<Listing>,
}

impl Interpreted {
    /// `bytes` is an encoded [`Listing`].
    pub const fn new(bytes: &'static [u8]) -> Self {
        Self { bytes, listing: OnceLock::new() }
    }

    fn instructions(&self) -> &[Instruction] {
        &self.listing.get_or_init(|| decode(self.bytes)).instructions
    }

    /// Runs the listing, with its registers on the stack. `seed` is any number.
    #[inline(always)]
    pub fn run<P: Ports, const REGISTERS: usize>(&self, seed: P::Value, ports: &mut P) {
        interpret(self.instructions(), &mut [seed; REGISTERS], ports);
    }
}

/// `registers` must not be empty.
#[inline(always)]
fn interpret<P: Ports>(instructions: &[Instruction], registers: &mut [P::Value], ports: &mut P) {
    for instruction in instructions {
        match *instruction {
            Instruction::Set(target, operation) => registers[target as usize] = value(operation, registers, ports),
            Instruction::SinCos(sine, cosine, angle) => {
                (registers[sine as usize], registers[cosine as usize]) = read(registers, angle).sin_cos();
            }
            Instruction::Output(index, register) => ports.output(index as usize, read(registers, register)),
        }
    }
}

#[inline(always)]
fn read<T: Copy>(registers: &[T], register: Register) -> T {
    registers[register as usize]
}

#[inline(always)]
fn value<P: Ports>(operation: Operation, r: &[P::Value], ports: &P) -> P::Value {
    match operation {
        Operation::Constant(value) => r[0].constant(value),
        Operation::Coefficient(index) => ports.coefficient(index as usize),
        Operation::Input(index) => ports.input(index as usize),
        Operation::Neg(a) => -read(r, a),
        Operation::Add(a, b) => read(r, a) + read(r, b),
        Operation::Sub(a, b) => read(r, a) - read(r, b),
        Operation::Mul(a, b) => read(r, a) * read(r, b),
        Operation::Div(a, b) => read(r, a) / read(r, b),
        Operation::MulAdd(a, b, c) => read(r, a).mul_add(read(r, b), read(r, c)),
        Operation::MulSub(a, b, c) => read(r, a).mul_add(read(r, b), -read(r, c)),
        Operation::NegMulAdd(a, b, c) => (-read(r, a)).mul_add(read(r, b), read(r, c)),
        Operation::Exp(a) => read(r, a).exp(),
    }
}

/// The outputs of a listing that reads coefficients alone.
pub(crate) fn evaluate(listing: &Listing, coefficients: &[f64]) -> Vec<f64> {
    struct Numbers<'a>(&'a [f64], Vec<f64>);

    impl Ports for Numbers<'_> {
        type Value = f64;

        fn coefficient(&self, index: usize) -> f64 {
            self.0[index]
        }

        fn input(&self, _: usize) -> f64 {
            unreachable!("the listing has no inputs")
        }

        fn output(&mut self, index: usize, value: f64) {
            self.1[index] = value;
        }
    }

    let mut ports = Numbers(coefficients, vec![0.0; listing.outputs]);
    interpret(&listing.instructions, &mut vec![0.0; listing.registers], &mut ports);
    ports.1
}
