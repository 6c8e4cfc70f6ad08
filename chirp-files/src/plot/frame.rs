//! The box around a panel's data, with its ticks and labels.

use super::axis::Scale;
use super::colour::{FRAME, GRID};
use super::font::{self, LABEL_SIZE, SMALL_SIZE};
use super::scene::{Anchor, Pen, Point, Rect, Scene};

pub(super) const TICK_LENGTH: f64 = 4.0;
/// Between a tick and its label, and between other neighbours.
pub(super) const GAP: f64 = 4.0;
/// The room below a frame for its tick labels and its axis label.
pub(super) const BOTTOM_MARGIN: f64 = 46.0;

/// About how many ticks each axis has.
pub(super) const X_TICKS: usize = 6;
pub(super) const Y_TICKS: usize = 5;

/// Two fitted axes.
pub(super) struct Frame {
    pub(super) x: Scale,
    pub(super) y: Scale,
}

impl Frame {
    /// Where a data point lies when the frame surrounds `area`.
    pub(super) fn place(&self, area: Rect, [x, y]: Point) -> Point {
        [area.left + self.x.fraction(x) * area.width(), area.bottom - self.y.fraction(y) * area.height()]
    }

    pub(super) fn draw_grid(&self, scene: &mut Scene, area: Rect) {
        for tick in &self.x.ticks {
            let [x, _] = self.place(area, [tick.value, 0.0]);
            scene.line([[x, area.top], [x, area.bottom]], Pen::thin(GRID));
        }
        for tick in &self.y.ticks {
            let [_, y] = self.place(area, [0.0, tick.value]);
            scene.line([[area.left, y], [area.right, y]], Pen::thin(GRID));
        }
    }

    pub(super) fn draw(&self, scene: &mut Scene, area: Rect) {
        scene.outline(area, Pen::thin(FRAME));
        let label_room = font::widest(self.x.tick_labels(), SMALL_SIZE) + 2.0 * GAP;
        let mut next_free = f64::MIN;
        for tick in &self.x.ticks {
            let [x, _] = self.place(area, [tick.value, 0.0]);
            scene.line([[x, area.bottom], [x, area.bottom + TICK_LENGTH]], Pen::thin(FRAME));
            if x >= next_free {
                scene.text(&tick.label, [x, area.bottom + TICK_LENGTH + 2.5 * GAP], SMALL_SIZE, Anchor::Middle);
                next_free = x + label_room;
            }
        }
        let label = font::fit(&self.x.label, LABEL_SIZE, area.width());
        scene.text(&label, [area.centre()[0], area.bottom + BOTTOM_MARGIN - LABEL_SIZE], LABEL_SIZE, Anchor::Middle);
        draw_upright_axis(scene, &self.y, area, Side::Left);
    }
}

#[derive(Clone, Copy)]
pub(super) enum Side {
    Left,
    Right,
}

/// The room that an upright axis takes beside its frame.
pub(super) fn upright_axis_width(scale: &Scale) -> f64 {
    let label = if scale.label.is_empty() { 0.0 } else { 2.0 * GAP + LABEL_SIZE };
    TICK_LENGTH + GAP + font::widest(scale.tick_labels(), SMALL_SIZE) + label
}

pub(super) fn draw_upright_axis(scene: &mut Scene, scale: &Scale, area: Rect, side: Side) {
    let (edge, outward, anchor) = match side {
        Side::Left => (area.left, -1.0, Anchor::End),
        Side::Right => (area.right, 1.0, Anchor::Start),
    };
    for tick in &scale.ticks {
        let y = area.bottom - scale.fraction(tick.value) * area.height();
        scene.line([[edge, y], [edge + outward * TICK_LENGTH, y]], Pen::thin(FRAME));
        scene.text(&tick.label, [edge + outward * (TICK_LENGTH + GAP), y], SMALL_SIZE, anchor);
    }
    let x = edge + outward * (upright_axis_width(scale) - LABEL_SIZE / 2.0);
    scene.upward_text(&font::fit(&scale.label, LABEL_SIZE, area.height()), [x, area.centre()[1]], LABEL_SIZE);
}
