//! The grammar of a value that is worked out: quantities and names, with `+ - * /` and brackets.

use super::decode::plain_punctuation;
use super::quantity::{Dimension, Quantity, Unit};
use crate::diagnostic::{Problem, quoted};

const MAX_NESTING: usize = 32;
const LONGEST_UNIT: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Operator {
    Add,
    Multiply,
    Divide,
}

/// What the parts of an expression stand for.
pub(crate) trait Meaning {
    type Value;

    fn quantity(&self, quantity: Quantity) -> Result<Self::Value, Problem>;

    /// A name alone, or with the `argument` in the brackets after it.
    fn name(&self, name: &str, argument: Option<Self::Value>) -> Result<Self::Value, Problem>;

    fn negate(&self, value: Self::Value) -> Self::Value;

    fn combine(&self, left: Self::Value, operator: Operator, right: Self::Value) -> Result<Self::Value, Problem>;

    /// What to write in place of a word that follows a number and is no unit.
    fn unit_help(&self, word: &str) -> String;
}

/// Works out all of `text`.
pub(crate) fn evaluate<M: Meaning>(text: &str, meaning: &M) -> Result<M::Value, Problem> {
    let plain = plain_punctuation(text);
    let mut parser = Parser { rest: &plain, meaning, depth: 0 };
    let value = parser.sum()?;
    if parser.rest.trim().is_empty() { Ok(value) } else { Err(parser.expected("`+`, `-`, `*` or `/`")) }
}

/// Whether an expression can refer to something by this name.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && word_length(text) == text.len()
}

/// The names and units in a text, whatever its grammar.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_in_word(c)).filter(|word| is_name(word))
}

/// Reads by recursive descent, from the front of `rest`.
struct Parser<'a, M> {
    rest: &'a str,
    meaning: &'a M,
    depth: usize,
}

impl<'a, M: Meaning> Parser<'a, M> {
    fn take(&mut self, marks: &[char]) -> Option<char> {
        let rest = self.rest.trim_start();
        let mark = rest.chars().next().filter(|next| marks.contains(next))?;
        self.rest = &rest[mark.len_utf8()..];
        Some(mark)
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest;
        taken
    }

    fn expected(&self, wanted: &str) -> Problem {
        let place = if self.rest.trim().is_empty() { "the end".to_owned() } else { quoted(self.rest.trim()) };
        Problem::new(format!("expected {wanted} at {place}"))
    }

    fn sum(&mut self) -> Result<M::Value, Problem> {
        let mut sum = self.product()?;
        // A sign is read with the factor that follows it.
        while self.rest.trim_start().starts_with(['+', '-']) {
            sum = self.meaning.combine(sum, Operator::Add, self.product()?)?;
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<M::Value, Problem> {
        let mut product = self.factor()?;
        while let Some(mark) = self.take(&['*', '·', '×', '/']) {
            let operator = if mark == '/' { Operator::Divide } else { Operator::Multiply };
            product = self.meaning.combine(product, operator, self.factor()?)?;
        }
        Ok(product)
    }

    fn factor(&mut self) -> Result<M::Value, Problem> {
        let mut is_negative = false;
        while let Some(mark) = self.take(&['+', '-']) {
            is_negative ^= mark == '-';
        }
        self.rest = self.rest.trim_start();
        let value = match self.rest.chars().next() {
            Some('(') => self.bracketed(),
            Some('0'..='9' | '.') => self.quantity().and_then(|quantity| self.meaning.quantity(quantity)),
            Some(first) if first.is_alphabetic() => {
                let name = self.advance(word_length(self.rest));
                let argument = self.rest.trim_start().starts_with('(').then(|| self.bracketed()).transpose()?;
                self.meaning.name(name, argument)
            }
            _ => Err(self.expected("a number, a name or `(`")),
        }?;
        Ok(if is_negative { self.meaning.negate(value) } else { value })
    }

    fn bracketed(&mut self) -> Result<M::Value, Problem> {
        self.take(&['(']);
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Problem::new(format!("brackets are nested more than {MAX_NESTING} deep")));
        }
        let value = self.sum()?;
        self.depth -= 1;
        self.take(&[')']).map(|_| value).ok_or_else(|| self.expected("`)`"))
    }

    /// A number, and the longest unit that follows it.
    fn quantity(&mut self) -> Result<Quantity, Problem> {
        let digits = number_length(self.rest);
        let after = &self.rest[digits..];
        let ends = after.char_indices().map(|(at, c)| at + c.len_utf8()).take(LONGEST_UNIT);
        let units =
            ends.filter(|&end| can_end_unit(after, end)).filter_map(|end| Some((end, Unit::named(&after[..end])?)));
        if let Some((end, unit)) = units.last() {
            return Quantity::parse(self.advance(digits + end), unit.dimension());
        }
        match &after.trim_start()[..word_length(after.trim_start())] {
            "" => Quantity::parse(self.advance(digits), Dimension::Ratio),
            word => Err(Problem::new(format!("unknown unit {}", quoted(word))).help(self.meaning.unit_help(word))),
        }
    }
}

/// Whether the first `end` bytes could be a unit. In `2 s - 1 ms` and `2 s-1 ms`, it is not s⁻¹.
fn can_end_unit(text: &str, end: usize) -> bool {
    let (unit, rest) = text.split_at(end);
    let starts_number = unit.ends_with('1') && rest.trim_start().starts_with(|c| is_in_word(c) || ".,".contains(c));
    word_length(rest) == 0 && !unit.ends_with(' ') && !unit.contains(" -") && !starts_number
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn word_length(text: &str) -> usize {
    text.find(|c| !is_in_word(c)).unwrap_or(text.len())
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
