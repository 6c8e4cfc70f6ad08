//! Straight-line code that is too long to compile, run from its bytes.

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

    /// Runs the listing, with its registers on the stack.
    #[inline(always)]
    pub fn run<P: Ports, const REGISTERS: usize>(&self, ports: &mut P) {
        let mut registers = [ports.input(0); REGISTERS];
        for instruction in self.instructions() {
            match *instruction {
                Instruction::Set(target, operation) => registers[target as usize] = value(operation, &registers, ports),
                Instruction::SinCos(sine, cosine, angle) => {
                    (registers[sine as usize], registers[cosine as usize]) = read(&registers, angle).sin_cos();
                }
                Instruction::Output(index, register) => ports.output(index as usize, read(&registers, register)),
            }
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
