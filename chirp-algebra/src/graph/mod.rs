//! Expressions as a graph in which equal subexpressions are one node. Nothing is ever multiplied out.

mod formula;
mod listing;
mod parts;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub(crate) use formula::Formula;
pub use listing::{Instruction, Listing, Operation, Register};
pub(crate) use parts::Parts;

use crate::exact::Number;

/// The index of a node. Its operands have lower ones.
pub(crate) type Id = u32;

/// A node times 1, i, −1 or −i. Such factors cost nothing, and would hide that two expressions are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Value {
    pub(crate) node: Id,
    /// The power of i, below 4.
    pub(crate) turns: u8,
}

impl Value {
    pub(crate) const ZERO: Self = Self::of(0);
    pub(crate) const ONE: Self = Self::of(1);

    pub(crate) const fn of(node: Id) -> Self {
        Self { node, turns: 0 }
    }

    pub(crate) fn is_zero(self) -> bool {
        self.node == 0
    }

    /// This value times i^`turns`.
    pub(crate) fn turned(self, turns: u8) -> Self {
        if self.is_zero() { self } else { Self { node: self.node, turns: (self.turns + turns) % 4 } }
    }
}

impl std::ops::Neg for Value {
    type Output = Self;

    fn neg(self) -> Self {
        self.turned(2)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Function {
    Exp,
    Cosh,
    Sinh,
    Cos,
    Sin,
}

impl Function {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Exp => "exp",
            Self::Cosh => "cosh",
            Self::Sinh => "sinh",
            Self::Cos => "cos",
            Self::Sin => "sin",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Node {
    /// An index into the graph's exact numbers.
    Exact(u32),
    /// The bits of a positive `f64`.
    Rounded(u64),
    Coefficient(u32),
    Input(u32),
    Add(Id, Value),
    Mul(Id, Id),
    Reciprocal(Id),
    /// function(multiple × argument).
    Apply {
        function: Function,
        multiple: i8,
        argument: Value,
    },
}

impl Node {
    fn operands(self) -> [Option<Id>; 2] {
        match self {
            Self::Exact(_) | Self::Rounded(_) | Self::Coefficient(_) | Self::Input(_) => [None, None],
            Self::Add(a, b) => [Some(a), Some(b.node)],
            Self::Mul(a, b) => [Some(a), Some(b)],
            Self::Reciprocal(a) => [Some(a), None],
            Self::Apply { argument, .. } => [Some(argument.node), None],
        }
    }
}

#[derive(Clone)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, Id>,
    numbers: Vec<Number>,
    number_indices: FxHashMap<Number, u32>,
}

impl Graph {
    pub(crate) fn new() -> Self {
        let (nodes, ids, numbers, number_indices) = Default::default();
        let mut graph = Self { nodes, ids, numbers, number_indices };
        graph.constant(&Number::ZERO);
        graph.constant(&Number::one());
        graph
    }

    pub(crate) fn node(&self, id: Id) -> Node {
        self.nodes[id as usize]
    }

    fn intern(&mut self, node: Node) -> Value {
        let next = self.nodes.len() as Id;
        let id = *self.ids.entry(node).or_insert(next);
        if id == next {
            self.nodes.push(node);
        }
        Value::of(id)
    }

    pub(crate) fn constant(&mut self, number: &Number) -> Value {
        let is_imaginary = !number.is_zero() && number.re().is_zero();
        let number = if is_imaginary { number.im() } else { number.clone() };
        let (number, sign) = if number.leads_negative() { (-&number, 2) } else { (number, 0) };
        let index = *self.number_indices.entry(number).or_insert_with_key(|number| {
            self.numbers.push(number.clone());
            self.numbers.len() as u32 - 1
        });
        self.intern(Node::Exact(index)).turned(sign + u8::from(is_imaginary))
    }

    /// The exact number that `value` is, if it is one.
    pub(crate) fn number(&self, value: Value) -> Option<Number> {
        let Node::Exact(index) = self.node(value.node) else { return None };
        Some((0..value.turns).fold(self.numbers[index as usize].clone(), |number, _| &number * &Number::i()))
    }

    fn is_exact(&self, value: Value) -> bool {
        matches!(self.nodes[value.node as usize], Node::Exact(_))
    }

    pub(crate) fn rounded(&mut self, value: f64) -> Value {
        let size = if value.abs() == 1.0 { Value::ONE } else { self.intern(Node::Rounded(value.abs().to_bits())) };
        if value < 0.0 { -size } else { size }
    }

    pub(crate) fn coefficient(&mut self, index: usize) -> Value {
        self.intern(Node::Coefficient(index as u32))
    }

    pub(crate) fn input(&mut self, index: usize) -> Value {
        self.intern(Node::Input(index as u32))
    }

    pub(crate) fn add(&mut self, a: Value, b: Value) -> Value {
        let (a, b) = if a.node <= b.node { (a, b) } else { (b, a) };
        if a.is_zero() {
            return b;
        } else if a == -b {
            return Value::ZERO;
        } else if let Some(sum) = self.fold(a, b, |a, b| a + b) {
            return sum;
        }
        let oriented = |a: Value, b: Value| (Node::Add(a.node, b.turned(4 - a.turns)), a.turns);
        let (mut node, mut turns) = oriented(a, b);
        // A difference can be stored either way round. Reuse what is there, or else avoid a negation.
        if (a.turns + 2) % 4 == b.turns && !self.ids.contains_key(&node) {
            let reversed = oriented(b, a);
            if turns >= 2 || self.ids.contains_key(&reversed.0) {
                (node, turns) = reversed;
            }
        }
        self.intern(node).turned(turns)
    }

    pub(crate) fn mul(&mut self, a: Value, b: Value) -> Value {
        let (a, b) = if a.node <= b.node { (a, b) } else { (b, a) };
        if a.is_zero() {
            a
        } else if a.node == Value::ONE.node {
            b.turned(a.turns)
        } else if let Some(product) = self.fold(a, b, |a, b| a * b) {
            product
        } else if matches!(self.node(b.node), Node::Reciprocal(divisor) if divisor == a.node) {
            Value::ONE.turned(a.turns + b.turns)
        } else {
            self.intern(Node::Mul(a.node, b.node)).turned(a.turns + b.turns)
        }
    }

    pub(crate) fn reciprocal(&mut self, value: Value) -> Value {
        let size = if value.node == Value::ONE.node { Value::ONE } else { self.intern(Node::Reciprocal(value.node)) };
        size.turned(4 - value.turns)
    }

    /// `function`(`multiple`·`argument`). Signs come out of even and odd functions.
    pub(crate) fn apply(&mut self, function: Function, multiple: i8, argument: Value) -> Value {
        let is_odd = matches!(function, Function::Sinh | Function::Sin);
        if argument.is_zero() {
            return if is_odd { Value::ZERO } else { Value::ONE };
        }
        let (multiple, argument) = if argument.turns >= 2 { (-multiple, -argument) } else { (multiple, argument) };
        if function == Function::Exp {
            return self.intern(Node::Apply { function, multiple, argument });
        }
        let value = self.intern(Node::Apply { function, multiple: multiple.abs(), argument });
        if is_odd && multiple < 0 { -value } else { value }
    }

    fn fold(&mut self, a: Value, b: Value, operation: fn(&Number, &Number) -> Number) -> Option<Value> {
        if !self.is_exact(a) || !self.is_exact(b) {
            return None;
        }
        let result = Some(operation(&self.number(a)?, &self.number(b)?)).filter(Number::is_manageable)?;
        Some(self.constant(&result))
    }

    pub(crate) fn scaled(&mut self, value: Value, factor: &Number) -> Value {
        let factor = self.constant(factor);
        self.mul(factor, value)
    }

    /// Σ a·b, with each distinct `a` multiplied once.
    pub(crate) fn dot(&mut self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Value {
        let mut groups: Vec<(Id, Value)> = Vec::new();
        for (a, b) in pairs.into_iter().filter(|(a, b)| !a.is_zero() && !b.is_zero()) {
            let b = b.turned(a.turns);
            match groups.iter().position(|group| group.0 == a.node) {
                Some(place) => groups[place].1 = self.add(groups[place].1, b),
                None => groups.push((a.node, b)),
            }
        }
        groups.into_iter().fold(Value::ZERO, |sum, (a, b)| {
            let product = self.mul(Value::of(a), b);
            self.add(sum, product)
        })
    }

    /// How often each node is used in working out `outputs`.
    pub(crate) fn uses(&self, outputs: &[Value]) -> Vec<u32> {
        let mut uses = vec![0; self.nodes.len()];
        for output in outputs {
            uses[output.node as usize] += 1;
        }
        for id in (0..self.nodes.len()).rev() {
            if uses[id] > 0 {
                for operand in self.nodes[id].operands().into_iter().flatten() {
                    uses[operand as usize] += 1;
                }
            }
        }
        uses
    }
}
