//! Numbers with decimal commas, grouped digits and typographic minus signs.

use super::decode::plain_punctuation;
use crate::diagnostic::{Error, Problem, quoted};

/// What is known about the decimal mark from the text around a number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum DecimalMark {
    /// Nothing: a point is a decimal mark, and `1,250` is ambiguous.
    Unknown,
    /// Its neighbours have decimal commas: `1,250` is 1.25, and `1.250` is ambiguous.
    Comma,
}

/// Reads a finite number, which may have a decimal comma, grouped digits or a typographic minus sign.
///
/// # Errors
/// [`Error::Input`] if it is not one, or if it is ambiguous, as `1,250` is.
pub fn parse_number(text: &str) -> Result<f64, Error> {
    parse(text, DecimalMark::Unknown).map_err(Error::input)
}

/// Reads a finite number.
pub(crate) fn parse(text: &str, mark: DecimalMark) -> Result<f64, Problem> {
    let text = text.trim();
    let value = match text.parse() {
        Ok(value) if mark == DecimalMark::Unknown => value,
        _ => in_rust_syntax(text, mark)?.parse().map_err(|_| not_a_number(text))?,
    };
    finite(value, text)
}

/// Refuses NaN and the infinities.
pub(crate) fn finite(value: f64, written: &str) -> Result<f64, Problem> {
    if value.is_finite() { Ok(value) } else { Err(format!("{} is not a finite number", quoted(written)).into()) }
}

/// Whether the text is a number with a comma that can only be a decimal mark.
pub(crate) fn has_decimal_comma(text: &str) -> bool {
    text.matches(',').count() == 1 && text.rfind(',') > text.rfind('.') && parse(text, DecimalMark::Unknown).is_ok()
}

fn not_a_number(text: &str) -> Problem {
    Problem::new(format!("{} is not a number", quoted(text)))
}

fn in_rust_syntax(text: &str, mark: DecimalMark) -> Result<String, Problem> {
    let plain = plain_punctuation(text);
    let unsigned = plain.trim_start_matches(['+', '-']);
    let sign = &plain[..plain.len() - unsigned.len()];
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let digits = digits.trim_start();

    // The last point or comma is the decimal mark, unless there are several of its kind.
    let decimal = digits.rfind(['.', ',']).filter(|&last| !digits[..last].contains(&digits[last..=last]));
    let (whole, fraction) = decimal.map_or((digits, ""), |at| (&digits[..at], &digits[at + 1..]));
    let ambiguous = if mark == DecimalMark::Comma { '.' } else { ',' };
    if exponent.is_empty() && is_grouped(digits, ambiguous) && decimal.is_some() {
        return Err(Problem::new(format!(
            "{} is ambiguous: `{ambiguous}` could mark decimals or thousands",
            quoted(text)
        ))
        .help(format!("write {sign}{whole}{fraction} or {sign}{whole}.{fraction}0")));
    }

    let separator = [',', '.', ' ', '_', '\''].into_iter().find(|&separator| is_grouped(whole, separator));
    let whole = separator.map_or_else(|| whole.to_owned(), |separator| whole.replace(separator, ""));
    let point = if decimal.is_some() { "." } else { "" };
    Ok(format!("{sign}{whole}{point}{fraction}{exponent}"))
}

/// Whether the text is a whole number with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.split_once(separator).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && digits(first)
            && !first.starts_with('0')
            && rest.split(separator).all(|group| group.len() == 3 && digits(group))
    })
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Unknown};
    use super::*;

    #[test]
    fn numbers_are_read_as_people_write_them() {
        let cases = [
            ("1.8E02", 180.0),
            ("−1.5e−3", -0.0015),
            ("- 7", -7.0),
            ("+.5", 0.5),
            ("1,25", 1.25),
            ("0,250", 0.25),
            ("1250,125", 1250.125),
            ("1,250E3", 1250.0),
            ("1.250", 1.25),
            ("1,250.5", 1250.5),
            ("1.250,5", 1250.5),
            ("1,250,000", 1.25e6),
            ("40\u{202f}787", 40787.0),
            ("40'787", 40787.0),
            ("1_000", 1000.0),
        ];
        for (text, value) in cases {
            assert_eq!(parse(text, Unknown), Ok(value), "{text}");
        }
        assert_eq!(parse("1,250", Comma), Ok(1.25));
    }

    #[test]
    fn a_mark_that_could_be_either_is_refused() {
        for (text, mark) in [("1,250", Unknown), ("−12,500", Unknown), ("1.250", Comma)] {
            assert!(parse(text, mark).unwrap_err().message.contains("decimals or thousands"), "{text}");
        }
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "-", "1 2", "1,2,3", "1.2.3", "12,34.5", "--1", "1e", "NaN", "-inf", "1e999", "0x10"] {
            assert!(parse(text, Unknown).is_err() && parse(text, Comma).is_err(), "{text}");
        }
    }
}
