//! A quantity that may depend on swept values and on the field, with its dimension checked.

use crate::diagnostic::Problem;
use crate::input::expression::Operator;
use crate::input::quantity::{Dimension, Quantity};

/// Variables may be made of variables, so a formula could otherwise double in length with each line.
const MAX_OPERATIONS: usize = 200;

/// The value of each swept quantity, in the order of their columns. Those that are left out are at their first.
pub(crate) type Case = [f64];

/// The powers of time, angle, length, field and rate. A rate stands apart, so that it never passes for hertz.
type Powers = [i32; 5];

const DIMENSIONS: [(Dimension, Powers); 9] = [
    (Dimension::Ratio, [0, 0, 0, 0, 0]),
    (Dimension::Time, [1, 0, 0, 0, 0]),
    (Dimension::Frequency, [-1, 0, 0, 0, 0]),
    (Dimension::Shift, [-1, 0, 0, 0, 0]),
    (Dimension::Angle, [0, 1, 0, 0, 0]),
    (Dimension::Length, [0, 0, 1, 0, 0]),
    (Dimension::Field, [0, 0, 0, 1, 0]),
    (Dimension::Gradient, [0, 0, -1, 1, 0]),
    (Dimension::Rate, [0, 0, 0, 0, 1]),
];

fn powers(dimension: Dimension) -> Option<Powers> {
    DIMENSIONS.iter().find(|(known, _)| *known == dimension).map(|&(_, powers)| powers)
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Operation {
    Number(f64),
    Swept {
        index: usize,
        first: f64,
    },
    /// A number of ppm times this is in hertz. It depends on the nucleus, so it is filled in where it is used.
    HertzPerPpm,
    Negate,
    Combine(Operator),
}

#[derive(Debug, Clone)]
pub(super) struct Formula {
    /// In postfix order.
    operations: Vec<Operation>,
    /// None for a bare 0, which is of any dimension.
    powers: Option<Powers>,
    /// Whether a frequency went into it. Without one, the inverse of a time is a rate to a declared system.
    pub(super) has_hertz: bool,
}

impl Formula {
    pub(super) fn quantity(Quantity { value, unit }: Quantity) -> Self {
        let formula = Self::of(Operation::Number(value), unit.dimension());
        if value == 0.0 && unit.dimension() == Dimension::Ratio { Self { powers: None, ..formula } } else { formula }
    }

    /// The swept quantity at `index` of a [`Case`].
    pub(super) fn swept(index: usize, first: f64, dimension: Dimension) -> Self {
        Self::of(Operation::Swept { index, first }, dimension)
    }

    fn of(value: Operation, dimension: Dimension) -> Self {
        let mut operations = vec![value];
        if dimension == Dimension::Shift {
            operations.extend([Operation::HertzPerPpm, Operation::Combine(Operator::Multiply)]);
        }
        Self { operations, powers: powers(dimension), has_hertz: powers(dimension) == powers(Dimension::Frequency) }
    }

    pub(super) fn negated(mut self) -> Self {
        self.operations.push(Operation::Negate);
        self.folded()
    }

    pub(super) fn combine(mut self, operator: Operator, right: Self) -> Result<Self, Problem> {
        let raise = |sign: i32| {
            let (left, right) = self.powers.zip(right.powers)?;
            Some(std::array::from_fn(|base| left[base].saturating_add(right[base].saturating_mul(sign))))
        };
        self.powers = match operator {
            Operator::Multiply => raise(1),
            Operator::Divide => raise(-1),
            Operator::Add if self.powers.zip(right.powers).is_some_and(|(left, right)| left != right) => {
                let problem = Problem::new(format!("cannot add {} and {}", self.noun(), right.noun()));
                return Err(problem.help("each term needs its unit, as in \"t1/2 + 2.5 ms\""));
            }
            Operator::Add => self.powers.or(right.powers),
        };
        self.has_hertz |= right.has_hertz;
        self.operations.extend(right.operations.into_iter().chain([Operation::Combine(operator)]));
        if self.operations.len() > MAX_OPERATIONS {
            return Err(format!("with its variables written out, this passes {MAX_OPERATIONS} operations").into());
        }
        Ok(self.folded())
    }

    /// As one number, if nothing in it is left open.
    fn folded(self) -> Self {
        if self.is_swept() || self.has_ppm() {
            return self;
        }
        Self { operations: vec![Operation::Number(self.value(&[]))], ..self }
    }

    pub(super) fn is(&self, dimension: Dimension) -> bool {
        self.powers.is_none() || self.powers == powers(dimension)
    }

    /// A bare 0 is a plain number, ppm are a frequency, and a product such as a time squared has none.
    pub(super) fn dimension(&self) -> Option<Dimension> {
        DIMENSIONS.iter().map(|&(dimension, _)| dimension).find(|&dimension| self.is(dimension))
    }

    pub(super) fn noun(&self) -> &'static str {
        self.dimension().map_or("of a dimension that no key takes", Dimension::noun)
    }

    pub(super) fn has_ppm(&self) -> bool {
        self.operations.contains(&Operation::HertzPerPpm)
    }

    pub(super) fn is_swept(&self) -> bool {
        self.swept_indices().next().is_some()
    }

    /// The swept quantities that it depends on.
    pub(super) fn swept_indices(&self) -> impl Iterator<Item = usize> {
        self.operations.iter().filter_map(|operation| match operation {
            Operation::Swept { index, .. } => Some(*index),
            _ => None,
        })
    }

    pub(super) fn with_hertz_per_ppm(mut self, hertz: f64) -> Self {
        let open = self.operations.iter_mut().filter(|operation| **operation == Operation::HertzPerPpm);
        open.for_each(|operation| *operation = Operation::Number(hertz));
        self
    }

    /// Multiplied by a constant that changes its unit.
    pub(super) fn scaled(mut self, factor: f64) -> Self {
        self.operations.extend([Operation::Number(factor), Operation::Combine(Operator::Multiply)]);
        self
    }

    /// In its dimension's base unit. Until [`Self::with_hertz_per_ppm`], 1 ppm counts as 1.
    pub(super) fn value(&self, case: &Case) -> f64 {
        let mut stack: Vec<f64> = Vec::new();
        for &operation in &self.operations {
            let mut pop = || stack.pop().unwrap_or(f64::NAN);
            let value = match operation {
                Operation::Number(number) => number,
                Operation::Swept { index, first } => case.get(index).copied().unwrap_or(first),
                Operation::HertzPerPpm => 1.0,
                Operation::Negate => -pop(),
                Operation::Combine(operator) => {
                    let (right, left) = (pop(), pop());
                    apply(left, operator, right)
                }
            };
            stack.push(value);
        }
        stack.pop().unwrap_or(f64::NAN)
    }
}

fn apply(left: f64, operator: Operator, right: f64) -> f64 {
    match operator {
        // A delay that is meant to vanish must not come out negative by rounding.
        Operator::Add if (left + right).abs() < 8.0 * f64::EPSILON * left.abs() => 0.0,
        Operator::Add => left + right,
        Operator::Multiply => left * right,
        Operator::Divide => left / right,
    }
}
