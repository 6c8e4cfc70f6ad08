//! Polynomials in parameters, coordinates and functions of them, and their text.

use std::collections::BTreeMap;

use crate::exact::{Monomial, Number, Polynomial, Variable, write_sum};
use crate::graph::Function;
use crate::syntax::Parameter;

pub(super) type Sum = Polynomial<Symbol>;

/// In the order in which factors are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Symbol {
    Pi,
    Parameter(usize, Part),
    /// An entry of the vector that a matrix acts on.
    Vector(usize),
    Coordinate(usize),
    /// A function of the argument with this index.
    Apply(usize, Function),
    Step(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Whole,
    Conjugate,
    Re,
    Im,
}

pub(super) struct Symbols<'a> {
    parameters: &'a [Parameter],
    /// What the names of vector entries, coordinates and steps start with.
    stems: [String; 3],
    arguments: Vec<Sum>,
}

impl<'a> Symbols<'a> {
    pub(super) fn new(parameters: &'a [Parameter]) -> Self {
        let is_taken = |stem: &String| {
            parameters.iter().any(|known| known.name.strip_prefix(stem).is_some_and(|n| n.parse::<usize>().is_ok()))
        };
        let free = |letter: &str| {
            let mut stem = letter.to_owned();
            while is_taken(&stem) {
                stem += letter;
            }
            stem
        };
        Self { parameters, stems: ["v", "g", "s"].map(free), arguments: Vec::new() }
    }

    /// A coefficient of the Hamiltonian: in z and conj(z), unless re(z) and im(z) take fewer terms.
    pub(super) fn coefficient(&self, polynomial: &Polynomial) -> Sum {
        /// Past this degree, trying both ways costs too much.
        const MOST_EXPANDED: u32 = 4;
        let of = |parameter, part| Sum::symbol(Symbol::Parameter(parameter, part));
        let in_parts = |variable| match variable {
            Variable::Pi => Sum::symbol(Symbol::Pi),
            Variable::Re(k) if !self.parameters[k].complex => of(k, Part::Whole),
            Variable::Re(k) => of(k, Part::Re),
            Variable::Im(k) => of(k, Part::Im),
        };
        let in_conjugates = |variable| {
            let (k, weight) = match variable {
                Variable::Re(k) if self.parameters[k].complex => (k, Number::ratio(1, 2)),
                Variable::Im(k) => (k, &Number::ratio(-1, 2) * &Number::i()),
                _ => return in_parts(variable),
            };
            let mut sum = of(k, Part::Whole).scaled(&weight);
            sum.add_scaled(&of(k, Part::Conjugate), &weight.conj());
            sum
        };
        let parts = substitute(polynomial, in_parts);
        let is_low = polynomial.keys().all(|monomial| monomial.degree() <= MOST_EXPANDED);
        let conjugates = is_low.then(|| substitute(polynomial, in_conjugates));
        conjugates.filter(|conjugates| conjugates.len() <= parts.len()).unwrap_or(parts)
    }

    /// `function`(`multiple`·`argument`). A hyperbolic function of an imaginary argument becomes a circular one.
    pub(super) fn apply(&mut self, function: Function, multiple: i8, argument: &Sum) -> Sum {
        let scaled = argument.scaled(&i64::from(multiple).into());
        let turned = scaled.scaled(&-&Number::i());
        let (function, argument, exponent, factor) = match function {
            Function::Exp => (function, argument.clone(), multiple.into(), Number::one()),
            Function::Cosh if turned.is_real() => (Function::Cos, turned, 1, Number::one()),
            Function::Sinh if turned.is_real() => (Function::Sin, turned, 1, Number::i()),
            _ => (function, scaled, 1, Number::one()),
        };
        let index = self.arguments.iter().position(|known| *known == argument).unwrap_or_else(|| {
            self.arguments.push(argument);
            self.arguments.len() - 1
        });
        Sum::term(Monomial::power(Symbol::Apply(index, function), exponent), factor)
    }

    pub(super) fn write(&self, sum: &Sum) -> String {
        write_sum(sum.iter().map(|(monomial, number)| (number, self.write_product(monomial)))).replace("*1/", "/")
    }

    fn write_product(&self, monomial: &Monomial<Symbol>) -> String {
        let mut powers: BTreeMap<_, _> = monomial.powers().iter().copied().collect();
        let (mut above, mut below) = (Vec::new(), String::new());
        let power = |base: String, exponent: i32| if exponent == 1 { base } else { format!("{base}^{exponent}") };
        while let Some((symbol, exponent)) = powers.pop_first() {
            match symbol {
                Symbol::Apply(index, Function::Exp) => {
                    let argument = self.arguments[index].scaled(&i64::from(exponent).into());
                    above.push(format!("exp({})", self.write(&argument)));
                }
                Symbol::Apply(index, even @ (Function::Cosh | Function::Cos)) if exponent < 0 => {
                    let (odd, h) = if even == Function::Cosh { (Function::Sinh, "h") } else { (Function::Sin, "") };
                    let tangents = powers.remove(&Symbol::Apply(index, odd)).unwrap_or(0);
                    let argument = self.write(&self.arguments[index]);
                    let both =
                        [("tan", tangents), ("sec", -exponent - tangents)].into_iter().filter(|pair| pair.1 != 0);
                    above.extend(both.map(|(name, exponent)| power(format!("{name}{h}({argument})"), exponent)));
                }
                _ if exponent < 0 => below += &format!("/{}", power(self.name(symbol), -exponent)),
                _ => above.push(power(self.name(symbol), exponent)),
            }
        }
        if above.is_empty() && !below.is_empty() { format!("1{below}") } else { above.join("*") + &below }
    }

    pub(super) fn name(&self, symbol: Symbol) -> String {
        let [vector, coordinate, step] = &self.stems;
        match symbol {
            Symbol::Pi => "pi".to_owned(),
            Symbol::Parameter(k, Part::Whole) => self.parameters[k].name.clone(),
            Symbol::Parameter(k, Part::Conjugate) => format!("conj({})", self.parameters[k].name),
            Symbol::Parameter(k, Part::Re) => format!("re({})", self.parameters[k].name),
            Symbol::Parameter(k, Part::Im) => format!("im({})", self.parameters[k].name),
            Symbol::Vector(k) => format!("{vector}{}", k + 1),
            Symbol::Coordinate(k) => format!("{coordinate}{}", k + 1),
            Symbol::Step(k) => format!("{step}{}", k + 1),
            Symbol::Apply(index, function) => format!("{}({})", function.name(), self.write(&self.arguments[index])),
        }
    }
}

/// Only π can have a negative power, and it stands for one symbol.
fn substitute(polynomial: &Polynomial, value: impl Fn(Variable) -> Sum) -> Sum {
    let times_power = |product: Sum, &(variable, exponent): &(Variable, i32)| match variable {
        Variable::Pi => product.times(&Sum::unit(Monomial::power(Symbol::Pi, exponent))),
        _ => (0..exponent).fold(product, |product, _| product.times(&value(variable))),
    };
    polynomial.linear(|monomial| monomial.powers().iter().fold(Sum::constant(Number::one()), times_power))
}

/// The product, with sinh² as cosh² − 1 and sin² as 1 − cos². Each function then has one form, so terms cancel.
pub(super) fn multiply(a: &Sum, b: &Sum) -> Sum {
    let reduce = |product: Sum, &(symbol, exponent): &(Symbol, i32)| {
        let (even, sign) = match symbol {
            Symbol::Apply(index, Function::Sinh) if exponent == 2 => (Symbol::Apply(index, Function::Cosh), 1),
            Symbol::Apply(index, Function::Sin) if exponent == 2 => (Symbol::Apply(index, Function::Cos), -1),
            _ => return product.times(&Sum::unit(Monomial::power(symbol, exponent))),
        };
        product.times(&[(Monomial::power(even, 2), sign.into()), (Monomial::ONE, (-sign).into())].into_iter().collect())
    };
    a.times(b).linear(|monomial| monomial.powers().iter().fold(Sum::constant(Number::one()), reduce))
}
