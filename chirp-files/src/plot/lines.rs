//! Curves over two axes, with a legend.

use super::axis::Axis;
use super::colour::{DISTINCT, sequential};
use super::figure::Panel;
use super::font::{self, SMALL_SIZE};
use super::frame::{Frame, GAP, X_TICKS, Y_TICKS};
use super::scene::{Anchor, Mark, Pen, Point, RESOLUTION, Rect, Scene};

/// Once the colours run out, series differ by their dashes.
const DASHES: [&[f32]; 4] = [&[], &[6.0, 4.0], &[1.0, 3.5], &[8.0, 4.0, 1.0, 4.0]];
/// Up to this many points, each gets a dot, so that the lines between them are not taken for data.
const MOST_DOTS: usize = 40;

const LEGEND_INDENT: f64 = 12.0;
const LEGEND_ROW: f64 = 18.0;
const LEGEND_STROKE: f64 = 24.0;
const LEGEND_TEXT: f64 = 220.0;

/// One curve. Its points are joined in order, and need not rise in x.
#[derive(Debug)]
pub(crate) struct Series {
    /// Empty for a curve that the legend leaves out.
    pub(crate) label: String,
    pub(crate) points: Vec<[f64; 2]>,
}

/// How curves are told apart.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Palette {
    /// By unrelated colours.
    Distinct,
    /// By a gradual change of colour, for a family of curves in order.
    Graded,
}

/// A panel of curves.
#[derive(Debug)]
pub(crate) struct Lines {
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
    pub(crate) palette: Palette,
}

impl Lines {
    fn with_pens(&self) -> impl Iterator<Item = (&Series, Pen)> {
        let pen = |index: usize| {
            let (colour, dashes) = match self.palette {
                Palette::Distinct => (DISTINCT[index % DISTINCT.len()], DASHES[index / DISTINCT.len() % DASHES.len()]),
                // It stops short of the last colour, which is faint on white.
                Palette::Graded => (sequential(index as f64 / self.series.len() as f64), DASHES[0]),
            };
            Pen { colour, width: 1.5, dashes }
        };
        self.series.iter().zip((0..).map(pen))
    }

    fn legend(&self, height: f64) -> Legend {
        let labelled = self.with_pens().filter(|(series, _)| !series.label.is_empty());
        let entries: Vec<_> =
            labelled.map(|(series, pen)| (font::fit(&series.label, SMALL_SIZE, LEGEND_TEXT), pen)).collect();
        let text_width = font::widest(entries.iter().map(|(label, _)| label), SMALL_SIZE);
        let rows = ((height / LEGEND_ROW) as usize).max(1);
        Legend { entries, rows, column_width: LEGEND_INDENT + LEGEND_STROKE + 1.5 * GAP + text_width }
    }
}

/// It stands beside the frame, where it cannot hide data, in as many columns as it needs.
struct Legend {
    entries: Vec<(String, Pen)>,
    rows: usize,
    column_width: f64,
}

impl Panel for Lines {
    fn frame(&self) -> Frame {
        let along = |axis: usize| self.series.iter().flat_map(|series| &series.points).map(move |point| point[axis]);
        Frame {
            x: self.x.scale(self.x.range(along(0), 0.0), X_TICKS),
            y: self.y.scale(self.y.range(along(1), 0.04), Y_TICKS),
        }
    }

    fn key_width(&self, height: f64) -> f64 {
        let legend = self.legend(height);
        legend.entries.len().div_ceil(legend.rows) as f64 * legend.column_width
    }

    fn draw(&self, scene: &mut Scene, frame: &Frame, area: Rect) {
        frame.draw_grid(scene, area);
        for (series, pen) in self.with_pens() {
            // A point that is not finite breaks the curve.
            for stretch in series.points.split(|point| !point.iter().all(|value| value.is_finite())) {
                let placed = stretch.iter().map(|&point| frame.place(area, point));
                scene.line(thinned(placed.clone()), pen);
                if series.points.len() <= MOST_DOTS {
                    scene.marks.extend(placed.map(|point| Mark::Dot(point, pen.colour)));
                }
            }
        }
        let legend = self.legend(area.height());
        for (index, (label, pen)) in legend.entries.iter().enumerate() {
            let x = area.right + LEGEND_INDENT + (index / legend.rows) as f64 * legend.column_width;
            let y = area.top + ((index % legend.rows) as f64 + 0.5) * LEGEND_ROW;
            scene.line([[x, y], [x + LEGEND_STROKE, y]], *pen);
            scene.text(label, [x + LEGEND_STROKE + 1.5 * GAP, y], SMALL_SIZE, Anchor::Start);
        }
    }
}

/// Keeps the first, lowest, highest and last point of each run within one column of pixels, which looks the same.
fn thinned(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let column = |point: Point| (point[0] * RESOLUTION).floor();
    let mut points = points.enumerate().peekable();
    let mut kept = Vec::new();
    while let Some(first) = points.next() {
        let (mut lowest, mut highest, mut last) = (first, first, first);
        while let Some(next) = points.next_if(|&(_, point)| column(point) == column(first.1)) {
            lowest = if next.1[1] < lowest.1[1] { next } else { lowest };
            highest = if next.1[1] > highest.1[1] { next } else { highest };
            last = next;
        }
        let mut run = [first, lowest, highest, last];
        run.sort_by_key(|&(index, _)| index);
        kept.extend(run.map(|(_, point)| point));
    }
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_bounds_the_points_and_keeps_a_lone_spike() {
        let kept = thinned((0..100_000).map(|i| [f64::from(i) / 1000.0, if i == 54_321 { 7.0 } else { 0.0 }]));
        assert!(kept.len() <= 4 * 100 * RESOLUTION as usize);
        assert!(kept.contains(&[54.321, 7.0]));
        assert_eq!([kept[0], kept[kept.len() - 1]], [[0.0, 0.0], [99.999, 0.0]]);
    }
}
