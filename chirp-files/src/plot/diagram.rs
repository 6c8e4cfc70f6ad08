//! A pulse sequence as the field draws it: a line for each channel and gradient, and time not to scale.

use std::f64::consts::TAU;
use std::ops::Range;

use super::axis::{Scale, Tick};
use super::colour::{Colour, DISTINCT, FRAME, GRID, INK};
use super::figure::Panel;
use super::font::{self, SMALL_SIZE};
use super::frame::{Frame, GAP};
use super::scene::{Anchor, Mark, Pen, Point, Rect, Scene};

const ROW_HEIGHT: f64 = 92.0;
/// The height of a symbol whose value is 1, and the room below the lowest line.
const FULL_HEIGHT: f64 = 38.0;
const BRACKET_HEIGHT: f64 = 20.0;
const BAR_WIDTH: f64 = 5.0;
const LEAST_WIDTH: f64 = 260.0;
const TEXT_WIDTH: f64 = 160.0;
/// The sketch of a signal: its points, its cycles, and the time constants for which it decays.
const SIGNAL: (usize, f64, f64) = (400, 9.0, 3.0);

/// What stands on one line during a [`Stretch`].
#[derive(Debug)]
pub(crate) enum Symbol {
    /// A waveform: fractions of the stretch, each with a height from −1 to 1.
    Area(Vec<Point>),
    /// A pulse that takes no time.
    Bar,
    /// The acquisition.
    Signal,
    /// Its label alone.
    Note,
}

/// A part of the sequence, such as one step.
#[derive(Debug)]
pub(crate) struct Stretch {
    /// In pixels. It grows to hold its text.
    pub(crate) width: f64,
    /// Written below it.
    pub(crate) caption: String,
    /// Each with its row and its label.
    pub(crate) symbols: Vec<(usize, Symbol, String)>,
}

/// Marks stretches that are repeated.
#[derive(Debug)]
pub(crate) struct Bracket {
    pub(crate) stretches: Range<usize>,
    /// The number of brackets around it.
    pub(crate) depth: usize,
    pub(crate) label: String,
}

/// A panel of stretches, from left to right.
#[derive(Debug)]
pub(crate) struct Diagram {
    /// The name of each line, from the top.
    pub(crate) rows: Vec<String>,
    pub(crate) stretches: Vec<Stretch>,
    pub(crate) brackets: Vec<Bracket>,
}

impl Diagram {
    /// The width and the height that it needs, in pixels.
    pub(crate) fn size(&self) -> [f64; 2] {
        let depths = self.brackets.iter().map(|bracket| bracket.depth + 1).max().unwrap_or(0);
        let width = self.edges().last().map_or(0.0, |edge| edge + 2.0 * GAP);
        [width.ceil(), ROW_HEIGHT * self.rows.len() as f64 + 2.0 * GAP + BRACKET_HEIGHT * depths as f64]
    }

    /// Where each stretch starts, and where the last ends.
    fn edges(&self) -> Vec<f64> {
        let least = LEAST_WIDTH / self.stretches.len() as f64;
        let mut edges = vec![2.0 * GAP];
        for stretch in &self.stretches {
            let texts = stretch.symbols.iter().map(|(_, _, label)| label).chain([&stretch.caption]);
            let width = (font::widest(texts, SMALL_SIZE).min(TEXT_WIDTH) + 3.0 * GAP).max(stretch.width).max(least);
            edges.push(edges[edges.len() - 1] + width);
        }
        edges
    }

    /// The height of a row's line above the bottom of the panel.
    fn level(&self, row: usize) -> f64 {
        ROW_HEIGHT * (self.rows.len() - 1 - row) as f64 + FULL_HEIGHT + GAP
    }
}

impl Panel for Diagram {
    fn frame(&self) -> Frame {
        let [width, height] = self.size();
        let names =
            self.rows.iter().enumerate().map(|(row, name)| Tick { value: self.level(row), label: name.clone() });
        Frame {
            x: Scale { low: 0.0, high: width, label: "Time, not to scale".to_owned(), ticks: Vec::new() },
            y: Scale { low: 0.0, high: height, label: String::new(), ticks: names.collect() },
        }
    }

    fn key_width(&self, _height: f64) -> f64 {
        0.0
    }

    fn draw(&self, scene: &mut Scene, _frame: &Frame, area: Rect) {
        let edges: Vec<_> = self.edges().iter().map(|edge| area.left + edge).collect();
        edges.iter().for_each(|&x| scene.line([[x, area.top], [x, area.bottom]], Pen::thin(GRID)));
        for y in (0..self.rows.len()).map(|row| area.bottom - self.level(row)) {
            scene.line([[area.left, y], [area.right, y]], Pen::thin(FRAME));
        }
        for (stretch, ends) in self.stretches.iter().zip(edges.windows(2)) {
            let middle = f64::midpoint(ends[0], ends[1]);
            write(scene, &stretch.caption, [middle, area.bottom + 3.5 * GAP]);
            for (row, symbol, label) in &stretch.symbols {
                let line = area.bottom - self.level(*row);
                let room = Rect { left: ends[0], right: ends[1], top: line - FULL_HEIGHT, bottom: line };
                let top = symbol.draw(scene, room, DISTINCT[row % DISTINCT.len()]);
                write(scene, label, [middle, top - 2.2 * GAP]);
            }
        }
        for Bracket { stretches, depth, label } in &self.brackets {
            let [left, right] = [edges[stretches.start] + 1.0, edges[stretches.end] - 1.0];
            let y = area.top + BRACKET_HEIGHT * (*depth + 1) as f64 - 2.0;
            scene.line([[left, y + GAP], [left, y], [right, y], [right, y + GAP]], Pen::thin(INK));
            write(scene, label, [f64::midpoint(left, right), y - 2.0 * GAP]);
        }
    }
}

fn write(scene: &mut Scene, text: &str, at: Point) {
    scene.text(&font::fit(text, SMALL_SIZE, TEXT_WIDTH), at, SMALL_SIZE, Anchor::Middle);
}

impl Symbol {
    /// Draws it on the bottom edge of `room`, and returns the y of its top.
    fn draw(&self, scene: &mut Scene, room: Rect, colour: Colour) -> f64 {
        let place = |[along, up]: Point| [room.left + along * room.width(), room.bottom - up * room.height()];
        match self {
            Self::Area(points) => {
                let corners = [[0.0, 0.0]].into_iter().chain(points.iter().copied()).chain([[1.0, 0.0]]);
                let corners: Vec<_> = corners.map(place).collect();
                let top = corners.iter().fold(room.bottom, |top, [_, y]| top.min(*y));
                scene.marks.push(Mark::Area(corners, colour));
                top
            }
            Self::Bar => {
                let left = room.centre()[0] - BAR_WIDTH / 2.0;
                scene.marks.push(Mark::Box(Rect { left, right: left + BAR_WIDTH, ..room }, INK));
                room.top
            }
            Self::Signal => {
                let (points, cycles, decay) = SIGNAL;
                let along = (0..=points).map(|point| point as f64 / points as f64);
                let curve = along.map(|x| place([x, 0.8 * (TAU * cycles * x).cos() * (-decay * x).exp()]));
                scene.line(curve.collect::<Vec<_>>(), Pen { width: 1.3, ..Pen::thin(colour) });
                room.top + 2.0 * GAP
            }
            Self::Note => room.bottom,
        }
    }
}
