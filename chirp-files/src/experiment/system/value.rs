//! The value of a parameter: a constant plus multiples of the controls.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use chirp_core::Controls;
use num_complex::Complex64;

use crate::diagnostic::{Problem, quoted};
use crate::input::decode::plain_punctuation;
use crate::input::quantity::{Dimension, Quantity, Unit};
use crate::input::words;

const MAX_CHANNELS: usize = 1_000;
const MAX_NESTING: usize = 32;
const NAMES: [&str; 11] = ["offset", "gradient", "rf", "rf1", "rf2", "re", "im", "conj", "sqrt", "i", "pi"];
const HELP: &str = "write a constant plus multiples of the controls, as in \"offset + 3 kHz\" or \"0.5*re(rf)\"";

/// A real quantity that an experiment varies. Channels count from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Control {
    Offset,
    Gradient,
    FieldX(usize),
    FieldY(usize),
}

/// Σ weight·term, where the term `None` is 1.
#[derive(Debug, Clone, Default)]
pub(super) struct Value {
    terms: BTreeMap<Option<Control>, Complex64>,
    /// Whether it has a unit, so that it can be multiplied only by a plain number.
    has_unit: bool,
}

impl Value {
    /// `hertz` is what 1 Hz arrives as: 2π, or 1 for a parameter in hertz.
    pub(super) fn parse(text: &str, hertz: f64) -> Result<Self, Problem> {
        let plain = plain_punctuation(text);
        let mut parser = Parser { rest: &plain, hertz, depth: 0 };
        let value = parser.sum()?;
        if !parser.rest.trim().is_empty() {
            return Err(parser.expected("`+`, `-`, `*` or `/`"));
        } else if !value.terms.values().all(|weight| weight.is_finite()) {
            return Err(Problem::new(format!("{} is not finite", quoted(text))));
        }
        Ok(value)
    }

    pub(super) fn number(number: impl Into<Complex64>) -> Self {
        Self { terms: BTreeMap::from([(None, number.into())]), has_unit: false }
    }

    /// A value in its dimension's base unit.
    pub(super) fn quantity(value: f64, dimension: Dimension, hertz: f64) -> Self {
        let scale = if dimension == Dimension::Frequency { hertz } else { 1.0 };
        Self { has_unit: !matches!(dimension, Dimension::Ratio | Dimension::Angle), ..Self::number(value * scale) }
    }

    pub(super) fn is_real(&self) -> bool {
        self.terms.values().all(|weight| weight.im == 0.0)
    }

    /// The controls that it names.
    pub(super) fn controls(&self) -> impl Iterator<Item = Control> {
        self.terms.keys().flatten().copied()
    }

    pub(super) fn at(&self, controls: &Controls) -> Complex64 {
        let read = |control| match control {
            Control::Offset => controls.offset(),
            Control::Gradient => controls.gradient(),
            Control::FieldX(channel) => controls.rf(channel).re,
            Control::FieldY(channel) => controls.rf(channel).im,
        };
        self.terms.iter().map(|(control, weight)| weight * control.map_or(1.0, read)).sum()
    }

    fn map(mut self, map: impl Fn(Complex64) -> Complex64) -> Self {
        self.terms.values_mut().for_each(|weight| *weight = map(*weight));
        self
    }

    fn plain_number(&self) -> Option<Complex64> {
        (!self.has_unit).then(|| self.terms.values().sum())
    }
}

/// Reads by recursive descent, from the front of `rest`.
struct Parser<'a> {
    rest: &'a str,
    hertz: f64,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn take(&mut self, marks: &[char]) -> Option<char> {
        let rest = self.rest.trim_start();
        let mark = rest.chars().next().filter(|next| marks.contains(next))?;
        self.advance(self.rest.len() - rest.len() + mark.len_utf8());
        Some(mark)
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest;
        taken
    }

    fn expected(&self, wanted: &str) -> Problem {
        let place = if self.rest.trim().is_empty() { "the end".to_owned() } else { quoted(self.rest.trim()) };
        Problem::new(format!("expected {wanted} at {place}")).help(HELP)
    }

    fn sum(&mut self) -> Result<Value, Problem> {
        let mut sum = self.product()?;
        // A sign is read with the factor that follows it.
        while self.rest.trim_start().starts_with(['+', '-']) {
            let term = self.product()?;
            sum.has_unit |= term.has_unit;
            term.terms.into_iter().for_each(|(control, weight)| *sum.terms.entry(control).or_default() += weight);
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<Value, Problem> {
        let mut product = self.factor()?;
        while let Some(operator) = self.take(&['*', '·', '×', '/']) {
            let factor = self.factor()?;
            product = match (operator, product.plain_number(), factor.plain_number()) {
                ('/', _, Some(divisor)) => product.map(|weight| weight / divisor),
                ('/', _, None) => return Err(Problem::new("a divisor must be a plain number").help(HELP)),
                (_, _, Some(number)) => product.map(|weight| weight * number),
                (_, Some(number), _) => factor.map(|weight| weight * number),
                _ => {
                    return Err(Problem::new("only one factor of a product can be a control or have a unit").help(HELP));
                }
            };
        }
        Ok(product)
    }

    fn factor(&mut self) -> Result<Value, Problem> {
        let mut sign = 1.0;
        while let Some(mark) = self.take(&['+', '-']) {
            sign = if mark == '-' { -sign } else { sign };
        }
        self.rest = self.rest.trim_start();
        let value = match self.rest.chars().next() {
            Some('(') => self.bracketed(),
            Some('0'..='9' | '.') => self.quantity(),
            Some(first) if first.is_alphabetic() => self.name(),
            _ => Err(self.expected("a number, a control or `(`")),
        };
        Ok(value?.map(|weight| weight * sign))
    }

    fn bracketed(&mut self) -> Result<Value, Problem> {
        self.take(&['(']).ok_or_else(|| self.expected("`(`"))?;
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Problem::new(format!("brackets are nested more than {MAX_NESTING} deep")));
        }
        let value = self.sum()?;
        self.depth -= 1;
        self.take(&[')']).map(|_| value).ok_or_else(|| self.expected("`)`"))
    }

    fn name(&mut self) -> Result<Value, Problem> {
        let name = self.advance(word_length(self.rest));
        let control = |terms: &[(Control, Complex64)]| Value {
            terms: terms.iter().map(|&(control, weight)| (Some(control), weight * (self.hertz / TAU))).collect(),
            has_unit: true,
        };
        let channel =
            name.strip_prefix("rf").and_then(|rest| if rest.is_empty() { Some(1) } else { rest.parse().ok() });
        Ok(match (name, channel) {
            ("offset", _) => control(&[(Control::Offset, Complex64::ONE)]),
            ("gradient", _) => control(&[(Control::Gradient, Complex64::ONE)]),
            (_, Some(number @ 1..=MAX_CHANNELS)) => {
                control(&[(Control::FieldX(number - 1), Complex64::ONE), (Control::FieldY(number - 1), Complex64::I)])
            }
            (_, Some(_)) => {
                return Err(Problem::new(format!("channels count from 1 to {MAX_CHANNELS}, so there is no `{name}`")));
            }
            ("i", _) => Value::number(Complex64::I),
            ("pi", _) => Value::number(PI),
            ("re", _) => self.bracketed()?.map(|weight| weight.re.into()),
            ("im", _) => self.bracketed()?.map(|weight| weight.im.into()),
            ("conj", _) => self.bracketed()?.map(|weight| weight.conj()),
            ("sqrt", _) => match self.bracketed()?.plain_number() {
                Some(number) => Value::number(Complex64::new(number.re, number.im + 0.0).sqrt()),
                None => return Err(Problem::new("`sqrt` takes a plain number").help(HELP)),
            },
            _ => return Err(words::unknown("control", name, &NAMES)),
        })
    }

    /// A number, and the longest unit that follows it.
    fn quantity(&mut self) -> Result<Value, Problem> {
        const LONGEST_UNIT: usize = 10;
        let digits = number_length(self.rest);
        let after = &self.rest[digits..];
        let ends = after.char_indices().map(|(at, c)| at + c.len_utf8()).take(LONGEST_UNIT);
        let ends = ends.filter(|&end| word_length(&after[end..]) == 0 && !after[..end].ends_with(' '));
        let Some((end, unit)) = ends.filter_map(|end| Some((end, Unit::named(&after[..end])?))).last() else {
            let word = &after.trim_start()[..word_length(after.trim_start())];
            if !word.is_empty() {
                let problem = Problem::new(format!("unknown unit {}", quoted(word)));
                return Err(problem.help("a frequency is in `Hz` or `rad/s`, a rate in `/s`, and a product has a `*`"));
            }
            return Ok(Value::number(Quantity::parse(self.advance(digits), Dimension::Ratio)?.value));
        };
        let quantity = Quantity::parse(self.advance(digits + end), unit.dimension())?;
        Ok(Value::quantity(quantity.value, unit.dimension(), self.hertz))
    }
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
}

/// The bytes of the number that `text` starts with, its grouped digits and its exponent included.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let mut end = 0;
    loop {
        end += match bytes[end..] {
            [b'0'..=b'9' | b'.', ..] => 1,
            [b',' | b'_' | b'\'' | b' ' | b'e' | b'E', ..] if is_digit(end + 1) => 1,
            [b'e' | b'E', b'+' | b'-', ..] if is_digit(end + 2) => 2,
            _ => return end,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::Control::{FieldX, FieldY, Gradient, Offset};
    use super::*;

    #[test]
    fn values_are_linear_in_the_controls() {
        let (one, i) = (Complex64::ONE, Complex64::I);
        let cases: [(&str, &[(Option<Control>, Complex64)]); 8] = [
            ("30 kHz", &[(None, one * TAU * 3e4)]),
            ("2e6 /s", &[(None, one * 2e6)]),
            ("1,5 s⁻¹ / 2 + 3/ms", &[(None, one * 3000.75)]),
            ("−2e-3*1 000 rad/s", &[(None, one * -2.0)]),
            ("(offset - 1 Hz)/2", &[(None, one * -PI), (Some(Offset), one * 0.5)]),
            ("- -gradient*25 %", &[(Some(Gradient), one * 0.25)]),
            ("sqrt(4)*conj(rf2)", &[(Some(FieldX(1)), one * 2.0), (Some(FieldY(1)), i * -2.0)]),
            ("im(i*rf)", &[(Some(FieldX(0)), one), (Some(FieldY(0)), Complex64::ZERO)]),
        ];
        for (text, expected) in cases {
            let found = Value::parse(text, TAU).unwrap().terms;
            let is_close = expected.iter().all(|(key, weight)| (found[key] - weight).norm() <= 1e-15 * weight.norm());
            assert!(is_close && found.len() == expected.len(), "{text}: {found:?}");
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for (text, words) in [
            ("", "expected a number"),
            ("rf*offset", "only one factor"),
            ("2 kHz*rf", "only one factor"),
            ("1/offset", "divisor"),
            ("rf/0", "not finite"),
            ("2 rf", "unknown unit `rf`"),
            ("2 mHz", "ambiguous"),
            ("ofset", "unknown control"),
            ("rf0", "count from 1"),
            ("re(rf", "expected `)`"),
            ("rf^2", "expected `+`"),
            (&"(".repeat(100_000), "nested"),
        ] {
            let message = Value::parse(text, TAU).unwrap_err().message;
            assert!(message.contains(words), "{message}");
        }
    }
}
