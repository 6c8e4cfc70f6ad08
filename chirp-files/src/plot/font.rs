//! The one typeface, which is compiled in.

use std::sync::LazyLock;

use skrifa::instance::{LocationRef, Size};
use skrifa::outline::OutlinePen;
use skrifa::{FontRef, GlyphId, MetadataProvider};

/// An SVG viewer without the first has a fallback that is no wider.
pub(super) const FAMILY: &str = "'DejaVu Sans', Verdana, Helvetica, Arial, sans-serif";

pub(super) const TITLE_SIZE: f64 = 15.0;
pub(super) const LABEL_SIZE: f64 = 13.0;
pub(super) const SMALL_SIZE: f64 = 11.5;

static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::new(dejavu::sans::regular()).expect("the font that is compiled in is valid"));
static UNITS_PER_EM: LazyLock<u16> =
    LazyLock::new(|| FONT.metrics(Size::unscaled(), LocationRef::default()).units_per_em);

/// Each character's glyph and its advance, in the font's own units.
pub(super) fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, f64)> {
    let (characters, metrics) = (FONT.charmap(), FONT.glyph_metrics(Size::unscaled(), LocationRef::default()));
    let glyphs = text.chars().map(move |c| characters.map(c).unwrap_or_default());
    glyphs.map(move |glyph| (glyph, f64::from(metrics.advance_width(glyph).unwrap_or_default())))
}

/// Traces a glyph, in the font's own units.
pub(super) fn trace(glyph: GlyphId, pen: &mut impl OutlinePen) {
    if let Some(outline) = FONT.outline_glyphs().get(glyph) {
        outline.draw(Size::unscaled(), pen).expect("the font that is compiled in is valid");
    }
}

/// The length of one of the font's own units at a font size.
pub(super) fn scale(size: f64) -> f64 {
    size / f64::from(*UNITS_PER_EM)
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    glyphs(text).map(|(_, advance)| advance).sum::<f64>() * scale(size)
}

pub(super) fn widest<'a>(texts: impl IntoIterator<Item = &'a String>, size: f64) -> f64 {
    texts.into_iter().map(|text| width(text, size)).fold(0.0, f64::max)
}

/// The text, cut short with an ellipsis if it is wider than `room`.
pub(super) fn fit(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room {
        return text.to_owned();
    }
    let mut used = width("…", size);
    let fitting = text.chars().zip(glyphs(text)).take_while(|(_, (_, advance))| {
        used += advance * scale(size);
        used <= room
    });
    fitting.map(|(c, _)| c).chain(['…']).collect()
}
