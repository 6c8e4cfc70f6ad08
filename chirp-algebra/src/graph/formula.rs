//! Part of a graph, kept to be evaluated at complex numbers.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Function, Graph, Id, Node, Value};
use crate::exact::Number;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Formula {
    nodes: Vec<Node>,
    numbers: Vec<Complex64>,
    outputs: Vec<Value>,
}

/// The outputs of a [`Formula`].
pub(crate) struct Evaluation {
    pub(crate) outputs: Vec<Complex64>,
    /// The modulus of the smallest number that was divided by.
    pub(crate) smallest_divisor: f64,
}

impl Formula {
    pub(crate) fn new(graph: &Graph, outputs: &[Value]) -> Self {
        let uses = graph.uses(outputs);
        let (mut nodes, mut ids) = (Vec::new(), vec![0; uses.len()]);
        let renamed = |ids: &[Id], value: Value| Value { node: ids[value.node as usize], ..value };
        for id in (0..uses.len()).filter(|&id| uses[id] > 0) {
            ids[id] = nodes.len() as Id;
            nodes.push(match graph.node(id as Id) {
                Node::Add(a, b) => Node::Add(ids[a as usize], renamed(&ids, b)),
                Node::Mul(a, b) => Node::Mul(ids[a as usize], ids[b as usize]),
                Node::Reciprocal(a) => Node::Reciprocal(ids[a as usize]),
                Node::Apply { function, multiple, argument } => {
                    Node::Apply { function, multiple, argument: renamed(&ids, argument) }
                }
                leaf => leaf,
            });
        }
        let outputs = outputs.iter().map(|&value| renamed(&ids, value)).collect();
        Self { nodes, numbers: graph.numbers.iter().map(Number::to_complex).collect(), outputs }
    }

    pub(crate) fn evaluate(&self, coefficients: &[Complex64], inputs: &[Complex64]) -> Evaluation {
        let read = |values: &[Complex64], value: Value| {
            (0..value.turns).fold(values[value.node as usize], |z, _| Complex64::new(-z.im, z.re))
        };
        let (mut values, mut smallest_divisor) = (Vec::with_capacity(self.nodes.len()), f64::INFINITY);
        for &node in &self.nodes {
            let at = |id: Id| read(&values, Value::of(id));
            values.push(match node {
                Node::Exact(index) => self.numbers[index as usize],
                Node::Rounded(bits) => f64::from_bits(bits).into(),
                Node::Coefficient(index) => coefficients[index as usize],
                Node::Input(index) => inputs[index as usize],
                Node::Add(a, b) => at(a) + read(&values, b),
                Node::Mul(a, b) => at(a) * at(b),
                Node::Reciprocal(a) => {
                    smallest_divisor = smallest_divisor.min(at(a).norm());
                    at(a).inv()
                }
                Node::Apply { function, multiple, argument } => {
                    let argument = read(&values, argument) * f64::from(multiple);
                    match function {
                        Function::Exp => argument.exp(),
                        Function::Cosh => argument.cosh(),
                        Function::Sinh => argument.sinh(),
                        Function::Cos => argument.cos(),
                        Function::Sin => argument.sin(),
                    }
                }
            });
        }
        Evaluation { outputs: self.outputs.iter().map(|&value| read(&values, value)).collect(), smallest_divisor }
    }
}
