//! The figure that suits a set of results.

use super::grid::{Column, Index, Results, SWEPT, TIME};
use crate::diagnostic::Diagnostic;
use crate::output::readable;
use crate::plot::{Axis, Bars, Figure, HeatMap, Lines, Palette, Series};

/// As many as there are styles of line.
const MOST_COLUMNS: usize = 40;
/// Up to this many trajectories are clearer as curves than as the rows of a heat map.
const MOST_TRAJECTORIES: usize = 10;

const ONE_PANEL: [f64; 2] = [640.0, 380.0];
const AMONG_PANELS: [f64; 2] = [360.0, 250.0];
/// Time courses are wide, and lie one above the other so that their times line up.
const STRIP: [f64; 2] = [640.0, 180.0];
const STACKED: usize = 8;

impl Results {
    /// Bars if nothing varies, curves over one variable, and a panel for each column over two.
    ///
    /// [`Figure::warnings`] says what it leaves out.
    pub fn figure(&self, title: &str) -> Figure {
        let mut warnings = Vec::new();
        let columns = &self.columns[..self.columns.len().min(MOST_COLUMNS)];
        if columns.len() < self.columns.len() {
            warnings.push(Diagnostic::new(format!(
                "the plot shows the first {MOST_COLUMNS} of {} columns",
                self.columns.len()
            )));
        }

        let mut shown: Vec<_> = self.varying().collect();
        let mut base = Index::default();
        let mut title = title.to_owned();
        while shown.len() > 2 {
            // Time goes first, since its end is the result. Then the variable with the fewest values.
            shown.sort_by_key(|&variable| (variable != TIME, self.length(variable)));
            let fixed = shown.remove(0);
            base[fixed] = if fixed == TIME { self.length(TIME) - 1 } else { self.length(fixed) / 2 };
            let place = if fixed == TIME { "the end".to_owned() } else { self.describe(base, fixed) };
            warnings.push(Diagnostic::new(format!("a plot has two axes, so it shows the results at {place}")));
            title = format!("{title}, at {place}").trim_start_matches(", ").to_owned();
        }

        // Time runs along x, or else the variable with the most values.
        shown.sort_by_key(|&variable| (variable == TIME, self.length(variable), usize::MAX - variable));
        let grid = || {
            let across = if columns.len() <= 3 { columns.len() } else { columns.len().isqrt().next_multiple_of(2) };
            Figure::new(&title, across, if columns.len() == 1 { ONE_PANEL } else { AMONG_PANELS })
        };
        let figure = match shown[..] {
            [] => {
                let bars = columns.iter().map(|column| (column.name.clone(), self.value(base, column))).collect();
                let size = [480.0, 26.0 * (columns.len() + 1) as f64];
                let bars = Bars { axis: self.value_axis("Coefficient"), bars, tolerance: self.tolerance };
                Figure::new(&title, 1, size).panel("", bars)
            }
            [x] => {
                let series = columns.iter().map(|column| self.series(column.name.clone(), base, x, column)).collect();
                let lines =
                    Lines { x: self.axis(x), y: self.value_axis("Coefficient"), series, palette: Palette::Distinct };
                Figure::new(&title, 1, ONE_PANEL).panel("", lines)
            }
            [each, TIME] if self.length(each) <= MOST_TRAJECTORIES => {
                let stack = if columns.len() == 1 {
                    grid()
                } else {
                    Figure::new(&title, columns.len().div_ceil(STACKED), STRIP)
                };
                columns.iter().fold(stack, |figure, column| figure.panel("", self.trajectories(each, column)))
            }
            [y, x, ..] => columns
                .iter()
                .fold(grid(), |figure, column| figure.panel(&column.name, self.heat_map(base, x, y, column))),
        };
        figure.with_warnings(warnings)
    }

    fn axis(&self, variable: usize) -> Axis {
        Axis::new(&self.variables[variable].label, self.variables[variable].unit.symbol())
    }

    /// It is well longer than the tolerance, so that numerical error is not blown up into a feature.
    fn value_axis(&self, label: &str) -> Axis {
        Axis::new(label, "").at_least(10.0 * self.tolerance)
    }

    fn describe(&self, index: Index, variable: usize) -> String {
        let value = readable::quantity(self.coordinate(index, variable), self.variables[variable].unit.symbol(), 4);
        format!("{} {}", self.variables[variable].label, value.replace('-', "−"))
    }

    /// Every index that differs from `base` in one variable alone.
    fn along(&self, base: Index, variable: usize) -> impl Iterator<Item = Index> {
        (0..self.length(variable)).map(move |position| {
            let mut index = base;
            index[variable] = position;
            index
        })
    }

    fn series(&self, label: String, base: Index, x: usize, column: &Column) -> Series {
        let points = self.along(base, x).map(|index| [self.coordinate(index, x), self.value(index, column)]);
        Series { label, points: points.collect() }
    }

    fn trajectories(&self, each: usize, column: &Column) -> Lines {
        let series =
            self.along(Index::default(), each).map(|base| self.series(self.describe(base, each), base, TIME, column));
        Lines {
            x: self.axis(TIME),
            y: self.value_axis(&column.name),
            series: series.collect(),
            palette: Palette::Distinct,
        }
    }

    fn heat_map(&self, base: Index, x: usize, y: usize, column: &Column) -> HeatMap {
        let ends = |variable: usize| [0, self.length(variable) - 1].map(|end| self.variables[variable].values[end]);
        let times_differ = || self.solutions.iter().any(|solution| solution.times() != self.solutions[0].times());
        let (x_axis, x_ends) = if [x, y] == [TIME, SWEPT] && times_differ() {
            (Axis::new("Fraction of the run", ""), [0.0, 1.0])
        } else {
            (self.axis(x), ends(x))
        };
        let row = |start| self.along(start, x).map(|index| self.value(index, column)).collect();
        let rows = self.along(base, y).map(row).collect();
        HeatMap { x: x_axis, y: self.axis(y), colour: self.value_axis("Coefficient"), x_ends, y_ends: ends(y), rows }
    }
}
