//! Straight-line code that is held as data, for a system that is derived at run time.
//!
//! Nearly every operation is some ±a·b ± c. So runs of them are one loop with no branch, over a work space whose
//! slots hold several vectors side by side. A branch for each operation would be mispredicted in a long listing.

use std::cell::Cell;
use std::collections::HashMap;

use chirp_algebra::kernels::{Instruction, Listing, Operation, Register};
use fearless_simd::Simd;

use super::{InstructionSet, Lanes, registers, vectorised};
use crate::Scalar;

/// The slots of the constants 0 and 1.
const ZERO: u32 = 0;
const ONE: u32 = 1;

/// How many groups of lanes fit in a first-level data cache of 32 KiB.
const CACHED_LANES: usize = 512;

/// target = signs[0]·a·b + signs[1]·c, for the slots a, b and c.
#[derive(Clone, Copy, Debug)]
struct Fused {
    target: u32,
    operands: [u32; 3],
    signs: [f64; 2],
}

/// Each holds the slots that it writes, and then those that it reads.
#[derive(Clone, Debug)]
enum Step {
    Fused(Vec<Fused>),
    Div(u32, [u32; 2]),
    Exp(u32, u32),
    SinCos([u32; 2], u32),
}

#[derive(Debug, Default)]
pub(super) struct Interpreter {
    steps: Vec<Step>,
    slots: usize,
    /// Slots that are filled before the steps, each with its value or the index that it is read from.
    constants: Vec<(u32, f64)>,
    coefficients: Vec<(u32, u32)>,
    inputs: Vec<(u32, u32)>,
    /// The slot of each output.
    outputs: Vec<u32>,
}

/// Turns a listing's registers into slots. A register that is only loaded stands for the slot of what it loads.
struct Translator {
    interpreter: Interpreter,
    slots: Vec<u32>,
    /// By the kind of load and its index or bits.
    loaded: HashMap<(u8, u64), u32>,
}

impl Translator {
    fn new_slot(&mut self) -> u32 {
        self.interpreter.slots += 1;
        self.interpreter.slots as u32 - 1
    }

    fn read<const N: usize>(&self, registers: [Register; N]) -> [u32; N] {
        registers.map(|register| self.slots[register as usize])
    }

    /// The slot that a register has when it is computed.
    fn write(&mut self, register: Register) -> u32 {
        self.slots[register as usize] = ONE + 1 + register;
        self.slots[register as usize]
    }

    fn load(&mut self, target: Register, key: (u8, u64), note: impl FnOnce(&mut Interpreter, u32)) {
        if !self.loaded.contains_key(&key) {
            let slot = self.new_slot();
            note(&mut self.interpreter, slot);
            self.loaded.insert(key, slot);
        }
        self.slots[target as usize] = self.loaded[&key];
    }

    fn fuse(&mut self, fused: Fused) {
        match self.interpreter.steps.last_mut() {
            Some(Step::Fused(run)) => run.push(fused),
            _ => self.interpreter.steps.push(Step::Fused(vec![fused])),
        }
    }

    fn set(&mut self, target: Register, operation: Operation) {
        let slot = |register: Register| self.slots[register as usize];
        let (operands, signs) = match operation {
            Operation::Constant(x) => {
                return self.load(target, (0, x.to_bits()), |own, at| own.constants.push((at, x)));
            }
            Operation::Coefficient(k) => {
                return self.load(target, (1, k.into()), |own, at| own.coefficients.push((at, k)));
            }
            Operation::Input(k) => return self.load(target, (2, k.into()), |own, at| own.inputs.push((at, k))),
            Operation::Div(a, b) => {
                let (operands, target) = (self.read([a, b]), self.write(target));
                return self.interpreter.steps.push(Step::Div(target, operands));
            }
            Operation::Exp(a) => {
                let (operand, target) = (slot(a), self.write(target));
                return self.interpreter.steps.push(Step::Exp(target, operand));
            }
            Operation::Neg(a) => ([slot(a), ONE, ZERO], [-1.0, 1.0]),
            Operation::Add(a, b) => ([slot(a), ONE, slot(b)], [1.0, 1.0]),
            Operation::Sub(a, b) => ([slot(a), ONE, slot(b)], [1.0, -1.0]),
            Operation::Mul(a, b) => ([slot(a), slot(b), ZERO], [1.0, 1.0]),
            Operation::MulAdd(a, b, c) => (self.read([a, b, c]), [1.0, 1.0]),
            Operation::MulSub(a, b, c) => (self.read([a, b, c]), [1.0, -1.0]),
            Operation::NegMulAdd(a, b, c) => (self.read([a, b, c]), [-1.0, 1.0]),
        };
        let target = self.write(target);
        self.fuse(Fused { target, operands, signs });
    }

    /// A value that has only just been computed goes straight to the slot of its output.
    fn output(&mut self, index: u32, register: Register) {
        let (source, target) = (self.slots[register as usize], self.new_slot());
        self.interpreter.outputs[index as usize] = target;
        if let Some(Step::Fused(run)) = self.interpreter.steps.last_mut()
            && let Some(last) = run.last_mut().filter(|last| last.target == source && source == ONE + 1 + register)
        {
            last.target = target;
            self.slots[register as usize] = target;
        } else {
            self.fuse(Fused { target, operands: [source, ONE, ZERO], signs: [1.0, 1.0] });
        }
    }
}

impl Interpreter {
    pub(super) fn new(listing: &Listing) -> Self {
        let interpreter = Self {
            slots: 2 + listing.registers,
            constants: vec![(ZERO, 0.0), (ONE, 1.0)],
            outputs: vec![ZERO; listing.outputs],
            ..Self::default()
        };
        let mut translator = Translator { interpreter, slots: vec![ZERO; listing.registers], loaded: HashMap::new() };
        for instruction in &listing.instructions {
            match *instruction {
                Instruction::Set(target, operation) => translator.set(target, operation),
                Instruction::SinCos(sine, cosine, angle) => {
                    let ([angle], targets) =
                        (translator.read([angle]), [sine, cosine].map(|own| translator.write(own)));
                    translator.interpreter.steps.push(Step::SinCos(targets, angle));
                }
                Instruction::Output(index, register) => translator.output(index, register),
            }
        }
        translator.interpreter
    }

    /// As [`Routine::call`](super::Routine::call).
    pub(super) fn run(
        &self,
        set: InstructionSet,
        groups: usize,
        coefficients: &[Lanes],
        input: &[Lanes],
        output: &mut [Lanes],
    ) {
        thread_local!(static WORK: Cell<Vec<Lanes>> = const { Cell::new(Vec::new()) });
        let (mut work, vectors) = (WORK.take(), input.len() / self.outputs.len());
        let layout = Layout { per_group: vectors / groups, coefficients: coefficients.len() / groups };
        let widest = if 4 * self.slots <= CACHED_LANES { 4 } else { 2 };
        work.resize(work.len().max(widest * self.slots), Lanes::ZERO);
        let mut first = 0;
        vectorised!(set, simd => {
            while first < vectors {
                let from = (layout, first, coefficients, input);
                first += match (vectors - first).min(widest) {
                    4 => self.run_on::<_, 4>(simd, from, &mut work, output),
                    1 => self.run_on::<_, 1>(simd, from, &mut work, output),
                    _ => self.run_on::<_, 2>(simd, from, &mut work, output),
                };
            }
        });
        WORK.set(work);
    }

    /// Runs on `N` vectors from the `first`, and returns their number.
    #[inline(always)]
    fn run_on<S: Simd, const N: usize>(
        &self,
        simd: S,
        (layout, first, coefficients, input): (Layout, usize, &[Lanes], &[Lanes]),
        work: &mut [Lanes],
        output: &mut [Lanes],
    ) -> usize {
        let (slots, length) = (work.as_chunks_mut::<N>().0, self.outputs.len());
        for &(slot, value) in &self.constants {
            slots[slot as usize] = [Lanes::splat(value); N];
        }
        for (k, vector) in (first..first + N).enumerate() {
            let own = [&coefficients[vector / layout.per_group * layout.coefficients..], &input[vector * length..]];
            for (loads, source) in [&self.coefficients, &self.inputs].into_iter().zip(own) {
                for &(slot, index) in loads {
                    slots[slot as usize][k] = source[index as usize];
                }
            }
        }
        for step in &self.steps {
            take_step(simd, step, slots);
        }
        for (k, output) in output[first * length..].chunks_exact_mut(length).take(N).enumerate() {
            for (output, &slot) in output.iter_mut().zip(&self.outputs) {
                *output = slots[slot as usize][k];
            }
        }
        N
    }
}

/// The vectors in a group, and its coefficients.
#[derive(Clone, Copy)]
struct Layout {
    per_group: usize,
    coefficients: usize,
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "k indexes several slots, of which the target may be one")]
fn take_step<S: Simd, const N: usize>(simd: S, step: &Step, slots: &mut [[Lanes; N]]) {
    if let Step::Fused(run) = step {
        for &Fused { target, operands: [a, b, c], signs } in run {
            for k in 0..N {
                for at in registers(simd) {
                    let (product, addend) =
                        (slots[a as usize][k].load(at) * signs[0], slots[c as usize][k].load(at) * signs[1]);
                    let value = product.mul_add(slots[b as usize][k].load(at), addend);
                    slots[target as usize][k].store(at, value);
                }
            }
        }
        return;
    }
    for k in 0..N {
        for at in registers(simd) {
            let (target, value) = match *step {
                Step::Fused(_) => continue,
                Step::Div(target, [a, b]) => (target, slots[a as usize][k].load(at) / slots[b as usize][k].load(at)),
                Step::Exp(target, a) => (target, slots[a as usize][k].load(at).exp()),
                Step::SinCos([first, target], angle) => {
                    let (sine, cosine) = slots[angle as usize][k].load(at).sin_cos();
                    slots[first as usize][k].store(at, sine);
                    (target, cosine)
                }
            };
            slots[target as usize][k].store(at, value);
        }
    }
}
