//! Axes: their ranges, round ticks and readable units.

use crate::output::readable;

/// What runs along one side of a panel.
#[derive(Debug, Clone)]
pub(crate) struct Axis {
    label: String,
    unit: &'static str,
    included: Option<[f64; 2]>,
    least_length: f64,
    falls: bool,
    /// What stands at 0, 1, 2 and so on, where the axis counts items.
    items: Option<Vec<f64>>,
}

impl Axis {
    /// Values in an SI unit are shown with a prefix that suits them. A plain number has the unit `""`.
    pub(crate) fn new(label: impl Into<String>, unit: &'static str) -> Self {
        Self { label: label.into(), unit, included: None, least_length: 0.0, falls: false, items: None }
    }

    /// Covers at least this range, whatever the data.
    pub(crate) fn including(self, low: f64, high: f64) -> Self {
        Self { included: Some([low, high]), ..self }
    }

    /// Is at least this long, however little the data vary.
    pub(crate) fn at_least(self, least_length: f64) -> Self {
        Self { least_length, ..self }
    }

    /// Has its highest value first, as a spectrum does.
    pub(crate) fn falling(self) -> Self {
        Self { falls: true, ..self }
    }

    /// Counts from 0, and labels each whole number with its item. So uneven values lie evenly.
    pub(crate) fn counting(self, items: &[f64]) -> Self {
        Self { items: Some(items.to_vec()), ..self }
    }

    /// The range that holds the values, with a `margin` at each end as a fraction of its length.
    pub(super) fn range(&self, values: impl Iterator<Item = f64>, margin: f64) -> [f64; 2] {
        let values = values.chain(self.included.into_iter().flatten()).filter(|value| value.is_finite());
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            _ if low > high => return [0.0, 1.0],
            length if length < self.least_length => (self.least_length - length) / 2.0 + length * margin,
            // Ticks could not tell such values apart.
            length if length <= size * 1e-12 || length < 1e-290 => (size / 10.0).max(f64::from(size < 1e-270)),
            length => length * margin,
        };
        [low - margin, high + margin]
    }

    /// Lays a range out with about `count` ticks.
    pub(super) fn scale(&self, range: [f64; 2], count: usize) -> Scale {
        let mut scale = match &self.items {
            Some(items) => self.counting_scale(items, range, count),
            None => self.rising_scale(range, count),
        };
        if self.falls {
            (scale.low, scale.high) = (scale.high, scale.low);
            scale.ticks.reverse();
        }
        scale
    }

    fn counting_scale(&self, items: &[f64], [low, high]: [f64; 2], count: usize) -> Scale {
        let (factor, unit) = readable::prefixed(items.iter().fold(0.0, |size, item| item.abs().max(size)), self.unit);
        let ticks = items.iter().enumerate().step_by(items.len().div_ceil(2 * count + 1)).map(|(index, item)| Tick {
            value: index as f64,
            label: readable::number(item / factor, 4).replace('-', "−"),
        });
        Scale { low, high, label: readable::with_unit(&self.label, &unit), ticks: ticks.collect() }
    }

    fn rising_scale(&self, [low, high]: [f64; 2], count: usize) -> Scale {
        let size = low.abs().max(high.abs());
        let (mut factor, mut unit) = readable::prefixed(size, self.unit);
        if !(1e-3..1e5).contains(&(size / factor)) {
            let power = (size / factor).log10().floor() as i32;
            factor *= 10f64.powi(power);
            unit = format!("×10{} {unit}", superscript(power)).trim_end().to_owned();
        }
        let step = round_step((high - low) / factor / count as f64);
        let decimals = (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
        let first = (low / factor / step - 1e-9).ceil();
        let ticks = (0..=2 * count)
            .map(|index| (first + index as f64) * step)
            .take_while(|shown| *shown <= high / factor + step * 1e-9)
            .map(|shown| Tick {
                value: shown * factor,
                label: format!("{:.decimals$}", shown + 0.0).replace('-', "−"),
            });
        Scale { low, high, label: readable::with_unit(&self.label, &unit), ticks: ticks.collect() }
    }
}

/// An axis that has been fitted to its data.
#[derive(Debug)]
pub(super) struct Scale {
    /// At the left or the bottom. On a falling axis it is the greater.
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) label: String,
    pub(super) ticks: Vec<Tick>,
}

#[derive(Debug)]
pub(super) struct Tick {
    pub(super) value: f64,
    pub(super) label: String,
}

impl Scale {
    /// How far along the axis a value lies, from 0 to 1.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    pub(super) fn tick_labels(&self) -> impl Iterator<Item = &String> {
        self.ticks.iter().map(|tick| &tick.label)
    }
}

/// The nearest of 1, 2 and 5 times a power of ten.
fn round_step(step: f64) -> f64 {
    let power = 10f64.powf(step.log10().floor());
    let multiple = [(1.5, 1.0), (3.2, 2.0), (7.1, 5.0)].into_iter().find(|(limit, _)| step / power < *limit);
    power * multiple.map_or(10.0, |(_, multiple)| multiple)
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    power.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(unit: &'static str, values: &[f64]) -> String {
        let axis = Axis::new("A", unit);
        let scale = axis.scale(axis.range(values.iter().copied(), 0.0), 6);
        scale.tick_labels().fold(scale.label.clone(), |all, label| format!("{all} {label}"))
    }

    #[test]
    fn ticks_are_round_and_units_readable() {
        assert_eq!(labels("Hz", &[-150e3, 150e3]), "A (kHz) −150 −100 −50 0 50 100 150");
        assert_eq!(labels("s", &[0.0, 80e-6]), "A (µs) 0 10 20 30 40 50 60 70 80");
        assert_eq!(labels("", &[0.7, 1.3]), "A 0.7 0.8 0.9 1.0 1.1 1.2 1.3");
        assert_eq!(labels("", &[0.0, 3e-6]), "A (×10⁻⁶) 0.0 0.5 1.0 1.5 2.0 2.5 3.0");
    }

    #[test]
    fn a_falling_axis_starts_at_its_highest_value() {
        let scale = Axis::new("A", "ppm").falling().scale([1.0, 4.0], 3);
        assert!(scale.tick_labels().eq(["4", "3", "2", "1"]));
        assert_eq!([4.0, 1.0].map(|shift| scale.fraction(shift)), [0.0, 1.0]);
    }

    #[test]
    fn a_least_length_flattens_noise_and_leaves_features_alone() {
        let range = |values: [f64; 2]| Axis::new("A", "").at_least(0.5).range(values.into_iter(), 0.0);
        assert_eq!(range([3.0, 3.25]), [2.875, 3.375]);
        assert_eq!(range([3.0, 4.0]), [3.0, 4.0]);
    }

    #[test]
    fn constant_or_missing_data_still_gets_a_range() {
        assert_eq!(labels("", &[0.0]), "A −1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(labels("", &[10.0]), "A 9.0 9.5 10.0 10.5 11.0");
        assert_eq!(labels("", &[f64::NAN]), "A 0.0 0.2 0.4 0.6 0.8 1.0");
    }
}
