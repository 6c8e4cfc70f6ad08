//! A complex graph in real arithmetic. A part that is zero costs nothing.

use super::{Function, Graph, Id, Node, Value};
use crate::exact::Number;

/// A complex number, as two values of a real graph.
#[derive(Clone, Copy)]
pub(crate) struct Parts {
    pub(crate) re: Value,
    pub(crate) im: Value,
}

impl Parts {
    pub(crate) const ZERO: Self = Self::real(Value::ZERO);

    pub(crate) const fn real(re: Value) -> Self {
        Self { re, im: Value::ZERO }
    }

    /// This number times i^`turns`.
    pub(crate) fn turned(self, turns: u8) -> Self {
        (0..turns).fold(self, |parts, _| Self { re: -parts.im, im: parts.re })
    }
}

impl Graph {
    /// Adds the `outputs` of a complex `source` to this real graph, given the coefficients and inputs of `source`.
    pub(crate) fn parts(
        &mut self,
        source: &Self,
        outputs: &[Value],
        coefficients: &[Parts],
        inputs: &[Parts],
    ) -> Vec<Parts> {
        let uses = source.uses(outputs);
        let mut known = vec![Parts::ZERO; uses.len()];
        for id in (0..uses.len()).filter(|&id| uses[id] > 0) {
            let read = |value: Value| known[value.node as usize].turned(value.turns);
            known[id] = match source.node(id as Id) {
                Node::Exact(index) => {
                    let number = &source.numbers[index as usize];
                    Parts { re: self.constant(&number.re()), im: self.constant(&number.im()) }
                }
                Node::Rounded(bits) => Parts::real(self.rounded(f64::from_bits(bits))),
                Node::Coefficient(index) => coefficients[index as usize],
                Node::Input(index) => inputs[index as usize],
                Node::Add(a, b) => {
                    let (a, b) = (known[a as usize], read(b));
                    Parts { re: self.add(a.re, b.re), im: self.add(a.im, b.im) }
                }
                Node::Mul(a, b) => self.complex_product(known[a as usize], known[b as usize]),
                Node::Reciprocal(a) => self.complex_reciprocal(known[a as usize]),
                Node::Apply { function, multiple, argument } => {
                    self.complex_function(function, multiple, read(argument))
                }
            };
        }
        outputs.iter().map(|value| known[value.node as usize].turned(value.turns)).collect()
    }

    fn sum_of_products(&mut self, [a, b]: [Value; 2], [c, d]: [Value; 2]) -> Value {
        let (first, second) = (self.mul(a, b), self.mul(c, d));
        self.add(first, second)
    }

    fn complex_product(&mut self, a: Parts, b: Parts) -> Parts {
        Parts {
            re: self.sum_of_products([a.re, b.re], [-a.im, b.im]),
            im: self.sum_of_products([a.re, b.im], [a.im, b.re]),
        }
    }

    fn complex_reciprocal(&mut self, Parts { re, im }: Parts) -> Parts {
        if im.is_zero() {
            return Parts::real(self.reciprocal(re));
        } else if re.is_zero() {
            return Parts::real(self.reciprocal(im)).turned(3);
        }
        let square = self.sum_of_products([re, re], [im, im]);
        let scale = self.reciprocal(square);
        Parts { re: self.mul(re, scale), im: self.mul(-im, scale) }
    }

    /// Every multiple of `argument` uses the same exponential, and the same sine and cosine.
    fn complex_function(&mut self, function: Function, multiple: i8, argument: Parts) -> Parts {
        let (function, argument) = match function {
            Function::Cos => (Function::Cosh, argument.turned(1)),
            Function::Sin => return self.complex_function(Function::Sinh, multiple, argument.turned(1)).turned(3),
            _ => (function, argument),
        };
        let Parts { re, im } = if multiple < 0 { argument.turned(2) } else { argument };
        let [growth, decay] = [re, -re].map(|exponent| {
            let once = self.apply(Function::Exp, 1, Value::of(exponent.node));
            let once = if exponent.turns == 0 { once } else { self.reciprocal(once) };
            (1..multiple.abs()).fold(once, |power, _| self.mul(power, once))
        });
        let once = Parts { re: self.apply(Function::Cos, 1, im), im: self.apply(Function::Sin, 1, im) };
        let phase = (1..multiple.abs()).fold(once, |power, _| self.complex_product(power, once));
        let [cosh, sinh] = [decay, -decay].map(|decay| {
            let sum = self.add(growth, decay);
            self.scaled(sum, &Number::ratio(1, 2))
        });
        let (re, im) = match function {
            Function::Cosh => (cosh, sinh),
            Function::Sinh => (sinh, cosh),
            _ => (growth, growth),
        };
        Parts { re: self.mul(re, phase.re), im: self.mul(im, phase.im) }
    }
}
