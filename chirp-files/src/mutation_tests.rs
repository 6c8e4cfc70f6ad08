//! Every parser of ours, fed with damaged input. It may accept or refuse, but not panic, hang or yield a NaN.

use fastrand::Rng;

use crate::declaration::{Declaration, Notation};
use crate::diagnostic::Error;
use crate::experiment::Experiment;
use crate::input::decode::decode;
use crate::input::quantity::{Dimension, Quantity};
use crate::input::source::Source;
use crate::shape::Shape;

const ROUNDS: u64 = 4000;

#[rustfmt::skip]
const FRAGMENTS: &[&str] = &[
    "0", "-1", "3", ".5", ",", ",000", "e308", "e-320", "99999999999999999999", "nan", "inf", "−", "µ", "°", "½", "“",
    "\u{a0}", "\u{feff}", "\0", "\r", "\n", "\t", " ", ";", "\"", "'", "\\", "#", "##", "$$", "=", "[", "]", "[[", "{", "}",
    "(", ")", "/", "%", "{ from = 0, to = 0, points = 2 }", "##END", "##XYPOINTS=", "end", "begin", ":",
    "*", "+", "t1", "ppm",
];

const EXPERIMENT: &str = r#"
initial = "Az"
observe = ["Ax", "2*Ay*Bz"]
duration = "4 ms"
time_points = 3
slices = 2
max_spins = 2
receiver_cycle = ["x", "180°"]
sweep.offset = { from = "−1 kHz", to = "1 kHz", points = 3 }
spin = [{ name = "A", t1 = "1 s", t2 = "0,1 s" }, { name = "B", nucleus = "²H", spin = "1", quadrupole = "1 kHz" }]
coupling = [{ spins = ["A", "B"], j = "7 Hz" }]
gradient = [{ start = 0, duration = "1 ms", span = "1 kHz" }]
select = [{ orders = [-1, 1], after_pulse = 1 }, { orders = 0, time = "2 ms" }]

[[pulse]]
shape = "chirp"
duration = "500 µs"
bandwidth = "10 kHz"
flip = { from = 0, to = "90 deg", points = 4 }
n = 20
phase_cycle = ["x", "-x"]

[[pulse]]
shape = "sech"
nucleus = "2H"
delay = "1 ms"
duration = "1 ms"
bandwidth = "10 kHz"
rf = "6283 rad/s"
"#;

const STEPS: &str = r#"
field = "9.4 T"
transmitter = { 1H = "4 ppm", 13C = "1 kHz" }
equilibrium = "thermal"
initial = "equilibrium"
receiver_cycle = ["x", "-x"]
receiver_nucleus = "13C"
spin = [{ name = "H", shift = "4 ppm + d", count = 2, t1 = "1 s" }, { name = "C", nucleus = "13C", offset = "2 ppm" }]
coupling = [{ spins = ["H", "C"], j = "J" }]
sweep.x = { from = "-1 mm", to = "1 mm", points = 3 }
sample.z = { length = "1,5 cm", slices = 8 }
acquire = { nucleus = "13C", width = "20 ppm", points = 8, join = "t1", line_width = "J/50", zero_fill = 2 }
step = [
    { shape = "ideal", flip = "90°", phase_cycle = ["x", "-x"] },
    { delay = "t1/2 + 1/(4*J)", gradient = { x = "1 mT/m", z = "-2 G/cm" } },
    { together = [{ shape = "rectangular", duration = "1 ms", rf = "6 µT", points = 4, phase_at = "zero" }] },
    { repeat = "2*n", steps = [{ select = [-1, 1], nucleus = "13C" }, { delay = "1 ms" }] },
]

[variables]
J = "140 Hz"
n = [1, 3]
d = { from = 0, to = "1 ppm", points = 2 }
t1 = { from = 0, to = "8 ms", points = 3 }
"#;

/// Damages the seed in up to three places, and checks that `accepts` meets both outcomes often.
fn mutate(seed: &[u8], accepts: impl Fn(Vec<u8>) -> bool) {
    assert!(accepts(seed.to_vec()), "the seed itself is sound");
    let damaged = |round| {
        let mut rng = Rng::with_seed(round);
        let mut bytes = seed.to_vec();
        for _ in 0..rng.usize(1..=3) {
            let start = rng.usize(..=bytes.len());
            let end = (start + rng.usize(..4).pow(2)).min(bytes.len());
            let replacement = match rng.u8(..5) {
                0 => Vec::new(),
                1 => vec![rng.u8(..)],
                2 => seed[rng.usize(..seed.len())..].iter().take(rng.usize(..30)).copied().collect(),
                _ => FRAGMENTS[rng.usize(..FRAGMENTS.len())].into(),
            };
            bytes.splice(start..end, replacement);
        }
        bytes
    };
    let accepted = (0..ROUNDS).filter(|&round| accepts(damaged(round))).count() as u64;
    assert!((ROUNDS / 200..ROUNDS - ROUNDS / 200).contains(&accepted), "{accepted} of {ROUNDS} were accepted");
}

/// Decodes and parses. A refusal must be for bad input, and name the file.
fn mutate_file(seed: &[u8], parse: impl Fn(Source) -> Result<(), Error>) {
    mutate(seed, |bytes| match decode(bytes).map(|text| parse(Source::new("damaged", text))) {
        Ok(Ok(())) => true,
        Ok(Err(Error::Input(diagnostic))) => {
            assert!(diagnostic.to_string().contains("damaged"));
            false
        }
        Ok(Err(other)) => panic!("{other:?}"),
        Err(_) => false,
    });
}

#[test]
fn quantities() {
    for (seed, dimension) in [("−1 250,5e−3 µs", Dimension::Time), ("1,250,000.5 rad/s", Dimension::Frequency)] {
        mutate(seed.as_bytes(), |bytes| {
            let quantity = Quantity::parse(&String::from_utf8_lossy(&bytes), dimension);
            quantity.inspect(|quantity| assert!(quantity.value.is_finite())).is_ok()
        });
    }
}

#[test]
fn experiments() {
    let utf16: Vec<_> = EXPERIMENT.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for seed in [EXPERIMENT.as_bytes(), &utf16, STEPS.as_bytes()] {
        mutate_file(seed, |source| {
            let experiment = Experiment::from_source(source, Default::default())?;
            let sequence = experiment.setup(&[])?.sequence;
            assert!(sequence.end().is_finite() && sequence.field(0)(sequence.end() / 10.0).is_finite());
            experiment.check()?;
            experiment.check_size().and(experiment.observed()).and(experiment.ensemble()).map(drop)?;
            experiment.times(&sequence).map(drop)
        });
    }
}

#[test]
fn systems() {
    let seed = "pulse = { shape = 'sech', duration = '1 ms', bandwidth = '2 kHz', rf = '1 kHz', channel = 2 }\n[system]\n\
        declaration = 'struct A { spins: [I = 1/2], lindblad: |k: real| [(k, Ip)] }'\n[system.parameters]\n\
        offset_i = '(offset - 1.5e3 Hz)/2 + 3*im(rf1)'\nrf = 'conj(rf2)*sqrt(2)'\nk = { from = 0, to = '2 s⁻¹', points = 3 }\n";
    mutate_file(seed.as_bytes(), |source| Experiment::from_source(source, Default::default())?.check().map(drop));
}

#[test]
fn shapes() {
    for seed in [
        "##TITLE= \n##NPOINTS= 3 $$ µ\n##XYPOINTS= (XY..XY)\n5.0E01, 90.0\n100.0 180.0\n12.5, 2.7E02\n##END=\n",
        "A title\nt (µs);Amplitude [%];\"phase_rad\"\n0;50,5;1,5\n;;\n1;100;−3\n2;12,5;0\n",
        "# x y\n 0 50\n-100 0.5\n",
        "n amplitude phase dt gradient\n1 50 90 1 100\n2 100 180 2.5 -10\n",
        "PULSENAME:\ta.b\nABSINT:\t1.5\nPOWERINT:\t1.25\n\n0.5\t1.57\t; (0)\n1.0\t3.14\t; (1)\n",
        "# INTEGRAL 0.5\n# STEPS 3\n90.0 511.5 1 1\n180.0 1023 2 1\n0 10 1 0\n",
        "begin shape7 \"name\"\n0.0,0.5\n-1.0,0.0\n0.25,-0.125\nend shape7\n",
    ] {
        mutate_file(seed.as_bytes(), |source| {
            let shape = Shape::from_source(&source)?;
            let values = shape.samples().iter().map(|sample| sample.norm()).chain(shape.lengths());
            assert!(values.chain(shape.gradient().unwrap_or_default().iter().copied()).all(f64::is_finite));
            assert!(shape.pulse(1.0).rf_hz(1.0).build().is_ok());
            Ok(())
        });
    }
}

#[test]
fn declarations() {
    for seed in [
        "struct A { basis: [X, Y, Z], commutators: [[X, Y] = i*Z, [Y, Z] = i*X, [Z, X] = 1.5*i*Y], derive: [wei_norman] }",
        "/// B\npub struct B { spins: [P = 1/2], basis: [Pm/sqrt(2), Pz, 2*Pp], derive: [liouville, wei_norman],\n\
         hamiltonian: |w: real, b: complex| pi*w^2*Pz + (b*Pm + conj(b)*Pp)/2 }",
        "struct C { spins: [A = 1/2, B = 1/2], couplings: [[A, B]], channels: [[A], [B]], max_spins: 1, \
         reachable_from: [Az - 3*Bx] }",
        "struct D { levels: [G, E], hamiltonian: |w: complex| w*E_G + conj(w)*G_E, \
         lindblad: |k: real| [(k/2, G_E), (3, G_G - 2*E_E)], basis: [1, E_E, G_E, E_G] }",
    ] {
        mutate_file(seed.as_bytes(), |source| Declaration::from_source(source)?.equations(Notation::Text).map(drop));
    }
}
