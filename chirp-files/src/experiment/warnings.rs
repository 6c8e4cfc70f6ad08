//! What a file allows, but probably does not mean.

use chirp_core::{Sequence, TooFewSlices};

use super::acquire::Report;
use super::entry::Entry;
use super::file::Experiment;
use super::setup::Setup;
use super::spectrometer::is_word;
use super::spins::SpinEntry;
use super::steps::{self, Action};
use super::sweep::Variation;
use crate::diagnostic::{Diagnostic, Problem, Result};
use crate::input::expression;
use crate::input::quantity::{Dimension, Quantity};
use crate::output::readable;

impl Experiment {
    /// Builds the molecule and the sequence, and returns warnings about what is allowed but is probably a mistake.
    ///
    /// Whether a sample has enough slices is known only after the run: see [`Results::warnings`](crate::Results::warnings).
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if a quantity is missing or out of range.
    pub fn check(&self) -> Result<Vec<Diagnostic>> {
        let setup = self.setup(&[])?;
        let lone = [
            self.about_slices(),
            self.about_the_end(&setup.sequence),
            self.about_gradient_shapes(&setup.sequence),
            self.pulses.iter().find_map(|pulse| pulse.about_flip(&self.shapes)),
            self.about_equilibrium(),
            self.about_the_receiver(),
            self.about_transmitters(),
            self.about_ppm_offsets(&setup),
            self.about_folding(&setup),
            self.about_joining(&setup),
        ];
        let problems = lone.into_iter().flatten().chain(self.about_axes()).chain(self.about_ranges());
        Ok(self.shape_warnings().chain(problems.map(|problem| self.source.locate(problem))).collect())
    }

    pub(crate) fn shape_warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.shapes.values().flat_map(|shape| shape.warnings()).cloned()
    }

    /// One for each axis on which some simulation had too few slices.
    pub(crate) fn slice_warnings<'a>(
        &self,
        shortages: impl Iterator<Item = &'a TooFewSlices> + Clone,
    ) -> Vec<Diagnostic> {
        // Without slices at all, the gradient has had a warning of its own.
        let axes = self.sample.iter().filter(|axis| axis.is_in_metres() || axis.slices.value > 1);
        let warnings = axes.filter_map(|axis| {
            let own = || shortages.clone().filter(|shortage| shortage.direction == axis.direction);
            let (enough, error) = (own().map(|own| own.enough).max()?, own().map(|own| own.error).fold(0.0, f64::max));
            let message = format!(
                "too few slices along {}: with {}, a dephased signal comes back, and the results are off by about {}",
                axis.key,
                axis.slices.value,
                readable::number(error, 2)
            );
            Some(Problem::new(message).at(axis.slices.span.clone()).help(format!("`slices = {enough}` would do")))
        });
        warnings.map(|warning| self.source.locate(warning)).collect()
    }

    fn about_ranges(&self) -> impl Iterator<Item = Problem> {
        let lone = self.ranges().filter(|range| range.ignores_its_end);
        let lone = lone
            .map(|range| Problem::new("a single point lies at `from`, so `to` has no effect").at(range.span.clone()));
        let offsets = self.sweep.iter().filter(|axis| axis.variation == Variation::Offset);
        let unfelt = offsets.filter(|_| self.system.as_ref().is_some_and(|own| !own.feels_offset()));
        let unfelt = unfelt
            .map(|axis| Problem::new("no parameter has `offset`, so it has no effect").at(axis.range.span.clone()));
        let unused = self.swept.iter().enumerate().filter(|&(index, swept)| swept.is_variable && !self.follows(index));
        let unused = unused.map(|(_, swept)| {
            Problem::new(format!("nothing uses `{}`, so each of its values gives the same", swept.key))
                .at(swept.range.span.clone())
        });
        lone.chain(unfelt).chain(unused)
    }

    /// Whether anything depends on a swept quantity.
    fn follows(&self, swept: usize) -> bool {
        let mut entries = self.sequence_entries().chain(self.acquire.as_ref().map(|acquire| &acquire.entry));
        self.changes_model(swept)
            || entries.any(|entry| entry.key_that_follows(swept).is_some())
            || self.duration.iter().flat_map(|end| end.value.swept_indices()).any(|index| index == swept)
    }

    /// `slices` and `[[gradient]]` need each other.
    fn about_slices(&self) -> Option<Problem> {
        match self.sample.iter().find(|axis| !axis.is_in_metres() && axis.slices.value > 1) {
            Some(_) if !self.gradients.is_empty() => None,
            Some(axis) => Some(Problem::new("without a gradient, every slice is the same").at(axis.span.clone())),
            None => {
                let message = "a gradient has no effect on the one slice at the centre of the sample";
                Some(self.gradients.first()?.problem("span", message).help("set `slices` at the top of the file"))
            }
        }
    }

    /// So do the gradients of steps and the positions along their axes.
    fn about_axes(&self) -> impl Iterator<Item = Problem> {
        let gradients: Vec<&Entry> =
            steps::flattened(&self.steps).into_iter().flat_map(|step| &step.gradient).collect();
        ["x", "y", "z"].into_iter().filter_map(move |key| {
            let sampled = self.sample.iter().find(|axis| axis.key == key && axis.is_in_metres()).map(|axis| &axis.span);
            let positions = sampled.or(self.sweep.iter().find(|axis| axis.key == key).map(|axis| &axis.range.span));
            let is_zero =
                |entry: &Entry| entry.get(key, &[]).is_none_or(|strength| strength == 0.0 && !entry.is_swept(key));
            match (positions, gradients.iter().find(|entry| !is_zero(entry))) {
                (Some(span), None) => Some(
                    Problem::new(format!("without a gradient along {key}, every position is the same"))
                        .at(span.clone()),
                ),
                (None, Some(gradient)) => {
                    let problem =
                        gradient.problem(key, format!("this gradient has no effect, since every spin is at {key} = 0"));
                    Some(
                        problem.help(format!(
                            "give `{key}` under `[sample]` for the mean, or under `[sweep]` for a profile"
                        )),
                    )
                }
                _ => None,
            }
        })
    }

    fn about_gradient_shapes(&self, sequence: &Sequence) -> Option<Problem> {
        let mut has_gradient = vec![false; self.pulses.len()];
        for step in steps::flattened(&self.steps).into_iter().filter(|step| step.gradient.is_some()) {
            if let Action::Pulses(own) = &step.action {
                has_gradient[own.clone()].fill(true);
            }
        }
        let mut pulses = sequence.pulses().iter().zip(has_gradient);
        let idle = pulses.position(|(pulse, has_gradient)| pulse.shapes_gradient() && !has_gradient)?;
        let problem =
            self.pulses[idle].entry.problem("shape", "this shape has a waveform for the gradient, which is not played");
        Some(problem.help("play it in a `[[step]]` with a gradient, such as `gradient = { z = \"20 mT/m\" }`"))
    }

    fn about_the_end(&self, sequence: &Sequence) -> Option<Problem> {
        self.duration.as_ref()?;
        let (times, end) = (sequence.pulse_times(), sequence.end());
        if let Some(late) = times.iter().position(|&[start, _]| start >= end) {
            return Some(self.pulses[late].entry.problem("start", "this pulse starts after the run has ended"));
        }
        let cut = times.iter().position(|&[_, own_end]| own_end > end * (1.0 + 1e-9))?;
        Some(self.pulses[cut].entry.problem("duration", "the run ends before this pulse does"))
    }

    /// The spins whose nucleus is not the first spin's.
    fn other_spins(&self) -> impl Iterator<Item = &SpinEntry> {
        self.spins.iter().filter(|spin| spin.nucleus != self.spins[0].nucleus)
    }

    fn about_equilibrium(&self) -> Option<Problem> {
        let start = self.initial.as_ref().filter(|initial| is_word(&initial.value, "equilibrium"));
        if let Some(given) = &self.spectrometer.equilibrium {
            let is_idle = start.is_none() && !self.spins.iter().any(|spin| spin.entry.has("t1"));
            let problem = Problem::new("`equilibrium` has no effect, since no spin has a `t1`").at(given.span.clone());
            return is_idle.then(|| problem.help("to start from it, write `initial = \"equilibrium\"`"));
        }
        let first = self.spins.first()?.nucleus;
        let (span, other) = match (start, self.other_spins().find(|spin| spin.entry.has("t1"))) {
            (Some(start), _) => (start.span.clone(), self.other_spins().next()?.nucleus),
            (None, relaxing) => (relaxing?.entry.span_of("t1"), relaxing?.nucleus),
        };
        let problem =
            Problem::new(format!("at equilibrium, {other} is taken to have the same polarisation as {first}"));
        let help =
            "set `equilibrium = \"thermal\"` at the top of the file for the ratio of their γ, or give it an operator";
        Some(problem.at(span).help(help))
    }

    fn about_the_receiver(&self) -> Option<Problem> {
        let cycle = self.receiver_cycle.as_ref().filter(|cycle| cycle.value.iter().any(|&phase| phase != 0.0));
        if let Some(given) = &self.spectrometer.receiver {
            let problem = Problem::new("`receiver_nucleus` has no effect without a `receiver_cycle`");
            return self.receiver_cycle.is_none().then(|| problem.at(given.span.clone()));
        }
        let transverse: Vec<_> = (self.observe.iter().flatten())
            .flat_map(|operator| expression::words(&operator.value))
            .filter_map(|word| word.strip_suffix(['x', 'y', 'p', 'm']))
            .collect();
        let other = self.other_spins().find(|spin| transverse.contains(&spin.name.as_str()))?.nucleus;
        let first = self.spins[0].nucleus;
        let problem = Problem::new(format!("the receiver's phase follows {first}, but {other} is observed"));
        let help =
            format!("set `receiver_nucleus = \"{other}\"` at the top of the file, or \"{first}\" if that is meant");
        Some(problem.at(cycle?.span.clone()).help(help))
    }

    fn about_transmitters(&self) -> Option<Problem> {
        let is_absent = |nucleus| self.spins.iter().all(|spin| spin.nucleus != nucleus);
        let (nucleus, shift) = self.spectrometer.transmitters.iter().find(|(nucleus, _)| is_absent(*nucleus))?;
        Some(Problem::new(format!("no spin is {nucleus}, so this transmitter has no effect")).at(shift.span.clone()))
    }

    /// An offset in ppm counts from the transmitter, where a reader may take it for a shift.
    fn about_ppm_offsets(&self, setup: &Setup) -> Option<Problem> {
        let first = self.spins.first()?.nucleus;
        let spins = self.spins.iter().map(|spin| (&spin.entry, "offset", spin.nucleus));
        let pulses = self.pulses.iter().map(|pulse| (&pulse.entry, "carrier", pulse.channel.nucleus.unwrap_or(first)));
        spins.chain(pulses).filter(|(entry, key, _)| entry.has(key) && !entry.has("shift")).find_map(
            |(entry, key, nucleus)| {
                let written = self.source.text().get(entry.span_of(key))?.trim_matches(['"', '\'']);
                let ppm = Quantity::parse(written, Dimension::Shift).ok()?.value;
                let transmitter = setup.molecule.transmitter_ppm(nucleus);
                let [own, origin, sum] = [ppm, transmitter, ppm + transmitter].map(|shift| readable::number(shift, 6));
                let problem =
                    entry.problem(key, format!("`{key}` counts from the transmitter, so this lies at {sum} ppm"));
                let help = format!(
                    "write \"{own} ppm - {origin} ppm\" for {own} ppm, or \"{sum} ppm - {origin} ppm\" to keep it"
                );
                (ppm != 0.0 && transmitter != 0.0).then(|| problem.help(help))
            },
        )
    }

    fn about_folding(&self, Setup { molecule, .. }: &Setup) -> Option<Problem> {
        let acquire = self.acquire.as_ref().filter(|acquire| acquire.report != Report::Fid)?;
        let (hertz_per_ppm, transmitter) =
            (molecule.larmor_hz(acquire.nucleus).unwrap_or(0.0) / 1e6, molecule.transmitter_ppm(acquire.nucleus));
        self.spins.iter().filter(|spin| spin.nucleus == acquire.nucleus).find_map(|spin| {
            let shift = spin.entry.get("shift", &[]).map_or(0.0, |shift| (shift - transmitter) * hertz_per_ppm);
            let distance = (shift + spin.entry.get("offset", &[]).unwrap_or(0.0)).abs();
            let [away, width] = [distance, 2.0 * distance].map(|frequency| readable::quantity(frequency, "Hz", 3));
            let message =
                format!("`{}` lies {away} from the transmitter, so its lines fold into this width", spin.name);
            let help = format!("make `width` more than {width}, or move the `transmitter`");
            (distance > acquire.width_hz / 2.0).then(|| acquire.entry.problem("width", message).help(help))
        })
    }

    /// The chunks join smoothly if the variable, or else the whole sequence, grows by one chunk each time.
    fn about_joining(&self, first: &Setup) -> Option<Problem> {
        let acquire = self.acquire.as_ref()?;
        let swept = &self.swept[acquire.join?];
        let mut case: Vec<_> = self.swept.iter().map(|swept| swept.range.first()).collect();
        case[acquire.join?] = swept.range.axis.values().nth(1).filter(|_| swept.range.dimension == Dimension::Time)?;
        let (step, chunk) = (case[acquire.join?] - swept.range.first(), acquire.points as f64 / acquire.width_hz);
        let growth = self.setup(&case).ok()?.sequence.end() - first.sequence.end();
        let fits = [step, growth].iter().any(|length| (length - chunk).abs() <= 1e-3 * chunk);
        let [step, chunk] = [step, chunk].map(|length| readable::quantity(length, "s", 6));
        let message =
            format!("`{}` grows by {step}, but each increment records {chunk}, so the joined signal jumps", swept.key);
        (!fits).then(|| {
            acquire.entry.problem("join", message).help("make the variable's spacing equal to `points`/`width`")
        })
    }
}
