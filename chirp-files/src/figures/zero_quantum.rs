//! Figure 3: the zero-quantum filter.

use chirp_core::applications::ZeroQuantumFilter;
use chirp_core::{Ensemble, Model, Result};
use rayon::prelude::*;

use super::sheet::{Plate, Sheet, signed, spaced};
use super::systems::{self, BANDWIDTH_HZ, liouville};
use crate::plot::{Axis, Figure, Lines, Palette};

const INITIAL: &str = "Pm*Qp";
/// The index of g₄, the term that the chirp turns the initial one into.
const EXCHANGED: usize = 3;
const SLICES: usize = 200;

pub(super) fn suppression(heading: String) -> Result<Plate> {
    let model = systems::pair()?;
    let ((slices, slices_sheet), (mean, mean_sheet)) = (in_each_slice(&model)?, against_xi(&model)?);
    let figure = Figure::new(heading, 1, [680.0, 280.0])
        .panel("(a) during a filter of 20 ms, in 15 slices", slices)
        .panel("(b) at the end of a filter, averaged over the sample", mean);
    Ok(Plate { figure, sheets: vec![slices_sheet, mean_sheet] })
}

fn in_each_slice(model: &Model) -> Result<(Lines, Sheet)> {
    let filter = ZeroQuantumFilter::new(20e-3, BANDWIDTH_HZ).build()?;
    let times = spaced(0.0, filter.end(), 1001)?;
    let positions = chirp_core::Axis::linear(-7.0 / 15.0, 7.0 / 15.0, 15)?;
    let ensemble = Ensemble::new().positions(positions.clone());
    let solution = liouville(model, &filter, INITIAL).ensemble(ensemble).times(times.clone()).run()?;

    let mut sheet = Sheet::over_time(&times);
    let mut curves = Vec::new();
    for (row, z) in positions.values().enumerate() {
        let g = (0..times.len()).map(|time| solution.values(row, time)[EXCHANGED]);
        let label = signed(format!("z = {z:.2}"));
        curves.push(sheet.curve(format!("re(g4) z={z:.4}"), label, g.clone().map(|g| g.re)));
        sheet.record(format!("im(g4) z={z:.4}"), g.map(|g| g.im));
    }
    Ok((Lines { palette: Palette::Graded, ..sheet.panel(Axis::new("Re g₄, of P⁺Q⁻", ""), curves) }, sheet))
}

fn against_xi(model: &Model) -> Result<(Lines, Sheet)> {
    let durations = spaced(1e-3, 30e-3, 117)?;
    let mut sheet = Sheet::new("xi_s", Axis::new("ξ", "s"), &systems::xi(&durations)?);
    sheet.record("duration_s", durations.clone());
    let mut curves = Vec::new();
    for (case, span_hz, slices) in [("gradient", BANDWIDTH_HZ, SLICES), ("no gradient", 0.0, 1)] {
        let left = |&duration: &f64| {
            let filter = ZeroQuantumFilter::new(duration, BANDWIDTH_HZ).span_hz(span_hz).build()?;
            let solution = liouville(model, &filter, INITIAL).ensemble(Ensemble::new().slices(slices)?).run()?;
            Ok(solution.values(0, 0)[EXCHANGED])
        };
        let g = durations.par_iter().map(left).collect::<Result<Vec<_>>>()?;
        curves.push(sheet.curve(format!("re(g4) {case}"), case, g.iter().map(|g| g.re)));
        sheet.record(format!("im(g4) {case}"), g.iter().map(|g| g.im));
    }
    Ok((sheet.panel(Axis::new("Re g₄, of P⁺Q⁻", ""), curves), sheet))
}
