//! The figure of a design.

use chirp_core::Complex64;
use chirp_core::optimize::{FidelityProfile, MemberFidelity};

use super::design::{Finer, Judged, Written};
use crate::experiment::Experiment;
use crate::plot::{Axis, Figure, HeatMap, Lines, Palette, Series};

/// A start with less fidelity than this is not drawn, since it would hide the detail of the result.
const WORTH_COMPARING: f64 = 0.9;

/// Something that members differ in.
struct Coordinate<'a> {
    axis: Axis,
    of: Box<dyn Fn(&MemberFidelity) -> f64 + 'a>,
}

pub(super) fn figure(title: &str, experiment: &Experiment, judged: &Judged) -> Figure {
    let waveform = |axis: Axis, value: &dyn Fn(&Written, Complex64) -> f64| {
        let series = judged.written.iter().map(|own| steps(own, judged.written.len() > 1, value)).collect();
        lines(Axis::new("Time", "s"), axis, series)
    };
    let amplitude = waveform(Axis::new("Amplitude", "Hz").including(0.0, 0.0), &|own, point| point.norm() * own.rf_hz);
    let phase = waveform(Axis::new("Phase", "deg").including(-180.0, 180.0), &|_, point| point.arg().to_degrees());
    let mut figure = Figure::new(title, 2, [400.0, 190.0]).panel("", amplitude).panel("", phase);

    let profiles = judged.finer.as_ref().map_or(&judged.profiles, |finer| &finer.profiles);
    let coordinates = coordinates(experiment, judged.finer.as_ref(), &profiles[1]);
    if let Some(first) = coordinates.first() {
        figure = figure.panel("", fidelity_along(first, profiles));
    }
    if let ([x, y, ..], [_]) = (&coordinates[..], &judged.design.aims[..]) {
        figure = figure.panel("", fidelity_over([x, y], &profiles[1]));
    }
    if let Some(finer) = judged.finer.as_ref().filter(|finer| !finer.observed.is_empty()) {
        let series = finer.observed.iter().map(|(name, points)| Series { label: name.clone(), points: points.clone() });
        figure = figure.panel("", lines(Axis::new("Offset", "Hz"), Axis::new("Coefficient", ""), series.collect()));
    }
    figure.panel("", convergence(judged.designed.history()))
}

fn lines(x: Axis, y: Axis, series: Vec<Series>) -> Lines {
    Lines { x, y, series, palette: Palette::Distinct }
}

/// Each point from edge to edge. The line breaks where the phase wraps.
fn steps(written: &Written, is_labelled: bool, value: &dyn Fn(&Written, Complex64) -> f64) -> Series {
    let (mut points, mut time, mut last) = (Vec::new(), 0.0, written.shape.samples()[0]);
    for (&sample, share) in written.shape.samples().iter().zip(written.shape.lengths()) {
        let (now, before) = (value(written, sample), value(written, last));
        if now * before < 0.0 && (now - before).abs() > 180.0 {
            points.push([f64::NAN; 2]);
        }
        points.extend([[time, now], [time + share * written.duration, now]]);
        (time, last) = (time + share * written.duration, sample);
    }
    Series { label: if is_labelled { format!("pulse {}", written.pulse + 1) } else { String::new() }, points }
}

/// The offset, the swept quantities and the RF scale, as far as each has several values.
fn coordinates<'a>(
    experiment: &Experiment,
    finer: Option<&'a Finer>,
    profile: &FidelityProfile,
) -> Vec<Coordinate<'a>> {
    let mut all = vec![Coordinate { axis: Axis::new("Offset", "Hz"), of: Box::new(|member| member.offset_hz) }];
    let axes = finer.map_or(&[][..], |finer| &finer.axes);
    for (index, (swept, values)) in experiment.swept.iter().zip(axes).enumerate() {
        let (unit, stride) =
            (swept.range.dimension.reporting_unit(), axes[index + 1..].iter().map(Vec::len).product::<usize>());
        let of = move |member: &MemberFidelity| unit.count(values[member.simulation / stride % values.len()]);
        all.push(Coordinate { axis: Axis::new(&swept.label, unit.symbol()), of: Box::new(of) });
    }
    all.push(Coordinate { axis: Axis::new("RF scale", ""), of: Box::new(|member| member.rf_scale) });
    all.retain(|coordinate| grouped(profile.members(), coordinate).len() > 1);
    all
}

/// The members at each value of a coordinate, in ascending order.
fn grouped(members: &[MemberFidelity], Coordinate { of, .. }: &Coordinate<'_>) -> Vec<(f64, Vec<MemberFidelity>)> {
    let mut members = members.to_vec();
    members.sort_by(|a, b| of(a).total_cmp(&of(b)));
    members.chunk_by(|a, b| of(a) == of(b)).map(|alike| (of(&alike[0]), alike.to_vec())).collect()
}

fn mean(members: &[MemberFidelity]) -> f64 {
    members.iter().map(|member| member.fidelity).sum::<f64>() / members.len() as f64
}

fn least(members: &[MemberFidelity]) -> f64 {
    members.iter().map(|member| member.fidelity).fold(f64::INFINITY, f64::min)
}

/// The mean and the least over all else. The lines break between bands.
fn fidelity_along(coordinate: &Coordinate<'_>, [before, after]: &[FidelityProfile; 2]) -> Lines {
    let curve = |label: &str, profile: &FidelityProfile, figure: fn(&[MemberFidelity]) -> f64| {
        let groups = grouped(profile.members(), coordinate);
        let bands = groups.chunk_by(|a, b| a.1[0].band == b.1[0].band);
        let points = bands.flat_map(|band| band.iter().map(|(x, own)| [*x, figure(own)]).chain([[f64::NAN; 2]]));
        Series { label: label.to_owned(), points: points.collect() }
    };
    let has_others = grouped(after.members(), coordinate).len() < after.members().len();
    let mut series = vec![curve(if has_others { "mean" } else { "after" }, after, mean)];
    series.extend(has_others.then(|| curve("worst", after, least)));
    series.extend((before.mean() > WORTH_COMPARING).then(|| curve("before", before, mean)));
    lines(coordinate.axis.clone(), Axis::new("Fidelity", "").including(1.0, 1.0), series)
}

/// The mean over all else.
fn fidelity_over([x, y]: [&Coordinate<'_>; 2], profile: &FidelityProfile) -> HeatMap {
    let (columns, rows) = (grouped(profile.members(), x), grouped(profile.members(), y));
    let ends = |groups: &[(f64, _)]| [groups[0].0, groups[groups.len() - 1].0];
    let cells = |(_, row): &(f64, Vec<_>)| grouped(row, x).iter().map(|(_, own)| mean(own)).collect();
    HeatMap {
        x: x.axis.clone(),
        y: y.axis.clone(),
        colour: Axis::new("Fidelity", ""),
        x_ends: ends(&columns),
        y_ends: ends(&rows),
        rows: rows.iter().map(cells).collect(),
    }
}

fn convergence(history: &[f64]) -> Lines {
    let is_below_one = history.iter().all(|&fidelity| fidelity < 1.0 + 1e-9);
    let shown = |fidelity: f64| if is_below_one { (1.0 - fidelity).max(f64::EPSILON).log10() } else { fidelity };
    let points = history.iter().enumerate().map(|(index, &fidelity)| [(index + 1) as f64, shown(fidelity)]).collect();
    let label = if is_below_one { "log₁₀(1 − fidelity)" } else { "Fidelity" };
    lines(
        Axis::new("Evaluation", "").including(0.0, 0.0),
        Axis::new(label, ""),
        vec![Series { label: String::new(), points }],
    )
}
