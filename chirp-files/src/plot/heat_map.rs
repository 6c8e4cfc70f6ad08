//! A value over an even grid, as colour, with a colour bar.

use std::ops::Range;

use super::axis::{Axis, Scale};
use super::colour::{self, Colour, FRAME};
use super::figure::Panel;
use super::frame::{Frame, Side, X_TICKS, Y_TICKS, draw_upright_axis, upright_axis_width};
use super::scene::{Pen, RESOLUTION, Rect, Scene};

const BAR_INDENT: f64 = 14.0;
const BAR_WIDTH: f64 = 14.0;
/// Values count as having both signs if the weaker sign reaches this fraction of the stronger.
const BOTH_SIGNS: f64 = 0.05;

/// A panel of coloured cells.
#[derive(Debug)]
pub(crate) struct HeatMap {
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) colour: Axis,
    /// The centres of the first and last column.
    pub(crate) x_ends: [f64; 2],
    /// The centres of the first and last row.
    pub(crate) y_ends: [f64; 2],
    /// Rows of equal length.
    pub(crate) rows: Vec<Vec<f64>>,
}

impl HeatMap {
    fn columns(&self) -> usize {
        self.rows.first().map_or(0, Vec::len)
    }

    /// Values of both signs get a scale with white at zero.
    fn colours(&self) -> (Scale, fn(f64) -> Colour) {
        let [low, high] = self.colour.range(self.rows.iter().flatten().copied(), 0.0);
        let size = high.max(-low);
        if high.min(-low) > BOTH_SIGNS * size {
            (self.colour.scale([-size, size], Y_TICKS), colour::diverging)
        } else {
            (self.colour.scale([low, high], Y_TICKS), colour::sequential)
        }
    }
}

impl Panel for HeatMap {
    fn frame(&self) -> Frame {
        let half_cell = |cells: usize| 0.5 / (cells.max(2) - 1) as f64;
        Frame {
            x: self.x.scale(self.x.range(self.x_ends.into_iter(), half_cell(self.columns())), X_TICKS),
            y: self.y.scale(self.y.range(self.y_ends.into_iter(), half_cell(self.rows.len())), Y_TICKS),
        }
    }

    fn key_width(&self, _height: f64) -> f64 {
        BAR_INDENT + BAR_WIDTH + upright_axis_width(&self.colours().0)
    }

    fn draw(&self, scene: &mut Scene, frame: &Frame, area: Rect) {
        let (x_ends, y_ends) = (self.x_ends.map(|x| frame.x.fraction(x)), self.y_ends.map(|y| frame.y.fraction(y)));
        let (scale, colour_at) = self.colours();
        scene.image(area, |[across, up]| {
            let columns = cells_under(across, area.width(), x_ends, self.columns());
            let rows = cells_under(up, area.height(), y_ends, self.rows.len());
            let count = (rows.len() * columns.len()) as f64;
            let mean = self.rows[rows].iter().flat_map(|row| &row[columns.clone()]).sum::<f64>() / count;
            if mean.is_finite() { colour_at(scale.fraction(mean)) } else { colour::PAPER }
        });
        let bar = Rect { left: area.right + BAR_INDENT, right: area.right + BAR_INDENT + BAR_WIDTH, ..area };
        scene.image(bar, |[_, up]| colour_at(up));
        scene.outline(bar, Pen::thin(FRAME));
        draw_upright_axis(scene, &scale, bar, Side::Right);
    }
}

/// The cells under the pixel at `fraction` of an axis. Where there are several, their mean avoids moiré.
fn cells_under(fraction: f64, length: f64, [first, last]: [f64; 2], cells: usize) -> Range<usize> {
    let fraction = if last < first { 1.0 - fraction } else { fraction };
    let half_pixel = 0.5 / (length * RESOLUTION);
    let [start, end] = [-half_pixel, half_pixel].map(|edge| ((fraction + edge) * cells as f64) as usize);
    start.min(cells)..end.max(start + 1).min(cells)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::scene::Mark;

    #[test]
    fn the_highest_x_and_y_are_at_the_top_right_whichever_way_the_grid_runs() {
        for (ends, rows) in [([0.0, 1.0], [[0.0, 0.0], [0.0, 1.0]]), ([1.0, 0.0], [[1.0, 0.0], [0.0, 0.0]])] {
            let [x, y, colour] = ["x", "y", "z"].map(|label| Axis::new(label, ""));
            let map = HeatMap { x, y, colour, x_ends: ends, y_ends: ends, rows: rows.map(Vec::from).into() };
            let mut scene = Scene { width: 10.0, height: 10.0, marks: Vec::new() };
            map.draw(&mut scene, &map.frame(), Rect { left: 0.0, top: 0.0, right: 10.0, bottom: 10.0 });
            let Mark::Image(_, image) = &scene.marks[0] else { panic!("the cells come first") };
            let corners = [(19, 0), (0, 0), (0, 19), (19, 19)].map(|(x, y)| image.pixel(x, y).unwrap().green());
            assert_eq!(corners, [1.0, 0.0, 0.0, 0.0].map(|fraction| colour::sequential(fraction).g));
        }
    }
}
