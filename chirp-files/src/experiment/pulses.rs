//! `[[pulse]]`.

use chirp_core::{Envelope, Molecule, Nucleus, Pulse, PulseBuilder};

use super::entry::Entry;
use super::section::{Change, Section};
use super::shape_files::Shapes;
use super::{cycle, spins, system};
use crate::diagnostic::Problem;
use crate::input::quantity::Dimension::{Angle, Frequency, Ratio, Time};
use crate::input::toml::{Spanned, Table};

pub(super) const PULSE: Section = Section {
    name: "pulse",
    quantities: &[
        ("duration", Time),
        ("bandwidth", Frequency),
        ("rf", Frequency),
        ("flip", Angle),
        ("q", Ratio),
        ("phase", Angle),
        ("carrier", Frequency),
        ("start", Time),
        ("delay", Time),
        ("n", Ratio),
        ("ramp", Ratio),
        ("beta", Ratio),
    ],
    other_keys: &["shape", "envelope", "file", "nucleus", "channel", "phase_cycle"],
};

const DEFAULT_N: f64 = 40.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Shape {
    Chirp,
    Saltire,
    Sech,
    Rectangular,
    File,
}

const SHAPES: [(&str, Shape); 5] = [
    ("chirp", Shape::Chirp),
    ("saltire", Shape::Saltire),
    ("sech", Shape::Sech),
    ("rectangular", Shape::Rectangular),
    ("file", Shape::File),
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Edges {
    SuperGaussian,
    Wurst,
    QuarterSine,
}

const ENVELOPES: [(&str, Edges); 3] =
    [("super-gaussian", Edges::SuperGaussian), ("wurst", Edges::Wurst), ("quarter-sine", Edges::QuarterSine)];

#[derive(Debug, Clone)]
pub(crate) struct PulseEntry {
    pub(super) entry: Entry,
    shape: Shape,
    edges: Option<Edges>,
    nucleus: Option<Nucleus>,
    /// Of a declared system, from 0.
    channel: Option<usize>,
    pub(super) phase_cycle: Option<Spanned<Vec<f64>>>,
    pub(crate) file: Option<Spanned<String>>,
}

impl PulseEntry {
    pub(super) fn read(entry: Entry, table: &Table<'_>) -> Result<Self, Problem> {
        let shape = table.require("shape")?;
        let shape = shape.choice(&SHAPES).map_err(|problem| match shape.choice(&ENVELOPES) {
            Ok(_) => problem.help("that is an `envelope`, which goes with `shape = \"chirp\"`"),
            Err(_) => problem,
        })?;
        let has_envelope = matches!(shape, Shape::Chirp | Shape::Saltire);
        let edges = table.optional("envelope", |field| field.choice(&ENVELOPES))?;
        let edges = edges.or(has_envelope.then_some(Edges::SuperGaussian));

        // The library has nowhere to take these keys, so it cannot refuse them.
        let restricted = [
            ("bandwidth", has_envelope || shape == Shape::Sech, "a chirp, a saltire or a sech pulse"),
            ("file", shape == Shape::File, "`shape = \"file\"`"),
            ("n", matches!(edges, Some(Edges::SuperGaussian | Edges::Wurst)), "a super-Gaussian or WURST envelope"),
            ("ramp", edges == Some(Edges::QuarterSine), "`envelope = \"quarter-sine\"`"),
        ];
        if let Some((key, _, owner)) = restricted.iter().find(|(key, applies, _)| entry.has(key) && !applies) {
            return Err(entry.problem(key, format!("`{key}` has no effect on this pulse: it is for {owner}")));
        }
        Ok(Self {
            entry,
            shape,
            edges,
            nucleus: table.optional("nucleus", spins::nucleus)?,
            channel: system::channel(table)?,
            phase_cycle: table.optional("phase_cycle", cycle::phases)?,
            file: (shape == Shape::File).then(|| table.require("file")?.text()).transpose()?,
        })
    }

    pub(super) fn build(&self, molecule: &Molecule, shapes: &Shapes, changes: &[Change]) -> Result<Pulse, Problem> {
        let require = |key| self.entry.require(key, changes);
        let duration = require("duration")?;
        let builder = match self.shape {
            Shape::Chirp => Pulse::chirp(duration, require("bandwidth")?),
            Shape::Saltire => Pulse::saltire(duration, require("bandwidth")?),
            Shape::Sech => Pulse::sech(duration, require("bandwidth")?),
            Shape::Rectangular => Pulse::rectangular(duration),
            Shape::File => {
                self.sampled(shapes).map_or_else(|| Pulse::sampled(duration, []), |shape| shape.pulse(duration))
            }
        };
        let builder = self.envelope(changes)?.into_iter().fold(builder, PulseBuilder::envelope);
        let builder = self.entry.apply(
            builder,
            &[
                ("rf", PulseBuilder::rf_hz),
                ("flip", PulseBuilder::flip),
                ("q", PulseBuilder::q),
                ("phase", PulseBuilder::phase),
                ("carrier", PulseBuilder::carrier_hz),
                ("start", PulseBuilder::start),
                ("delay", PulseBuilder::delay),
                ("beta", PulseBuilder::beta),
            ],
            changes,
        );
        let channel = self.channel.map_or_else(|| spins::channel(molecule, self.nucleus), Ok);
        let pulse = channel.and_then(|channel| builder.channel(channel).build());
        pulse.map_err(|error| self.entry.locate(error))
    }

    /// The shape that `file` names.
    pub(crate) fn sampled<'a>(&self, shapes: &'a Shapes) -> Option<&'a crate::shape::Shape> {
        shapes.get(&self.file.as_ref()?.value)
    }

    fn envelope(&self, changes: &[Change]) -> Result<Option<Envelope>, Problem> {
        let n = self.entry.get("n", changes).unwrap_or(DEFAULT_N);
        let envelope = |edges| match edges {
            Edges::SuperGaussian if f64::from(n as u32) != n => {
                Err(self.entry.problem("n", format!("`n` of a super-Gaussian must be a positive even number, not {n}")))
            }
            Edges::SuperGaussian => Ok(Envelope::SuperGaussian { n: n as u32 }),
            Edges::Wurst => Ok(Envelope::Wurst { n }),
            Edges::QuarterSine => Ok(Envelope::QuarterSine { ramp: self.entry.require("ramp", changes)? }),
        };
        self.edges.map(envelope).transpose()
    }
}
