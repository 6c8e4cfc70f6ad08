//! A real graph as straight-line code.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Function, Graph, Id, Node, Value};

/// A variable of a [`Listing`]. It is reused after the last read of its value.
pub type Register = u32;

/// A way to compute one real number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Operation {
    /// A number.
    Constant(f64),
    /// The coefficient with this index.
    Coefficient(u32),
    /// The input with this index.
    Input(u32),
    /// −a.
    Neg(Register),
    /// a + b.
    Add(Register, Register),
    /// a − b.
    Sub(Register, Register),
    /// a·b.
    Mul(Register, Register),
    /// a/b.
    Div(Register, Register),
    /// a·b + c.
    MulAdd(Register, Register, Register),
    /// a·b − c.
    MulSub(Register, Register, Register),
    /// c − a·b.
    NegMulAdd(Register, Register, Register),
    /// eᵃ.
    Exp(Register),
}

/// One step of a [`Listing`]. It reads all its operands before it writes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Instruction {
    /// Sets a register.
    Set(Register, Operation),
    /// Sets the first two registers to the sine and cosine of the third.
    SinCos(Register, Register, Register),
    /// Writes a register to the output with this index.
    Output(u32, Register),
}

impl Instruction {
    /// The registers that it writes, and those that it reads.
    fn registers(&mut self) -> ([Option<&mut Register>; 2], [Option<&mut Register>; 3]) {
        use Operation::*;
        match self {
            Self::Set(target, Constant(_) | Coefficient(_) | Input(_)) => ([Some(target), None], [None, None, None]),
            Self::Set(target, Neg(a) | Exp(a)) => ([Some(target), None], [Some(a), None, None]),
            Self::Set(target, Add(a, b) | Sub(a, b) | Mul(a, b) | Div(a, b)) => {
                ([Some(target), None], [Some(a), Some(b), None])
            }
            Self::Set(target, MulAdd(a, b, c) | MulSub(a, b, c) | NegMulAdd(a, b, c)) => {
                ([Some(target), None], [Some(a), Some(b), Some(c)])
            }
            Self::SinCos(sine, cosine, angle) => ([Some(sine), Some(cosine)], [Some(angle), None, None]),
            Self::Output(_, value) => ([None, None], [Some(value), None, None]),
        }
    }
}

/// Straight-line code that computes real outputs from real coefficients and inputs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    /// The steps, in order.
    pub instructions: Vec<Instruction>,
    /// The number of registers.
    pub registers: usize,
    /// The number of outputs.
    pub outputs: usize,
}

impl Listing {
    /// `graph` must be real: no odd turns, complex constants, hyperbolic functions or multiples of arguments.
    pub(crate) fn new(graph: &Graph, outputs: &[Value]) -> Self {
        let uses = graph.uses(outputs);
        let mut waiting: Vec<_> = outputs.iter().copied().zip(0..).collect();
        waiting.sort_by_key(|(value, _)| std::cmp::Reverse(value.node));
        let mut writer = Writer {
            graph,
            uses: &uses,
            registers: vec![None; uses.len()],
            trigonometric: FxHashMap::default(),
            instructions: Vec::new(),
            next: 0,
        };
        for id in (0..uses.len() as Id).filter(|&id| uses[id as usize] > 0) {
            if !writer.waits_for_its_use(id) {
                writer.register(id);
            }
            while let Some((value, index)) = waiting.pop_if(|(value, _)| value.node == id) {
                let register = writer.signed(value);
                writer.instructions.push(Instruction::Output(index, register));
            }
        }
        let registers = reuse_registers(&mut writer.instructions, writer.next);
        Self { instructions: writer.instructions, registers, outputs: outputs.len() }
    }

    /// The number of arithmetic operations. A fused multiply-add, or a sine with its cosine, counts as one.
    pub fn operations(&self) -> usize {
        use Operation::{Coefficient, Constant, Input};
        let moves = |instruction: &&Instruction| {
            matches!(
                instruction,
                Instruction::Output(..) | Instruction::Set(_, Constant(_) | Coefficient(_) | Input(_))
            )
        };
        self.instructions.len() - self.instructions.iter().filter(moves).count()
    }
}

/// Writes instructions in which every register is set once.
struct Writer<'a> {
    graph: &'a Graph,
    uses: &'a [u32],
    registers: Vec<Option<Register>>,
    /// The sine and cosine of each argument.
    trigonometric: FxHashMap<Value, (Register, Register)>,
    instructions: Vec<Instruction>,
    next: Register,
}

impl Writer<'_> {
    /// Loads happen as late as they can, and so do products and reciprocals that might be fused.
    fn waits_for_its_use(&self, id: Id) -> bool {
        match self.graph.node(id) {
            Node::Mul(..) | Node::Reciprocal(_) => self.uses[id as usize] == 1,
            node => node.operands()[0].is_none(),
        }
    }

    fn set(&mut self, operation: Operation) -> Register {
        self.instructions.push(Instruction::Set(self.next, operation));
        self.next += 1;
        self.next - 1
    }

    fn signed(&mut self, value: Value) -> Register {
        let register = self.register(value.node);
        if value.turns == 0 { register } else { self.set(Operation::Neg(register)) }
    }

    fn register(&mut self, id: Id) -> Register {
        if let Some(register) = self.registers[id as usize] {
            return register;
        }
        let operation = match self.graph.node(id) {
            Node::Exact(index) => Operation::Constant(self.graph.numbers[index as usize].to_complex().re),
            Node::Rounded(bits) => Operation::Constant(f64::from_bits(bits)),
            Node::Coefficient(index) => Operation::Coefficient(index),
            Node::Input(index) => Operation::Input(index),
            Node::Add(a, b) => self.sum(a, b.node, b.turns != 0),
            Node::Mul(a, b) => self.product(a, b),
            Node::Reciprocal(a) => Operation::Div(self.register(Value::ONE.node), self.register(a)),
            Node::Apply { function: Function::Exp, argument, .. } => Operation::Exp(self.signed(argument)),
            Node::Apply { function, argument, .. } => {
                let (sine, cosine) = self.sin_cos(argument);
                return *self.registers[id as usize].insert(if function == Function::Sin { sine } else { cosine });
            }
        };
        let register = self.set(operation);
        *self.registers[id as usize].insert(register)
    }

    fn product(&mut self, a: Id, b: Id) -> Operation {
        for (factor, other) in [(a, b), (b, a)] {
            if let (Node::Reciprocal(divisor), None) = (self.graph.node(other), self.registers[other as usize]) {
                return Operation::Div(self.register(factor), self.register(divisor));
            }
        }
        Operation::Mul(self.register(a), self.register(b))
    }

    fn sum(&mut self, a: Id, b: Id, subtracts: bool) -> Operation {
        if let Some((x, y)) = self.fusable(b) {
            let a = self.register(a);
            if subtracts { Operation::NegMulAdd(x, y, a) } else { Operation::MulAdd(x, y, a) }
        } else if let Some((x, y)) = self.fusable(a) {
            let b = self.register(b);
            if subtracts { Operation::MulSub(x, y, b) } else { Operation::MulAdd(x, y, b) }
        } else {
            let (a, b) = (self.register(a), self.register(b));
            if subtracts { Operation::Sub(a, b) } else { Operation::Add(a, b) }
        }
    }

    /// The factors of a product that nothing else needs.
    fn fusable(&mut self, id: Id) -> Option<(Register, Register)> {
        match self.graph.node(id) {
            Node::Mul(a, b) if self.registers[id as usize].is_none() => Some((self.register(a), self.register(b))),
            _ => None,
        }
    }

    fn sin_cos(&mut self, argument: Value) -> (Register, Register) {
        if let Some(&known) = self.trigonometric.get(&argument) {
            return known;
        }
        let angle = self.signed(argument);
        let (sine, cosine) = (self.next, self.next + 1);
        self.next += 2;
        self.instructions.push(Instruction::SinCos(sine, cosine, angle));
        self.trigonometric.insert(argument, (sine, cosine));
        (sine, cosine)
    }
}

/// Renames `count` registers that are each set once to as few as the order of `instructions` allows.
fn reuse_registers(instructions: &mut [Instruction], count: Register) -> usize {
    // Going backwards, a register is taken at its last use and given back where it is set.
    let mut names: Vec<Option<Register>> = vec![None; count as usize];
    let (mut free, mut total) = (Vec::new(), 0);
    let mut rename = |register: &mut Register, free: &mut Vec<Register>| {
        *register = *names[*register as usize].get_or_insert_with(|| {
            free.pop().unwrap_or_else(|| {
                total += 1;
                total - 1
            })
        });
    };
    for instruction in instructions.iter_mut().rev() {
        let (mut written, read) = instruction.registers();
        written.iter_mut().flatten().for_each(|register| rename(register, &mut free));
        free.extend(written.into_iter().flatten().map(|register| *register));
        read.into_iter().flatten().for_each(|register| rename(register, &mut free));
    }
    total as usize
}
