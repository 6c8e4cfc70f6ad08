//! Numbers rounded for people.

/// Rounds to a number of significant digits.
pub(crate) fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value)
}

/// At most so many significant digits, with an exponent only where the number would be long without.
pub fn number(value: f64, digits: usize) -> String {
    let value = significant(value, digits) + 0.0;
    if value == 0.0 || (1e-6..1e12).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// The decimals that a tolerance vouches for, and no sign on a zero.
pub(crate) fn to_tolerance(value: f64, tolerance: f64) -> String {
    let decimals = (-tolerance.log10() - 1e-9).ceil() as usize;
    let is_zero = value.abs() < 0.5 / 10f64.powi(decimals as i32);
    format!("{:.decimals$}", if is_zero { 0.0 } else { value })
}

/// A value with its unit, prefixed to suit its size: `1.25 ms`.
pub fn quantity(value: f64, unit: &str, digits: usize) -> String {
    let (factor, unit) = prefixed(significant(value, digits), unit);
    format!("{} {unit}", number(value / factor, digits)).trim_end().to_owned()
}

/// The heading of an axis or a column: `Time (ms)`.
pub(crate) fn with_unit(label: &str, unit: &str) -> String {
    if unit.is_empty() { label.to_owned() } else { format!("{label} ({unit})") }
}

/// The multiple of `unit` that suits values up to `size`, and its symbol. Only SI units take prefixes.
pub(crate) fn prefixed(size: f64, unit: &str) -> (f64, String) {
    let prefixes: &[(f64, &str)] = match unit {
        "s" if size != 0.0 => &[(1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"), (1e-12, "p")],
        "m" | "T" | "T/m" if size != 0.0 => &[(1.0, ""), (1e-3, "m"), (1e-6, "µ")],
        "Hz" => &[(1e9, "G"), (1e6, "M"), (1e3, "k")],
        _ => &[],
    };
    let size = significant(size.abs(), 12);
    let (factor, prefix) = prefixes.iter().find(|(factor, _)| size >= *factor).unwrap_or(&(1.0, ""));
    (*factor, format!("{prefix}{unit}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_take_the_prefix_that_suits_them() {
        assert_eq!(quantity(0.00125, "s", 6), "1.25 ms");
        assert_eq!(quantity(0.000_999_999_999, "s", 6), "1 ms");
        assert_eq!(quantity(-15450.923, "Hz", 6), "-15.4509 kHz");
        assert_eq!(quantity(0.0, "s", 6), "0 s");
        assert_eq!(quantity(1800.0, "deg", 6), "1800 deg");
        assert_eq!(quantity(0.1 + 0.2, "", 6), "0.3");
    }
}
