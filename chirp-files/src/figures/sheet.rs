//! Columns of numbers, from which a figure is drawn and its CSV is written.

use std::io::{self, Write};

use chirp_core::Result;

use crate::output::{csv, readable};
use crate::plot::{Axis, Figure, Lines, Palette, Series};

/// A picture, and its numbers. There are several sheets if the panels have different x axes.
pub(super) struct Plate {
    pub(super) figure: Figure,
    pub(super) sheets: Vec<Sheet>,
}

/// Named columns, of which the first runs along the x axis.
pub(super) struct Sheet {
    x: Axis,
    columns: Vec<(String, Vec<f64>)>,
}

impl Sheet {
    pub(super) fn new(name: &str, x: Axis, values: &[f64]) -> Self {
        Self { x, columns: vec![(name.to_owned(), values.to_vec())] }
    }

    pub(super) fn over_time(times: &[f64]) -> Self {
        Self::new("time_s", Axis::new("Time", "s"), times)
    }

    /// Adds a column that need not be drawn.
    pub(super) fn record(&mut self, name: impl Into<String>, values: impl IntoIterator<Item = f64>) {
        self.columns.push((name.into(), values.into_iter().collect()));
    }

    /// Adds a column, and gives its curve. The legend leaves out an empty label.
    pub(super) fn curve(
        &mut self,
        name: impl Into<String>,
        label: impl Into<String>,
        values: impl IntoIterator<Item = f64>,
    ) -> Series {
        let values: Vec<_> = values.into_iter().collect();
        let points = self.columns[0].1.iter().zip(&values).map(|(&x, &y)| [x, y]).collect();
        self.record(name, values);
        Series { label: label.into(), points }
    }

    /// A panel of this sheet's curves.
    pub(super) fn panel(&self, y: Axis, series: impl Into<Vec<Series>>) -> Lines {
        Lines { x: self.x.clone(), y, series: series.into(), palette: Palette::Distinct }
    }

    pub(super) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = csv::Writer::new(out, self.columns.iter().map(|(name, _)| name))?;
        for row in 0..self.columns[0].1.len() {
            writer.row(self.columns.iter().map(|(_, values)| values[row]))?;
        }
        writer.finish()
    }
}

/// Evenly spaced values, both ends included. Whole numbers of a round step come out as they would be typed.
pub(super) fn spaced(from: f64, to: f64, points: usize) -> Result<Vec<f64>> {
    let axis = chirp_core::Axis::linear(from, to, points)?;
    Ok(axis.values().map(|value| readable::significant(value, 14).min(to)).collect())
}

/// The name of a coefficient, such as g₁₂, from its index counted from 0.
pub(super) fn coefficient(letter: char, index: usize) -> String {
    const DIGITS: [char; 10] = ['₀', '₁', '₂', '₃', '₄', '₅', '₆', '₇', '₈', '₉'];
    let number = (index + 1).to_string();
    [letter].into_iter().chain(number.bytes().map(|digit| DIGITS[usize::from(digit - b'0')])).collect()
}

/// A number in a label, with a true minus sign as on the axes.
pub(super) fn signed(text: String) -> String {
    text.replace('-', "−")
}
