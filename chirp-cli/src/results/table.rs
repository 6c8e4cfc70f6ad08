//! Results as text: all of them as CSV, or a screenful for a terminal.

use std::io::{self, Write};

use super::{Column, Index, Results};
use crate::output::{csv, readable};

const SCREEN_ROWS: usize = 21;
const SCREEN_WIDTH: usize = 100;

impl Results {
    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let varying: Vec<_> = self.varying().collect();
        let names = varying.iter().map(|&variable| &self.variables[variable].name);
        let mut writer = csv::Writer::new(out, names.chain(self.columns.iter().map(|column| &column.name)))?;
        for index in (0..self.rows()).map(|row| self.index_of_row(row)) {
            let coordinates = varying.iter().map(|&variable| self.coordinate(index, variable));
            writer.row(coordinates.chain(self.columns.iter().map(|column| self.value(index, column))))?;
        }
        writer.finish()
    }

    /// Writes evenly spread rows, with the digits that the tolerance vouches for.
    pub(crate) fn write_summary(&self, out: &mut dyn Write) -> io::Result<()> {
        let rows = self.rows();
        if rows == 1 {
            let names = self.columns.iter().map(|column| heading(&column.name)).collect();
            let values = self.columns.iter().map(|column| self.rounded(Index::default(), column)).collect();
            return write_aligned(&[names, values], out);
        }
        let shown = rows.min(SCREEN_ROWS);
        let indices: Vec<_> = (0..shown).map(|row| self.index_of_row(row * (rows - 1) / (shown - 1))).collect();
        let coordinates: Vec<_> = self.varying().map(|variable| self.coordinate_cells(&indices, variable)).collect();

        // Columns that do not fit go on in a table of their own.
        let mut table = coordinates.clone();
        for column in &self.columns {
            let values = indices.iter().map(|&index| self.rounded(index, column));
            let cells: Vec<_> = [heading(&column.name)].into_iter().chain(values).collect();
            let needed: usize = table.iter().chain([&cells]).map(|cells| width(cells) + 2).sum();
            if needed > SCREEN_WIDTH && table.len() > coordinates.len() {
                write_aligned(&table, out)?;
                writeln!(out)?;
                table.truncate(coordinates.len());
            }
            table.push(cells);
        }
        write_aligned(&table, out)?;
        if shown < rows {
            writeln!(out, "{shown} of {rows} rows. For all of them, use --output or redirect to a file.")?;
        }
        Ok(())
    }

    fn coordinate_cells(&self, indices: &[Index], variable: usize) -> Vec<String> {
        let values = indices.iter().map(|&index| self.coordinate(index, variable));
        let size = values.clone().fold(0.0, |size, value| value.abs().max(size));
        let variable = &self.variables[variable];
        let (factor, unit) = readable::prefixed(size, variable.unit.symbol());
        let heading = readable::with_unit(&variable.label, &unit);
        [heading].into_iter().chain(values.map(|value| readable::number(value / factor, 6))).collect()
    }

    fn rounded(&self, index: Index, column: &Column) -> String {
        let decimals = (-self.tolerance.log10() - 1e-9).ceil() as usize;
        let value = self.value(index, column);
        let is_zero = value.abs() < 0.5 / 10f64.powi(decimals as i32);
        format!("{:.decimals$}", if is_zero { 0.0 } else { value })
    }
}

/// An operator on one line.
fn heading(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn width(cells: &[String]) -> usize {
    cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0)
}

fn write_aligned(columns: &[Vec<String>], out: &mut dyn Write) -> io::Result<()> {
    let widths: Vec<_> = columns.iter().map(|cells| width(cells)).collect();
    for row in 0..columns.first().map_or(0, Vec::len) {
        let pad = |(cells, width): (&Vec<String>, &usize)| " ".repeat(width - cells[row].chars().count()) + &cells[row];
        writeln!(out, "{}", columns.iter().zip(&widths).map(pad).collect::<Vec<_>>().join("  "))?;
    }
    Ok(())
}
