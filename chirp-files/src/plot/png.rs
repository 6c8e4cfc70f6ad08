//! A scene as PNG.

use std::io::{self, Write};

use tiny_skia::{
    FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, PixmapPaint, Stroke, StrokeDash, Transform,
};

use super::colour::{Colour, INK, PAPER};
use super::font;
use super::scene::{Anchor, DOT_RADIUS, Mark, Pen, Point, RESOLUTION, Rect, Scene, Text};

pub(super) fn write(scene: &Scene, out: &mut dyn Write) -> io::Result<()> {
    let [width, height] = [scene.width, scene.height].map(|length| (length * RESOLUTION).ceil() as u32);
    let mut page = Page(Pixmap::new(width, height).ok_or_else(|| io::Error::other("the figure has no area"))?);
    page.0.fill(opaque(PAPER));
    for mark in &scene.marks {
        match mark {
            Mark::Line(points, pen) => page.stroke(points, pen),
            Mark::Dot([x, y], colour) => {
                page.fill(PathBuilder::from_circle(*x as f32, *y as f32, DOT_RADIUS as f32), *colour);
            }
            Mark::Box(Rect { left, top, right, bottom }, colour) => {
                let area = tiny_skia::Rect::from_ltrb(*left as f32, *top as f32, *right as f32, *bottom as f32);
                page.fill(area.map(PathBuilder::from_rect), *colour);
            }
            Mark::Area(corners, colour) => page.fill(through(corners), *colour),
            Mark::Text(text) => page.fill(outline(text), INK),
            Mark::Image(area, image) => {
                let [x, y] = [area.left, area.top].map(|length| (length * RESOLUTION).round() as i32);
                page.0.draw_pixmap(x, y, image.as_ref(), &PixmapPaint::default(), Transform::identity(), None);
            }
        }
    }
    out.write_all(&page.0.encode_png()?)
}

/// Pixels, painted in the scene's lengths. An empty path is `None` and paints nothing.
struct Page(Pixmap);

impl Page {
    fn transform() -> Transform {
        Transform::from_scale(RESOLUTION as f32, RESOLUTION as f32)
    }

    fn fill(&mut self, path: Option<Path>, colour: Colour) {
        if let Some(path) = path {
            self.0.fill_path(&path, &paint(colour), FillRule::Winding, Self::transform(), None);
        }
    }

    fn stroke(&mut self, points: &[Point], pen: &Pen) {
        let stroke = Stroke {
            width: pen.width as f32,
            line_cap: LineCap::Round,
            line_join: LineJoin::Round,
            dash: StrokeDash::new(pen.dashes.to_vec(), 0.0),
            ..Stroke::default()
        };
        if let Some(path) = through(points) {
            self.0.stroke_path(&path, &paint(pen.colour), &stroke, Self::transform(), None);
        }
    }
}

fn through(points: &[Point]) -> Option<Path> {
    let mut path = PathBuilder::new();
    for &[x, y] in points {
        if path.is_empty() { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
    path.finish()
}

fn opaque(Colour { r, g, b }: Colour) -> tiny_skia::Color {
    tiny_skia::Color::from_rgba8(r, g, b, u8::MAX)
}

fn paint(colour: Colour) -> Paint<'static> {
    Paint { shader: tiny_skia::Shader::SolidColor(opaque(colour)), ..Paint::default() }
}

fn outline(Text { text, at: [x, y], size, anchor, upward }: &Text) -> Option<Path> {
    let mut glyphs = Glyphs { path: PathBuilder::new(), x: 0.0 };
    for (glyph, advance) in font::glyphs(text) {
        font::trace(glyph, &mut glyphs);
        glyphs.x += advance as f32;
    }
    let before = match anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => glyphs.x / 2.0,
        Anchor::End => glyphs.x,
    };
    let scale = font::scale(*size) as f32;
    let placement = Transform::from_translate(-before, 0.0)
        .post_scale(scale, -scale)
        .post_rotate(if *upward { -90.0 } else { 0.0 })
        .post_translate(*x as f32, *y as f32);
    glyphs.path.finish()?.transform(placement)
}

/// Collects glyphs side by side, in the font's own units.
struct Glyphs {
    path: PathBuilder,
    x: f32,
}

impl skrifa::outline::OutlinePen for Glyphs {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.x + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.x + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.x + x1, y1, self.x + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.x + x1, y1, self.x + x2, y2, self.x + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
