//! Warnings about the field, the nuclei and the acquisition.

use crate::diagnostic::Problem;
use crate::experiment::acquire::Report;
use crate::experiment::file::Experiment;
use crate::experiment::setup::Setup;
use crate::experiment::spectrometer::is_word;
use crate::experiment::spins::{CouplingEntry, SpinEntry};
use crate::input::expression;
use crate::input::quantity::{Dimension, Quantity};
use crate::output::readable;

/// In tesla. It is below the Earth's field anywhere.
const WEAKEST_FIELD: f64 = 2e-5;

impl Experiment {
    pub(super) fn about_the_spectrometer(&self, setup: &Setup) -> [Option<Problem>; 8] {
        [
            self.about_the_field(),
            self.about_silence(),
            self.about_equilibrium(),
            self.about_the_receiver(),
            self.about_transmitters(),
            self.about_ppm_offsets(setup),
            self.about_folding(setup),
            self.about_joining(setup),
        ]
    }

    fn about_the_field(&self) -> Option<Problem> {
        let field = self.spectrometer.field.as_ref().filter(|field| field.value < WEAKEST_FIELD)?;
        let problem = Problem::new("this field is weaker than the Earth's").at(field.span.clone());
        Some(problem.help("a spectrometer's is in `MHz` or `T`"))
    }

    /// A nucleus that starts at equilibrium gives no signal until a pulse tips it.
    fn about_silence(&self) -> Option<Problem> {
        let (acquire, first) = (self.acquire.as_ref()?, self.spins.first()?.nucleus);
        let is_at_rest = is_word(&self.initial.as_ref()?.value, "equilibrium");
        let is_pulsed = self.pulses.iter().any(|pulse| pulse.channel.nucleus.unwrap_or(first) == acquire.nucleus);
        let problem =
            acquire.entry.problem("nucleus", format!("no pulse acts on {}, so its signal is zero", acquire.nucleus));
        let help = format!(
            "add a step such as `{{ shape = \"ideal\", flip = \"90 deg\", phase = \"90 deg\", nucleus = \"{}\" }}`",
            acquire.nucleus
        );
        (is_at_rest && !is_pulsed).then(|| problem.help(help))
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
        let extent = |spin: &SpinEntry| {
            let shift = spin.entry.get("shift", &[]).map_or(0.0, |shift| (shift - transmitter) * hertz_per_ppm);
            let distance = (shift + spin.entry.get("offset", &[]).unwrap_or(0.0)).abs();
            [distance, distance + self.half_multiplet(spin)]
        };
        let acquired = self.spins.iter().filter(|spin| spin.nucleus == acquire.nucleus);
        let (spin, [distance, reach]) =
            acquired.map(|spin| (spin, extent(spin))).max_by(|a, b| a.1[1].total_cmp(&b.1[1]))?;
        let [away, farthest, mut width] =
            [distance, reach, 2.0 * reach].map(|hertz| readable::quantity(hertz, "Hz", 3));
        if hertz_per_ppm > 0.0 {
            width += &format!(" ({} ppm)", readable::number(2.0 * reach / hertz_per_ppm, 3));
        }
        let place = if distance > acquire.width_hz / 2.0 {
            format!("lies {away}")
        } else {
            format!("has lines up to {farthest}")
        };
        let message = format!("`{}` {place} from the transmitter, so its lines fold into this width", spin.name);
        let help = format!("make `width` more than {width}, or move the `transmitter` to the middle of the spectrum");
        (reach > acquire.width_hz / 2.0).then(|| acquire.entry.problem("width", message).help(help))
    }

    /// How far its couplings put a spin's outermost lines from its shift, to first order and in hertz. A partner whose
    /// `spin` is not given counts as a spin-½.
    fn half_multiplet(&self, spin: &SpinEntry) -> f64 {
        let splitting = |other: &SpinEntry| {
            let joins = |pair: &&CouplingEntry| pair.spins.contains(&spin.name) && pair.spins.contains(&other.name);
            let j = self.couplings.iter().find(joins).filter(|_| other.name != spin.name)?.entry.get("j", &[])?;
            Some(j.abs() * other.quantum_number.unwrap_or(0.5) * other.count.unwrap_or(1) as f64)
        };
        self.spins.iter().filter_map(splitting).sum()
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
