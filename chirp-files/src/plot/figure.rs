//! Panels in a grid, under a title.

use super::font::{self, LABEL_SIZE, TITLE_SIZE};
use super::frame::{BOTTOM_MARGIN, Frame, upright_axis_width};
use super::scene::{Anchor, Rect, Scene};
use crate::diagnostic::Diagnostic;

const PAGE_MARGIN: f64 = 14.0;
const TITLE_HEIGHT: f64 = 26.0;
/// Between panels, and room for a tick label that overhangs its frame.
const GUTTER: f64 = 22.0;
/// The height of a panel above another, as a fraction of its height alone.
const STACKED_HEIGHT: f64 = 0.55;

/// One kind of chart. The figure sizes and frames it, so that neighbours line up.
pub(super) trait Panel: std::fmt::Debug + Send + Sync {
    fn frame(&self) -> Frame;

    /// The room needed on the right, for a legend or a colour bar, beside a frame of this height.
    fn key_width(&self, height: f64) -> f64;

    /// Draws the data within `area`, and the key to its right.
    fn draw(&self, scene: &mut Scene, frame: &Frame, area: Rect);
}

/// A picture to be written to a file.
#[derive(Debug)]
pub struct Figure {
    title: String,
    columns: usize,
    panel_size: [f64; 2],
    panels: Vec<(String, Box<dyn Panel>)>,
    warnings: Vec<Diagnostic>,
}

impl Figure {
    /// A figure whose panels fill rows of `columns`. The data of each takes `panel_size`: width and height in pixels.
    pub(crate) fn new(title: impl Into<String>, columns: usize, panel_size: [f64; 2]) -> Self {
        Self { title: title.into(), columns: columns.max(1), panel_size, panels: Vec::new(), warnings: Vec::new() }
    }

    /// Adds the next panel. Its title may be empty.
    #[expect(private_bounds, reason = "only this module defines kinds of panel")]
    pub(crate) fn panel(mut self, title: impl Into<String>, panel: impl Panel + 'static) -> Self {
        self.panels.push((title.into(), Box::new(panel)));
        self
    }

    pub(crate) fn with_warnings(self, warnings: Vec<Diagnostic>) -> Self {
        Self { warnings, ..self }
    }

    /// Puts the panels of another figure below these, in one column. Each figure's title then heads its first panel.
    #[must_use]
    pub fn above(self, below: Self) -> Self {
        let [width, height] = self.panel_size;
        let mut both = Self::new("", 1, [width, (height * STACKED_HEIGHT).round()]);
        for Self { title, mut panels, warnings, .. } in [self, below] {
            if let Some((heading, _)) = panels.first_mut() {
                *heading = if heading.is_empty() { title } else { format!("{title}: {heading}") };
            }
            both.panels.extend(panels);
            both.warnings.extend(warnings);
        }
        both
    }

    /// What the figure leaves out of the data that it was drawn from.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(super) fn scene(&self) -> Scene {
        let [width, height] = self.panel_size;
        let frames: Vec<_> = self.panels.iter().map(|(_, panel)| panel.frame()).collect();
        let left = frames.iter().map(|frame| upright_axis_width(&frame.y)).fold(0.0, f64::max).ceil();
        let column_width = |column: usize| {
            let keys = self.panels.iter().skip(column).step_by(self.columns).map(|(_, panel)| panel.key_width(height));
            left + width + keys.fold(0.0, f64::max).ceil() + GUTTER
        };
        let column_widths: Vec<_> = (0..self.columns.min(self.panels.len())).map(column_width).collect();
        let top = if self.panels.iter().all(|(title, _)| title.is_empty()) { LABEL_SIZE } else { TITLE_HEIGHT };
        let cell_height = top + height + BOTTOM_MARGIN + GUTTER / 2.0;
        let first_row = PAGE_MARGIN + if self.title.is_empty() { 0.0 } else { TITLE_HEIGHT };

        let mut scene = Scene {
            width: 2.0 * PAGE_MARGIN + column_widths.iter().sum::<f64>(),
            height: first_row + cell_height * self.panels.len().div_ceil(self.columns) as f64,
            marks: Vec::new(),
        };
        let title = font::fit(&self.title, TITLE_SIZE, scene.width - 2.0 * PAGE_MARGIN);
        scene.text(&title, [scene.width / 2.0, PAGE_MARGIN + TITLE_SIZE / 2.0], TITLE_SIZE, Anchor::Middle);
        for (index, ((title, panel), frame)) in self.panels.iter().zip(&frames).enumerate() {
            let left = PAGE_MARGIN + column_widths[..index % self.columns].iter().sum::<f64>() + left;
            let top = first_row + (index / self.columns) as f64 * cell_height + top;
            let area = Rect { left, top, right: left + width, bottom: top + height };
            let title = font::fit(title, LABEL_SIZE, width);
            scene.text(&title, [area.centre()[0], top - LABEL_SIZE], LABEL_SIZE, Anchor::Middle);
            panel.draw(&mut scene, frame, area);
            frame.draw(&mut scene, area);
        }
        scene
    }
}
