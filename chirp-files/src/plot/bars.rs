//! Named values as horizontal bars.

use super::axis::{Axis, Scale, Tick};
use super::colour::{DISTINCT, FRAME};
use super::figure::Panel;
use super::font::{self, SMALL_SIZE};
use super::frame::{Frame, GAP, X_TICKS};
use super::scene::{Anchor, Mark, Pen, Rect, Scene};
use crate::output::readable;

/// As a fraction of the distance between bars.
const HALF_THICKNESS: f64 = 0.32;
const NAME_WIDTH: f64 = 260.0;

/// A panel of bars, from the top down, each with its value written beside it.
#[derive(Debug)]
pub(crate) struct Bars {
    pub(crate) axis: Axis,
    pub(crate) bars: Vec<(String, f64)>,
    /// The values are written to the digits that this vouches for.
    pub(crate) tolerance: f64,
}

impl Bars {
    fn captions(&self) -> Vec<String> {
        self.bars.iter().map(|(_, value)| readable::to_tolerance(*value, self.tolerance).replace('-', "−")).collect()
    }
}

impl Panel for Bars {
    fn frame(&self) -> Frame {
        let values = self.bars.iter().map(|(_, value)| *value).chain([0.0]);
        let tick = |(row, (name, _)): (usize, &(String, f64))| Tick {
            value: -(row as f64),
            label: font::fit(name, SMALL_SIZE, NAME_WIDTH),
        };
        let ticks = self.bars.iter().enumerate().map(tick).collect();
        Frame {
            x: self.axis.scale(self.axis.range(values, 0.04), X_TICKS),
            y: Scale { low: 0.4 - self.bars.len() as f64, high: 0.6, label: String::new(), ticks },
        }
    }

    fn key_width(&self, _height: f64) -> f64 {
        2.0 * GAP + font::widest(&self.captions(), SMALL_SIZE)
    }

    fn draw(&self, scene: &mut Scene, frame: &Frame, area: Rect) {
        frame.draw_grid(scene, area);
        for ((tick, (_, value)), caption) in frame.y.ticks.iter().zip(&self.bars).zip(self.captions()) {
            let [left, top] = frame.place(area, [value.min(0.0), tick.value + HALF_THICKNESS]);
            let [right, bottom] = frame.place(area, [value.max(0.0), tick.value - HALF_THICKNESS]);
            let bar = Rect { left, top, right, bottom };
            scene.marks.push(Mark::Box(bar, DISTINCT[0]));
            scene.text(&caption, [area.right + 2.0 * GAP, bar.centre()[1]], SMALL_SIZE, Anchor::Start);
        }
        let [zero, _] = frame.place(area, [0.0, 0.0]);
        scene.line([[zero, area.top], [zero, area.bottom]], Pen::thin(FRAME));
    }
}
