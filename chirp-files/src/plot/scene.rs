//! What every format can paint. Lengths are in CSS pixels, with y pointing down.

use super::colour::Colour;

pub(super) type Point = [f64; 2];

/// Device pixels per unit of length in a PNG, and the finest detail that a scene keeps.
pub(super) const RESOLUTION: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Rect {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) right: f64,
    pub(super) bottom: f64,
}

impl Rect {
    pub(super) fn width(&self) -> f64 {
        self.right - self.left
    }

    pub(super) fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub(super) fn centre(&self) -> Point {
        [f64::midpoint(self.left, self.right), f64::midpoint(self.top, self.bottom)]
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Pen {
    pub(super) colour: Colour,
    pub(super) width: f64,
    /// Lengths of dashes and gaps in turn; empty for a solid line.
    pub(super) dashes: &'static [f32],
}

impl Pen {
    pub(super) const fn thin(colour: Colour) -> Self {
        Self { colour, width: 1.0, dashes: &[] }
    }
}

/// Which part of a line of text lies at its position.
#[derive(Debug, Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Debug)]
pub(super) struct Text {
    pub(super) text: String,
    /// A point on the baseline.
    pub(super) at: Point,
    pub(super) size: f64,
    pub(super) anchor: Anchor,
    /// Turned to read from bottom to top.
    pub(super) upward: bool,
}

#[derive(Debug)]
pub(super) enum Mark {
    Line(Vec<Point>, Pen),
    Dot(Point, Colour),
    Box(Rect, Colour),
    /// A filled polygon.
    Area(Vec<Point>, Colour),
    Text(Text),
    /// Pixels stretched over a rectangle.
    Image(Rect, tiny_skia::Pixmap),
}

pub(super) const DOT_RADIUS: f64 = 2.5;

/// Marks on a white page, painted in order.
#[derive(Debug)]
pub(super) struct Scene {
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) marks: Vec<Mark>,
}

impl Scene {
    pub(super) fn line(&mut self, points: impl Into<Vec<Point>>, pen: Pen) {
        self.marks.push(Mark::Line(points.into(), pen));
    }

    pub(super) fn outline(&mut self, Rect { left, top, right, bottom }: Rect, pen: Pen) {
        self.line([[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], pen);
    }

    /// Level text whose capitals are centred on the height of `at`.
    pub(super) fn text(&mut self, text: &str, [x, y]: Point, size: f64, anchor: Anchor) {
        let at = [x, y + size * HALF_CAPITAL];
        self.marks.push(Mark::Text(Text { text: printable(text), at, size, anchor, upward: false }));
    }

    /// Text that reads upward, centred on `at`.
    pub(super) fn upward_text(&mut self, text: &str, [x, y]: Point, size: f64) {
        let at = [x + size * HALF_CAPITAL, y];
        self.marks.push(Mark::Text(Text { text: printable(text), at, size, anchor: Anchor::Middle, upward: true }));
    }

    /// Fills `area` with the colour for each fraction of its width, from the left, and of its height, from the bottom.
    pub(super) fn image(&mut self, area: Rect, colour_at: impl Fn(Point) -> Colour) {
        let [width, height] = [area.width(), area.height()].map(|length| (length * RESOLUTION).round() as u32);
        let Some(mut pixmap) = tiny_skia::Pixmap::new(width, height) else { return };
        for (pixel, index) in pixmap.pixels_mut().iter_mut().zip(0..) {
            let across = (f64::from(index % width) + 0.5) / f64::from(width);
            let down = (f64::from(index / width) + 0.5) / f64::from(height);
            let Colour { r, g, b } = colour_at([across, 1.0 - down]);
            *pixel = tiny_skia::ColorU8::from_rgba(r, g, b, u8::MAX).premultiply();
        }
        self.marks.push(Mark::Image(area, pixmap));
    }
}

/// Half the height of a capital letter, as a fraction of the font size.
const HALF_CAPITAL: f64 = 0.36;

/// Fonts have no glyphs for control characters, and XML forbids most of them.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
