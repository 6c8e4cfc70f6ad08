//! Random levels and spins, Hamiltonians and jump operators, against the master equation on dense matrices.

use std::f64::consts::{PI, TAU};

use chirp_core::{Axis, Complex64, DeclaredSystem, Ensemble, Envelope, Error, Method, Pulse, Sequence, Simulation};
use fastrand::Rng;
use rayon::prelude::*;

use crate::accuracy::seeds;
use crate::oracle::{Matrix, NAMES, coefficient, integrate, spin_matrix};

const METHODS: &[Method] = chirp_core::bench::Benchmark::METHODS;
const LEVELS: [&str; 5] = ["g", "e", "r", "s_1", "s_2"];
const PULSE: f64 = 5e-4;
const TIMES: [f64; 3] = [0.4 * PULSE, PULSE, 3.0 * PULSE];

/// An operator as text and as a matrix.
#[derive(Clone)]
struct Operator {
    text: String,
    matrix: Matrix,
}

impl Operator {
    fn plus(self, other: Self) -> Self {
        Self { text: format!("{} + {}", self.text, other.text), matrix: self.matrix + other.matrix }
    }
}

/// Twice the quantum number of each spin, and the number of levels, which is 1 where there are none.
struct Space(&'static [u32], usize);

impl Space {
    /// The product of an axis of each spin, of which `1` is the identity, and |row⟩⟨column|.
    fn product(&self, axes: &[char], transition: Option<(usize, usize)>) -> Operator {
        let spins =
            axes.iter().zip(NAMES).filter(|(axis, _)| **axis != '1').map(|(axis, name)| format!("{name}{axis}"));
        let names: Vec<_> = spins.chain(transition.map(|(a, b)| format!("{}_{}", LEVELS[a], LEVELS[b]))).collect();
        let entry = |a, b| f64::from(transition.map_or(a == b, |own| own == (a, b))).into();
        let spins = self.0.iter().zip(axes).map(|(&twice_spin, &axis)| spin_matrix(twice_spin, axis));
        let matrix = spins.rfold(Matrix::from_fn(self.1, self.1, entry), |later, spin| spin.kronecker(&later));
        Operator { text: if names.is_empty() { "1".to_owned() } else { names.join("*") }, matrix }
    }

    /// A complex multiple of a product, and its adjoint.
    fn random_term(&self, random: &mut Rng) -> [Operator; 2] {
        let mut axes: Vec<_> =
            self.0.iter().map(|_| random.choice("1zpm".chars().collect::<Vec<_>>()).unwrap()).collect();
        if self.1 == 1 && axes.iter().all(|&axis| axis == '1') {
            axes[0] = 'm';
        }
        let transition = (self.1 > 1).then(|| (random.usize(..self.1), random.usize(..self.1)));
        let reversed: Vec<_> = axes
            .iter()
            .map(|&axis| match axis {
                'p' => 'm',
                'm' => 'p',
                _ => axis,
            })
            .collect();
        let weight = Complex64::new(f64::from(random.i32(1..10)), f64::from(random.i32(-9..10))) / 10.0;
        let both = [
            (self.product(&axes, transition), weight),
            (self.product(&reversed, transition.map(|(a, b)| (b, a))), weight.conj()),
        ];
        both.map(|(Operator { text, matrix }, weight)| Operator {
            text: format!("({} + {}*i)*{text}", weight.re, weight.im),
            matrix: matrix * weight,
        })
    }

    fn random_hermitian(&self, random: &mut Rng, pairs: usize) -> Operator {
        (0..pairs).flat_map(|_| self.random_term(random)).reduce(Operator::plus).unwrap()
    }

    /// The operators that the offset, the field and its conjugate multiply.
    fn random_controls(&self, random: &mut Rng) -> [Operator; 3] {
        let total = |axis| {
            let alone = |spin| (0..self.0.len()).map(|k| if k == spin { axis } else { '1' }).collect::<Vec<_>>();
            (0..self.0.len()).map(|spin| self.product(&alone(spin), None)).reduce(Operator::plus)
        };
        if let ([Some(z), Some(lowering), Some(raising)], true) = (['z', 'm', 'p'].map(total), random.f64() < 0.7) {
            return [z, lowering, raising];
        } else if self.0.is_empty() && self.1 == 2 {
            return [(1, 1), (1, 0), (0, 1)].map(|transition| self.product(&[], Some(transition)));
        }
        let ([a, b], [c, d]) = (self.random_term(random), self.random_term(random));
        [self.random_hermitian(random, 1), a.plus(c), b.plus(d)]
    }

    /// The projector on each state of the product basis, for spins-½.
    fn populations(&self) -> Vec<Operator> {
        let of_levels = |level| self.product(&vec!['1'; self.0.len()], (self.1 > 1).then_some((level, level)));
        let mut all: Vec<_> = (0..self.1).map(of_levels).collect();
        for (spin, &twice_spin) in self.0.iter().enumerate() {
            let z =
                self.product(&(0..self.0.len()).map(|k| if k == spin { 'z' } else { '1' }).collect::<Vec<_>>(), None);
            let ms = || (0..=twice_spin).map(|k| f64::from(twice_spin) / 2.0 - f64::from(k));
            // Lagrange's polynomial in Iz that is 1 at m and 0 at the others.
            let project = |operator: &Operator, m: f64| {
                ms().filter(|&other| other != m).fold(operator.clone(), |Operator { text, matrix }, other| Operator {
                    text: format!("{text}*({} - {other})/({})", z.text, m - other),
                    matrix: (&matrix * &z.matrix - matrix.scale(other)).unscale(m - other),
                })
            };
            all = all.iter().flat_map(|operator| ms().map(|m| project(operator, m))).collect();
        }
        all
    }
}

struct Case {
    text: String,
    still: Matrix,
    controls: [Operator; 3],
    jumps: Vec<(f64, Operator)>,
}

impl Case {
    fn new(space: &Space, random: &mut Rng) -> Self {
        let (pairs, controls) = (random.usize(1..=3), space.random_controls(random));
        let still = space.random_hermitian(random, pairs);
        let jump = |random: &mut Rng| {
            let terms = (0..random.usize(1..=2)).map(|_| space.random_term(random)[0].clone());
            (terms.reduce(Operator::plus).unwrap(), f64::from(random.u32(0..40)))
        };
        let count = if space.1 > 1 && random.f64() < 0.3 { 0 } else { random.usize(1..=3) };
        let jumps: Vec<_> = (0..count).map(|_| jump(random)).map(|(operator, rate)| (rate, operator)).collect();
        let spins = space.0.iter().zip(NAMES).map(|(twice_spin, name)| format!("{name} = {twice_spin}/2"));
        let listed: Vec<_> = jumps.iter().map(|(rate, jump)| format!("({rate}*k, {})", jump.text)).collect();
        let [z, field, conjugate] = controls.each_ref().map(|operator| &operator.text);
        let keys = [
            (!space.0.is_empty()).then(|| format!("spins: [{}]", spins.collect::<Vec<_>>().join(", "))),
            (space.1 > 1).then(|| format!("levels: [{}]", LEVELS[..space.1].join(", "))),
            Some(format!(
                "hamiltonian: |o: real, w: complex, k: real| 20*k*({}) + o*({z}) + (w*({field}) + conj(w)*({conjugate}))/2",
                still.text
            )),
            (count > 0).then(|| format!("lindblad: [{}]", listed.join(", "))),
            (count == 0 && space.0.is_empty()).then(|| "derive: [wei_norman]".to_owned()),
            (random.f64() < 0.3).then(|| "basis: ladder".to_owned()),
        ];
        let text = format!("struct Random {{ {} }}", keys.into_iter().flatten().collect::<Vec<_>>().join(", "));
        Self { text, still: still.matrix, controls, jumps }
    }

    /// ρ at each of the times, with k = 100 /s, under a WURST-2 chirp of 20 kHz and 2 kHz.
    fn evolve(&self, initial: &Matrix, offset_hz: f64) -> Vec<Matrix> {
        let [z, lowering, _] = &self.controls;
        let still = self.still.scale(2000.0) + z.matrix.scale(TAU * offset_hz);
        let slope = |time: f64, is_pulsed: bool, state: &Matrix| {
            let x = time / PULSE - 0.5;
            let amplitude = f64::from(is_pulsed) * TAU * 2e3 * (PI * x).cos().powi(2);
            let half = &lowering.matrix * Complex64::from_polar(amplitude / 2.0, PI * 20e3 * PULSE * x * x);
            let hamiltonian = &still + half.adjoint() + half;
            let mut change = (&hamiltonian * state - state * &hamiltonian) * -Complex64::I;
            for (rate, Operator { matrix: jump, .. }) in &self.jumps {
                let loss = jump.adjoint() * jump;
                change +=
                    (jump * state * jump.adjoint() - (&loss * state + state * &loss).scale(0.5)).scale(100.0 * rate);
            }
            change
        };
        let (mut now, mut state) = (0.0, initial.clone());
        let advance = |&time: &f64| {
            state = integrate(|at, state| slope(at, time <= PULSE, state), state.clone(), now, time, PULSE / 20.0);
            now = time;
            state.clone()
        };
        TIMES.iter().map(advance).collect()
    }
}

/// The text of a random system whose parameters are `o`, `w` and `k`, and the projectors on two of its states.
pub(crate) fn random_declaration(spins: &'static [u32], levels: usize, random: &mut Rng) -> [String; 3] {
    let space = Space(spins, levels);
    let mut populations = space.populations();
    random.shuffle(&mut populations);
    [Case::new(&space, random).text, populations[0].text.clone(), populations[1].text.clone()]
}

/// Runs one seed by every method that applies, and returns those that ran.
fn check(seed: u64) -> Vec<Method> {
    let spaces = [(&[][..], 2), (&[], 3), (&[1], 1), (&[], 4), (&[1, 1], 1), (&[2], 1), (&[1], 2), (&[], 5), (&[1], 3)];
    let (spins, levels) = spaces[seed as usize % spaces.len()];
    let (space, random) = (Space(spins, levels), &mut Rng::with_seed(seed));
    let case = Case::new(&space, random);
    let declaration = match DeclaredSystem::parse(&case.text) {
        Err(error) if error.to_string().contains("moves nothing") => return Vec::new(),
        other => other.unwrap_or_else(|error| panic!("seed {seed}: {error} in {}", case.text)),
    };
    let model = declaration.model(|c| [("o", c.offset().into()), ("w", c.rf(0)), ("k", 100.0.into())]).unwrap();

    let populations = space.populations();
    let initial = random.choice(&populations).unwrap();
    let observables = [&populations[..], &space.random_term(random)].concat();
    let offsets = [0.0, 8e3 * random.f64() - 4e3, 3e3];
    let states = case.evolve(&initial.matrix, offsets[1]);
    let pulse = Pulse::chirp(PULSE, 20e3).envelope(Envelope::Wurst { n: 2.0 }).rf_hz(2e3).build().unwrap();
    let sequence = Sequence::new().pulse(pulse).duration(TIMES[2]).unwrap();
    let simulation = Simulation::new(&model, &sequence).initial(&initial.text).times(TIMES);
    let simulation = simulation.observe(observables.iter().map(|operator| &operator.text));
    let simulation = simulation.ensemble(Ensemble::new().offsets_hz(Axis::list(offsets).unwrap()));
    let applies = |method: &Method| {
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let context = format!("seed {seed}, {method} at {tolerance:e}, in {}", case.text);
            let solution = match simulation.clone().method(*method).tolerance(tolerance).run() {
                Err(Error::Unsupported { .. }) if matches!(method, Method::Split | Method::WeiNorman) => return false,
                other => other.unwrap_or_else(|error| panic!("{context}: {error}")),
            };
            for (time, state) in states.iter().enumerate() {
                for (value, observable) in solution.values(1, time).iter().zip(&observables) {
                    let error = value - coefficient(&observable.matrix, state);
                    assert!(error.re.abs().max(error.im.abs()) <= tolerance, "{context}: off by {error:e}");
                }
                for row in 0..offsets.len() {
                    let found = solution.values(row, time)[..populations.len()].iter().map(|value| value.re);
                    assert!((found.clone().sum::<f64>() - 1.0).abs() < 1e-12, "{context}: the trace is lost");
                    assert!(found.clone().all(|p| (-tolerance..=1.0 + tolerance).contains(&p)), "{context}: {found:?}");
                }
            }
        }
        true
    };
    METHODS.iter().copied().filter(applies).collect()
}

#[test]
fn every_method_follows_the_master_equation() {
    let ran: Vec<_> = seeds(54).into_par_iter().flat_map_iter(check).collect();
    for &method in METHODS {
        assert!(ran.iter().filter(|&&other| other == method).count() >= 4, "{method} was hardly tested");
    }
}
