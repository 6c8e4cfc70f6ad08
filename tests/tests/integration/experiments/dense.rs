//! Steps on dense matrices, one member at a time and one after the other, with nothing shared.

use std::f64::consts::TAU;

use chirp_core::{Complex64, PhaseAt, Pulse, Step};

use crate::oracle::{Case, Matrix, NUCLEI, PulseCase, Shape, integrate};

#[derive(Clone, Debug)]
pub(super) enum StepCase {
    /// With no pulse it is a delay. The gradient is in T/m.
    Play {
        pulses: Vec<Shaped>,
        ideal: Vec<Ideal>,
        delay: f64,
        gradient: [f64; 3],
    },
    Select {
        channel: usize,
        orders: Vec<i32>,
    },
    Repeat(usize, Vec<StepCase>),
}

#[derive(Clone, Debug)]
pub(super) struct Ideal {
    pub(super) channel: usize,
    pub(super) flip: f64,
    pub(super) phase: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Shaped {
    /// It starts at 0.
    pub(super) pulse: PulseCase,
    pub(super) points: Option<usize>,
    pub(super) phase_at: PhaseAt,
    /// The relative length of each point of a sampled shape, and its factor on the gradient.
    pub(super) lengths_and_gradients: Option<Vec<[f64; 2]>>,
    /// Whether [`dip`] multiplies the gradient.
    pub(super) dips: bool,
}

/// One member: its offset in hertz, its RF scale, and its position in metres.
pub(super) struct Dense<'a> {
    pub(super) case: &'a Case,
    pub(super) offset_hz: f64,
    pub(super) rf_scale: f64,
    pub(super) position: [f64; 3],
}

fn dip(x: f64) -> f64 {
    1.0 - 0.9 * (3.0 * x + 0.2).cos().powi(2)
}

impl StepCase {
    pub(super) fn step(&self) -> Step {
        match self {
            Self::Select { channel, orders } => Step::select(*channel, orders.clone()),
            Self::Repeat(count, steps) => Step::repeat(*count, steps.iter().map(Self::step)),
            Self::Play { pulses, ideal, delay, gradient } => {
                let rotations = ideal.iter().map(|own| Pulse::ideal(own.flip).phase(own.phase).channel(own.channel));
                let all: Vec<_> =
                    pulses.iter().map(Shaped::pulse).chain(rotations.map(|own| own.build().unwrap())).collect();
                let step = if all.is_empty() { Step::delay(*delay) } else { Step::together(all) };
                if *gradient == [0.0; 3] { step } else { step.unwrap().gradient(*gradient) }
            }
        }
        .unwrap()
    }

    /// Adds the next of the `shifts` to the phase of each pulse, in the order in which a sequence lists them.
    pub(super) fn shift_phases(&mut self, shifts: &mut dyn Iterator<Item = f64>) {
        match self {
            Self::Select { .. } => {}
            Self::Repeat(_, steps) => steps.iter_mut().for_each(|step| step.shift_phases(shifts)),
            Self::Play { pulses, ideal, .. } => {
                let phases =
                    pulses.iter_mut().map(|own| &mut own.pulse.phase).chain(ideal.iter_mut().map(|own| &mut own.phase));
                phases.for_each(|phase| *phase += shifts.next().unwrap());
            }
        }
    }
}

impl Shaped {
    fn pulse(&self) -> Pulse {
        let mut builder = self.pulse.builder().phase_at(self.phase_at);
        if let Some(points) = self.points {
            builder = builder.points(points);
        }
        if let Some(rows) = &self.lengths_and_gradients {
            let [lengths, factors] = [0, 1].map(|column| rows.iter().map(|row| row[column]).collect::<Vec<_>>());
            builder = builder.durations(lengths).gradient_points(factors);
        }
        if self.dips { builder.gradient_waveform(dip) } else { builder }.build().unwrap()
    }

    /// In seconds from its start.
    fn corners(&self) -> Vec<f64> {
        let lengths: Vec<_> = match (self.points, &self.lengths_and_gradients) {
            (Some(points), _) => vec![1.0; points],
            (None, Some(rows)) => rows.iter().map(|row| row[0]).collect(),
            (None, None) => return self.pulse.corners(),
        };
        let total: f64 = lengths.iter().sum();
        (0..=lengths.len()).map(|count| lengths[..count].iter().sum::<f64>() / total * self.pulse.duration).collect()
    }

    /// The field and the factor on the gradient, at a time from its `start` in the sequence. `side` settles any jump.
    fn at(&self, start: f64, time: f64, side: f64) -> (Complex64, f64) {
        let PulseCase { duration, carrier_hz, .. } = self.pulse;
        if !(0.0..duration).contains(&side) {
            return (Complex64::ZERO, 1.0);
        }
        let middle =
            self.points.map(|points| ((side / duration * points as f64).floor() + 0.5) / points as f64 * duration);
        let (time, mut side, mut factor) = (middle.unwrap_or(time), middle.unwrap_or(side), 1.0);
        if let (Some(rows), Shape::Sampled(_)) = (&self.lengths_and_gradients, &self.pulse.shape) {
            let unequal = Self { points: None, ..self.clone() }.corners();
            let point = unequal.iter().filter(|&&corner| corner <= side).count() - 1;
            (side, factor) = ((point as f64 + 0.5) / rows.len() as f64 * duration, rows[point][1]);
        }
        let to_centre = match self.phase_at {
            PhaseAt::Start => duration / 2.0,
            PhaseAt::Zero => start + duration / 2.0,
            _ => 0.0,
        };
        let field = self.pulse.field(time, side) * Complex64::cis(TAU * carrier_hz * to_centre);
        (field, if self.dips { dip(time / duration - 0.5) } else { factor })
    }
}

impl Dense<'_> {
    /// Takes ρ through some steps that start at `now`, and moves that on.
    pub(super) fn evolve(&self, steps: &[StepCase], mut state: Matrix, now: &mut f64) -> Matrix {
        for step in steps {
            state = match step {
                StepCase::Repeat(count, steps) => (0..*count).fold(state, |state, _| self.evolve(steps, state, now)),
                StepCase::Select { channel, orders } => {
                    let z = self.total('z', *channel);
                    let is_kept = |row, column| orders.contains(&((z[(row, row)] - z[(column, column)]).re as i32));
                    state.map_with_location(|row, column, value| value * f64::from(is_kept(row, column)))
                }
                StepCase::Play { pulses, ideal, delay, gradient } => {
                    let length = pulses.iter().map(|own| own.pulse.duration).fold(*delay, f64::max);
                    let half = |state, span| self.cross((pulses, *gradient), [*now, length], span, state);
                    let rotation =
                        ideal.iter().map(|own| self.rf(own.channel, Complex64::from_polar(own.flip, own.phase)));
                    let rotation = (rotation.fold(state.scale(0.0), |sum, own| sum + own) * -Complex64::I).exp();
                    let state = &rotation * half(state, [0.0, length / 2.0]) * rotation.adjoint();
                    let state = half(state, [length / 2.0, length]);
                    *now += length;
                    state
                }
            };
        }
        state
    }

    /// ρ as a receiver of this phase sees it.
    pub(super) fn received(&self, state: &Matrix, channel: usize, phase: f64) -> Matrix {
        let turn = (self.total('z', channel) * Complex64::new(0.0, phase)).exp();
        &turn * state * turn.adjoint()
    }

    fn total(&self, axis: char, channel: usize) -> Matrix {
        self.case.total(axis, |spin| f64::from(spin.channel == channel))
    }

    fn rf(&self, channel: usize, field: Complex64) -> Matrix {
        (self.total('x', channel).scale(field.re) + self.total('y', channel).scale(field.im)).scale(self.rf_scale)
    }

    /// Crosses a `span` of a step.
    fn cross(
        &self,
        (pulses, gradient): (&[Shaped], [f64; 3]),
        [start, length]: [f64; 2],
        span: [f64; 2],
        mut state: Matrix,
    ) -> Matrix {
        let tesla: f64 = gradient.iter().zip(self.position).map(|(gradient, position)| gradient * position).sum();
        let (still, relaxation) = (self.case.still_hamiltonian(self.offset_hz), self.case.relaxation());
        let shift = self.case.total('z', |spin| tesla * NUCLEI[spin.channel].1 * 1e7);
        let units = [0, 1].map(|channel| [Complex64::ONE, Complex64::I].map(|unit| self.rf(channel, unit)));
        let lead = |own: &Shaped| (length - own.pulse.duration) / 2.0;
        let slope = |time: f64, side: f64, state: &Matrix| {
            let (mut hamiltonian, mut factor) = (still.clone(), 1.0);
            for own in pulses {
                let (field, own_factor) = own.at(start + lead(own), time - lead(own), side - lead(own));
                let [x, y] = &units[own.pulse.channel];
                (hamiltonian, factor) = (hamiltonian + x.scale(field.re) + y.scale(field.im), factor * own_factor);
            }
            hamiltonian += shift.scale(factor);
            (&hamiltonian * state - state * &hamiltonian) * -Complex64::I + relaxation(state)
        };
        let corners = pulses.iter().flat_map(|own| own.corners().into_iter().map(move |corner| corner + lead(own)));
        let mut corners: Vec<_> = corners.filter(|corner| (span[0]..span[1]).contains(corner)).chain(span).collect();
        corners.sort_by(f64::total_cmp);
        for ends in corners.windows(2) {
            let side = f64::midpoint(ends[0], ends[1]);
            state = integrate(|time, state| slope(time, side, state), state, ends[0], ends[1], length / 8.0);
        }
        state
    }
}
