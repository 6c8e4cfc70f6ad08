//! The palette.

pub(super) type Colour = colorous::Color;

const fn grey(level: u8) -> Colour {
    Colour { r: level, g: level, b: level }
}

pub(super) const PAPER: Colour = grey(0xff);
pub(super) const GRID: Colour = grey(0xe6);
pub(super) const FRAME: Colour = grey(0x70);
pub(super) const INK: Colour = grey(0x20);

/// For series that have nothing to do with each other.
pub(super) const DISTINCT: [Colour; 10] = colorous::CATEGORY10;

/// From low to high, at a fraction from 0 to 1.
pub(super) fn sequential(fraction: f64) -> Colour {
    colorous::VIRIDIS.eval_continuous(fraction)
}

/// From blue through white to red, at a fraction from 0 to 1.
pub(super) fn diverging(fraction: f64) -> Colour {
    colorous::RED_BLUE.eval_continuous(1.0 - fraction)
}
