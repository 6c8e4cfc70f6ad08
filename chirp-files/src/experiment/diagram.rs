//! A picture of the sequence.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use chirp_core::{Complex64, Pulse, Sequence};

use super::file::Experiment;
use super::setup::Setup;
use super::steps::{Action, Parts, StepEntry};
use crate::diagnostic::{Diagnostic, Error, Problem};
use crate::input::expression;
use crate::output::readable;
use crate::plot::{Bracket, Diagram, Figure, Stretch, Symbol};

const MOST_STRETCHES: usize = 40;
/// In pixels: the shortest stretch, the longest, and the acquisition.
const WIDTHS: [f64; 3] = [20.0, 150.0, 130.0];
/// Durations and amplitudes span orders of magnitude, so they are drawn as this power of themselves.
const COMPRESSION: f64 = 1.0 / 3.0;
const LEAST_HEIGHT: f64 = 0.3;
/// A waveform is drawn as the largest of so many samples in each of so many parts.
const SAMPLES: [usize; 2] = [12, 200];
/// A waveform that changes sign more often than this is drawn as its envelope.
const MOST_SIGN_CHANGES: usize = 16;

/// A line of the diagram, in their order from the top.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Row {
    Channel(usize),
    Gradient(usize),
    Order,
}

/// A stretch whose waveforms are not yet to scale.
struct Draft {
    /// None for the acquisition.
    duration: Option<f64>,
    caption: String,
    symbols: Vec<(Row, Symbol, String)>,
}

struct Drawing<'a> {
    experiment: &'a Experiment,
    setup: &'a Setup,
    drafts: Vec<Draft>,
    brackets: Vec<Bracket>,
    is_cut: bool,
}

impl Experiment {
    /// A diagram of the pulses, gradients, selections and acquisition, with each swept quantity at its first value.
    ///
    /// # Errors
    /// As for [`check`](Self::check).
    pub fn sequence_figure(&self, title: &str) -> Result<Figure, Error> {
        let setup = self.setup(&[])?;
        let mut drawing = Drawing { experiment: self, setup: &setup, drafts: vec![], brackets: vec![], is_cut: false };
        drawing.add_all().map_err(|problem| self.source.refuse(problem))?;
        let cut = Diagnostic::new(format!("the diagram shows the first {MOST_STRETCHES} parts of the sequence"));
        let warnings = drawing.is_cut.then_some(cut).into_iter().collect();
        let diagram = drawing.finish();
        Ok(Figure::new(title, 1, diagram.size()).panel("", diagram).with_warnings(warnings))
    }
}

impl Drawing<'_> {
    fn add_all(&mut self) -> Result<(), Problem> {
        let experiment = self.experiment;
        if experiment.steps.is_empty() {
            self.add_timed_events()?;
        }
        self.add_steps(&experiment.steps, 0)?;
        if let Some(acquire) = experiment.acquire.as_ref().filter(|_| !self.is_cut) {
            let channel = acquire.channel(&self.setup.molecule).map_err(|error| acquire.entry.locate(error))?;
            let caption = readable::quantity(acquire.points as f64 / acquire.width_hz, "s", 3);
            let symbols = vec![(Row::Channel(channel), Symbol::Signal, "acquire".to_owned())];
            self.drafts.push(Draft { duration: None, caption, symbols });
        }
        Ok(())
    }

    fn has_room(&mut self) -> bool {
        self.is_cut |= self.drafts.len() >= MOST_STRETCHES;
        !self.is_cut
    }

    fn add_steps(&mut self, steps: &[StepEntry], depth: usize) -> Result<(), Problem> {
        let Experiment { pulses, shapes, .. } = self.experiment;
        for step in steps {
            if !self.has_room() {
                break;
            }
            let first = self.drafts.len();
            let first_pulse = match &step.action {
                Action::Pulses(own) => own.start,
                Action::Delay => 0,
                Action::Select(orders, _) => {
                    self.add_selection(orders);
                    continue;
                }
                Action::Repeat(within) => {
                    self.add_steps(within, depth + 1)?;
                    let count = step.entry.require("repeat", &[])?.round().to_string();
                    let label = format!("× {}", self.formula(step, "repeat").unwrap_or(count));
                    self.brackets.push(Bracket { stretches: first..self.drafts.len(), depth, label });
                    continue;
                }
            };
            let alone =
                Sequence::new().step(step.build(Parts { pulses, shapes, molecule: &self.setup.molecule }, &[])?);
            let mut draft = self.draft(&alone, first_pulse, [0.0, alone.end()]);
            draft.caption =
                self.formula(step, "delay").or_else(|| self.formula(step, "duration")).unwrap_or(draft.caption);
            self.drafts.push(draft);
        }
        Ok(())
    }

    /// A quantity as it was written, if it names a variable.
    fn formula(&self, step: &StepEntry, key: &str) -> Option<String> {
        let written = self.experiment.source.text().get(step.entry.span_of(key)).filter(|_| step.entry.has(key))?;
        let names_variable =
            expression::words(written).any(|word| self.experiment.variables.iter().any(|name| name == word));
        (names_variable && !written.starts_with('{')).then(|| written.trim_matches(['"', '\'']).to_owned())
    }

    /// Cuts a file of `[[pulse]]`s wherever something starts or ends.
    fn add_timed_events(&mut self) -> Result<(), Problem> {
        let sequence = &self.setup.sequence;
        let (end, selections) = (sequence.end(), sequence.selections());
        let mut times: Vec<_> = sequence.played().into_iter().flat_map(|(_, times)| times).chain([0.0, end]).collect();
        for gradient in &self.experiment.gradients {
            let start = gradient.require("start", &[])?;
            times.extend([start, start + gradient.require("duration", &[])?]);
        }
        times.extend(selections.iter().map(|selection| selection.time()));
        times.retain(|time| (0.0..=end).contains(time));
        times.sort_by(f64::total_cmp);
        let is_same = |a: f64, b: f64| (a - b).abs() <= 1e-9 * end;
        times.dedup_by(|a, b| is_same(*a, *b));
        for (index, &time) in times.iter().enumerate() {
            if index > 0 && self.has_room() {
                self.drafts.push(self.draft(sequence, 0, [times[index - 1], time]));
            }
            for selection in selections.iter().filter(|selection| is_same(selection.time(), time)) {
                if self.has_room() {
                    self.add_selection(selection.orders());
                }
            }
            if self.is_cut {
                break;
            }
        }
        Ok(())
    }

    fn add_selection(&mut self, orders: &[i32]) {
        let signed = |order: &i32| if *order == 0 { "0".to_owned() } else { format!("{order:+}").replace('-', "−") };
        let label = orders.iter().map(signed).collect::<Vec<_>>().join(", ");
        let symbols = vec![(Row::Order, Symbol::Note, label)];
        self.drafts.push(Draft { duration: Some(0.0), caption: String::new(), symbols });
    }

    /// Part of a sequence, whose pulses are the experiment's from `first_pulse` on.
    fn draft(&self, sequence: &Sequence, first_pulse: usize, [start, end]: [f64; 2]) -> Draft {
        let mut symbols = Vec::new();
        let mut played = sequence.played();
        played.retain(|&(_, [on, off])| on == off || (on < end && start < off));
        // A pulse that is much shorter than its step could fall between the samples.
        let centres: Vec<_> = played.iter().map(|(_, [on, off])| f64::midpoint(*on, *off)).collect();
        for channel in played.iter().map(|(index, _)| sequence.pulses()[*index].channel()).collect::<BTreeSet<_>>() {
            let own =
                || played.iter().zip(&centres).filter(|((index, _), _)| sequence.pulses()[*index].channel() == channel);
            let here = own().filter(|&(_, centre)| (start..end).contains(centre) || start == end);
            let labels = here.map(|((index, _), _)| self.label(first_pulse + index, &sequence.pulses()[*index]));
            let mut label = labels.collect::<Vec<_>>().join(" + ");
            let has_ideal = |is_ideal| own().any(|((index, _), _)| sequence.pulses()[*index].is_ideal() == is_ideal);
            if has_ideal(true) {
                symbols.push((Row::Channel(channel), Symbol::Bar, std::mem::take(&mut label)));
            }
            if has_ideal(false) {
                symbols.push((
                    Row::Channel(channel),
                    outline(sequence.field(channel), [start, end], &centres, true),
                    label,
                ));
            }
        }
        let gradient = sequence.gradient_waveform();
        let unit = if self.experiment.steps.is_empty() { "Hz" } else { "T/m" };
        for axis in 0..3 {
            let symbol = outline(|time| gradient(time)[axis].into(), [start, end], &[], false);
            if peak(&symbol) != 0.0 {
                let label = readable::quantity(peak(&symbol), unit, 3).replace('-', "−");
                symbols.push((Row::Gradient(axis), symbol, label));
            }
        }
        let caption = if end > start { readable::quantity(end - start, "s", 4) } else { String::new() };
        Draft { duration: Some(end - start), caption, symbols }
    }

    /// As in `saltire 20°`, `90° y` or `817 Hz`.
    fn label(&self, index: usize, pulse: &Pulse) -> String {
        let degrees = |angle: f64| format!("{}°", readable::number(angle.to_degrees(), 4).replace('-', "−"));
        let amount = pulse.flip().map_or_else(|| readable::quantity(pulse.rf_hz(), "Hz", 3), degrees);
        let quarters = (4.0 * pulse.phase() / TAU).rem_euclid(4.0);
        let phase = match ["x", "y", "−x", "−y", "x"].get(quarters.round() as usize) {
            _ if quarters == 0.0 && pulse.flip().is_none() => String::new(),
            Some(axis) if (quarters - quarters.round()).abs() < 1e-9 => (*axis).to_owned(),
            _ => format!("at {}", degrees(pulse.phase())),
        };
        let written = self.experiment.source.text().get(self.experiment.pulses[index].entry.span_of("shape"));
        let shape = written.unwrap_or_default().trim_matches(['"', '\'']).trim().to_lowercase();
        let shape = if ["ideal", "rectangular", "file"].contains(&shape.as_str()) { "" } else { &shape };
        format!("{shape} {amount} {phase}").trim().to_owned()
    }

    fn finish(self) -> Diagram {
        let symbols = || self.drafts.iter().flat_map(|draft| &draft.symbols);
        let mut rows: Vec<_> = symbols().map(|&(row, ..)| row).chain([Row::Channel(0)]).collect();
        rows.sort();
        rows.dedup();
        let tallest =
            |row: &Row| symbols().filter(|own| own.0 == *row).fold(0.0, |most, own| peak(&own.1).abs().max(most));
        let tallest: Vec<_> = rows.iter().map(tallest).collect();
        let longest = self.drafts.iter().filter_map(|draft| draft.duration).fold(f64::MIN_POSITIVE, f64::max);
        let nucleus = |channel| {
            let mut nuclei = self.experiment.spins.iter().map(|spin| spin.nucleus);
            nuclei.find(|&nucleus| self.setup.molecule.channel(nucleus) == Ok(channel))
        };
        let name = |row: &Row| match *row {
            Row::Channel(channel) => nucleus(channel).map_or(format!("rf{}", channel + 1), |own| own.to_string()),
            Row::Gradient(axis) => format!("G{}", ["x", "y", "z"][axis]),
            Row::Order => "Order".to_owned(),
        };
        let has_steps = !self.experiment.steps.is_empty();
        let stretch = |Draft { duration, caption, symbols }| {
            let place = |(row, mut symbol, label)| {
                let row = rows.partition_point(|&other| other < row);
                let own = peak(&symbol).abs().max(f64::MIN_POSITIVE);
                if let Symbol::Area(points) = &mut symbol {
                    let ratio = own / tallest[row].max(own);
                    // A `[[pulse]]` may span several stretches, which must then be on one scale.
                    let height = if has_steps { ratio.powf(COMPRESSION).max(LEAST_HEIGHT) } else { ratio };
                    points.iter_mut().for_each(|[_, value]| *value = *value / own * height);
                }
                (row, symbol, label)
            };
            let width =
                duration.map_or(WIDTHS[2], |own| (WIDTHS[1] * (own / longest).powf(COMPRESSION)).max(WIDTHS[0]));
            Stretch { width, caption, symbols: symbols.into_iter().map(place).collect() }
        };
        let stretches = self.drafts.into_iter().map(stretch).collect();
        Diagram { rows: rows.iter().map(name).collect(), stretches, brackets: self.brackets }
    }
}

/// The value of greatest size in a waveform.
fn peak(symbol: &Symbol) -> f64 {
    let Symbol::Area(points) = symbol else { return 0.0 };
    points.iter().map(|&[_, value]| value).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
}

/// A waveform with its sign if it keeps to one axis, and otherwise its size. It is also sampled at the `extra` times.
///
/// If it `has_phase`, its peak counts as positive.
fn outline(waveform: impl Fn(f64) -> Complex64, [start, end]: [f64; 2], extra: &[f64], has_phase: bool) -> Symbol {
    let [samples, parts] = SAMPLES;
    let largest = |values: &mut dyn Iterator<Item = Complex64>| {
        values.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default()
    };
    let time = |part: f64| start + (end - start) * part / parts as f64;
    let in_part = |part: usize| {
        let even = (0..samples).map(|sample| time(part as f64 + (sample as f64 + 0.5) / samples as f64));
        let extra = extra.iter().copied().filter(|own| (time(part as f64)..time(part as f64 + 1.0)).contains(own));
        largest(&mut even.chain(extra).map(&waveform))
    };
    let values: Vec<_> = (0..parts).map(in_part).collect();
    let peak = largest(&mut values.iter().copied());
    let turn = if has_phase { Complex64::cis(-peak.arg()) } else { Complex64::ONE };
    let is_signed = values.iter().all(|value| (value * turn).im.abs() <= 1e-3 * peak.norm())
        && values.windows(2).filter(|pair| (pair[0] * pair[1].conj()).re < 0.0).count() <= MOST_SIGN_CHANGES;
    let corners = |(part, value): (usize, &Complex64)| {
        [part, part + 1]
            .map(|edge| [edge as f64 / parts as f64, if is_signed { (value * turn).re } else { value.norm() }])
    };
    Symbol::Area(values.iter().enumerate().flat_map(corners).collect())
}
