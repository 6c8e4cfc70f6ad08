//! A scene as SVG. Text stays text, so it can be searched and edited.

use std::io::{self, Write};

use base64::Engine;

use super::colour::{INK, PAPER};
use super::font::FAMILY;
use super::scene::{Anchor, DOT_RADIUS, Mark, Pen, Point, Rect, Scene, Text};

pub(super) fn write(scene: &Scene, out: &mut dyn Write) -> io::Result<()> {
    let Scene { width, height, marks } = scene;
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    write!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" "#)?;
    write!(out, r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}" "#)?;
    writeln!(out, r##"font-family="{FAMILY}" fill="#{INK:x}" stroke-linecap="round" stroke-linejoin="round">"##)?;
    writeln!(out, r##"<rect width="{width}" height="{height}" fill="#{PAPER:x}"/>"##)?;
    for mark in marks {
        match mark {
            Mark::Line(points, pen) => line(points, pen, out)?,
            Mark::Dot([x, y], colour) => {
                writeln!(out, r##"<circle cx="{x:.2}" cy="{y:.2}" r="{DOT_RADIUS}" fill="#{colour:x}"/>"##)?;
            }
            Mark::Box(area, colour) => writeln!(out, r##"<rect {} fill="#{colour:x}"/>"##, placement(area))?,
            Mark::Area(corners, colour) => {
                writeln!(out, r##"<polygon fill="#{colour:x}" points="{}"/>"##, listed(corners))?;
            }
            Mark::Text(content) if content.text.is_empty() => {}
            Mark::Text(content) => text(content, out)?,
            Mark::Image(area, pixmap) => {
                let png = base64::prelude::BASE64_STANDARD.encode(pixmap.encode_png()?);
                write!(out, r#"<image {} preserveAspectRatio="none" "#, placement(area))?;
                writeln!(out, r#"xlink:href="data:image/png;base64,{png}"/>"#)?;
            }
        }
    }
    writeln!(out, "</svg>")
}

fn placement(area: &Rect) -> String {
    format!(r#"x="{:.2}" y="{:.2}" width="{:.2}" height="{:.2}""#, area.left, area.top, area.width(), area.height())
}

fn line(points: &[Point], Pen { colour, width, dashes }: &Pen, out: &mut dyn Write) -> io::Result<()> {
    write!(out, r##"<polyline fill="none" stroke="#{colour:x}" stroke-width="{width}" "##)?;
    if !dashes.is_empty() {
        write!(out, r#"stroke-dasharray="{}" "#, dashes.iter().map(f32::to_string).collect::<Vec<_>>().join(" "))?;
    }
    writeln!(out, r#"points="{}"/>"#, listed(points))
}

fn listed(points: &[Point]) -> String {
    points.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ")
}

fn text(Text { text, at: [x, y], size, anchor, upward }: &Text, out: &mut dyn Write) -> io::Result<()> {
    let anchor = match anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    write!(out, r#"<text x="{x:.2}" y="{y:.2}" font-size="{size}" text-anchor="{anchor}""#)?;
    if *upward {
        write!(out, r#" transform="rotate(-90 {x:.2} {y:.2})""#)?;
    }
    writeln!(out, ">{}</text>", text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"))
}
