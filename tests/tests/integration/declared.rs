//! Levels and dissipators in closed forms, and declarations at run time beside the macro.

use std::f64::consts::{PI, TAU};

use chirp_core::nalgebra::{DMatrix, DVector};
use chirp_core::{
    Axis, CoherenceFilter, Complex64, DeclaredSystem, Ensemble, Error, Method, Model, Parameter, Pulse, Quantity,
    Sequence, Simulation, Solution, System, spin_system,
};

/// Declares a system, and keeps its text as a constant.
macro_rules! both_ways {
    ($($text:ident = { $($declaration:tt)* })*) => {$(
        spin_system! { $($declaration)* }
        const $text: &str = stringify!($($declaration)*);
    )*};
}

both_ways! {
    LAMBDA = {
        struct Lambda {
            levels: [G, E, R],
            hamiltonian: |detuning: real, pump: complex, stokes: complex|
                detuning*E_E + (pump*E_G + conj(pump)*G_E + stokes*E_R + conj(stokes)*R_E)/2,
            lindblad: |decay: real, dephasing: real| [(decay, G_E), (decay/2, R_E), (dephasing, G_G - R_R)],
        }
    }
    SOLOMON = {
        struct Solomon {
            spins: [I = 1/2, S = 1/2],
            hamiltonian: |a: real, b: real, x: real, y: real| a*Iz + b*Sz + x*(Ix + Sx) + y*(Iy + Sy),
            lindblad: |w0: real, w2: real| [(w0, Ip*Sm), (w0, Im*Sp), (w2, Ip*Sp), (w2, Im*Sm)],
        }
    }
    TRANSMON = {
        struct Transmon {
            levels: [A, B, C, D],
            hamiltonian: |o: real, alpha: real, drive: complex|
                o*(B_B + 2*C_C + 3*D_D) + alpha*(C_C + 3*D_D)
                + conj(drive)*(B_A + sqrt(2)*C_B + sqrt(3)*D_C)/2 + drive*(A_B + sqrt(2)*B_C + sqrt(3)*C_D)/2,
        }
    }
    ZERO_FIELD = {
        struct ZeroField {
            spins: [S = 1],
            hamiltonian: |d: real, o: real, x: real, y: real| d*Sz^2 + o*Sz + x*Sx + y*Sy,
        }
    }
    CROSS_DRIVE = {
        struct CrossDrive {
            spins: [A = 1/2, B = 1/2],
            hamiltonian: |o: real, d: real, x: real, y: real|
                o*(Az + Bz) + d*Az + x*(Ax + 0.6*Az*Bx) + y*(Ay + 0.6*Az*By),
        }
    }
}

const ATOM: &str = "struct Atom {
    levels: [G, E],
    hamiltonian: |detuning: real, drive: complex| detuning*E_E + (drive*E_G + conj(drive)*G_E)/2,
    lindblad: |decay: real| [(decay, G_E)],
}";

fn atom(decay: f64) -> Result<Model, Error> {
    DeclaredSystem::parse(ATOM)?
        .model(|c| [("detuning", c.offset().into()), ("drive", c.rf(0)), ("decay", decay.into())])
}

fn chirp() -> Sequence {
    Sequence::new().pulse(Pulse::chirp(1e-3, 40e3).q(2.0).build().unwrap())
}

fn delay(seconds: f64) -> Sequence {
    Sequence::new().duration(seconds).unwrap()
}

fn offsets(values: impl IntoIterator<Item = f64>) -> Ensemble {
    Ensemble::new().offsets_hz(Axis::list(values).unwrap())
}

#[track_caller]
fn assert_values(solution: &Solution, expected: &[Complex64], tolerance: f64) {
    let found = solution.values(0, 0);
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).norm() <= tolerance);
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// `values` has each parameter in the declared order.
fn at_run_time(text: &str, values: impl Fn(&chirp_core::Controls) -> Vec<Complex64>) -> Model {
    let declaration = DeclaredSystem::parse(text).unwrap();
    declaration.model(|c| declaration.parameters().iter().map(|parameter| parameter.name()).zip(values(c))).unwrap()
}

#[test]
fn the_macro_agrees_with_the_text() {
    let real = |values: [f64; 4]| values.map(Complex64::from).to_vec();
    let lambda = Model::new::<Lambda>(|c| LambdaParameters {
        detuning: c.offset(),
        pump: c.rf(0),
        stokes: 9e3.into(),
        decay: 2e3,
        dephasing: 50.0,
    });
    let solomon = Model::new::<Solomon>(|c| SolomonParameters {
        a: c.offset(),
        b: c.offset() + 5e3,
        x: c.rf(0).re,
        y: c.rf(0).im,
        w0: 50.0,
        w2: 300.0,
    });
    let transmon = Model::new::<Transmon>(|c| TransmonParameters { o: c.offset(), alpha: -5e4, drive: c.rf(0) });
    let zero_field =
        Model::new::<ZeroField>(|c| ZeroFieldParameters { d: 3e4, o: c.offset(), x: c.rf(0).re, y: c.rf(0).im });
    let cross_drive =
        Model::new::<CrossDrive>(|c| CrossDriveParameters { o: c.offset(), d: 2e4, x: c.rf(0).re, y: c.rf(0).im });
    let cases = [
        (lambda, "G_G", at_run_time(LAMBDA, |c| vec![c.offset().into(), c.rf(0), 9e3.into(), 2e3.into(), 50.0.into()])),
        (
            solomon,
            "Iz",
            at_run_time(SOLOMON, |c| {
                [c.offset(), c.offset() + 5e3, c.rf(0).re, c.rf(0).im, 50.0, 300.0].map(Complex64::from).to_vec()
            }),
        ),
        (transmon, "A_A", at_run_time(TRANSMON, |c| vec![c.offset().into(), (-5e4).into(), c.rf(0)])),
        (zero_field, "Sz", at_run_time(ZERO_FIELD, |c| real([3e4, c.offset(), c.rf(0).re, c.rf(0).im]))),
        (cross_drive, "Az", at_run_time(CROSS_DRIVE, |c| real([c.offset(), 2e4, c.rf(0).re, c.rf(0).im]))),
    ];
    for (compiled, initial, interpreted) in cases {
        let run = |model: &Model, method| {
            let sequence = chirp();
            let simulation = Simulation::new(model, &sequence).initial(initial).ensemble(offsets([4e3]));
            simulation.method(method).tolerance(1e-9).run().unwrap()
        };
        let (compiled, expected) = (compiled.unwrap(), run(&interpreted, Method::Dopri5));
        for method in [Method::Auto, Method::Dopri5] {
            assert_values(&run(&compiled, method), expected.values(0, 0), 2e-9);
        }
    }
}

#[test]
fn a_state_of_levels_holds_the_density_matrix() {
    assert_eq!(Lambda::LABELS[..5], ["G_G", "E_E", "R_R", "G_E + E_G", "i*G_E - i*E_G"]);
    assert_eq!((Lambda::DIMENSION, Solomon::DIMENSION, Solomon::LABELS[0]), (9, 16, "1/2"));
    let state = DVector::from_fn(9, |k, _| Complex64::from(k as f64 + 1.0));
    let entries = [(1, 0), (4, 5), (6, 7), (4, -5), (2, 0), (8, 9), (6, -7), (8, -9), (3, 0)];
    let matrix = DMatrix::from_row_iterator(3, 3, entries.map(|(re, im)| Complex64::new(re.into(), im.into())));
    assert!((Lambda::to_density_matrix(&state).unwrap() - &matrix).norm() < 1e-13);
    assert!((Lambda::from_density_matrix(&matrix).unwrap() - &state).norm() < 1e-13);
    for (k, label) in Lambda::LABELS.iter().enumerate() {
        let operator = Lambda::operator(label).unwrap();
        assert!((operator[k] - 1.0).norm() < 1e-15 && operator.iter().filter(|value| value.norm() > 0.0).count() == 1);
    }

    let (pump, stokes) = (Complex64::new(0.3, 0.7), Complex64::new(-1.1, 0.2));
    let parameters = LambdaParameters { detuning: 1.3, pump, stokes, decay: 0.4, dephasing: 0.9 };
    let unit = |row, column| DMatrix::from_fn(3, 3, |a, b| Complex64::from(f64::from((a, b) == (row, column))));
    let half = (unit(1, 0) * pump + unit(1, 2) * stokes).scale(0.5);
    let hamiltonian = unit(1, 1).scale(1.3) + half.adjoint() + half;
    let mut expected = (&hamiltonian * &matrix - &matrix * &hamiltonian) * -Complex64::I;
    for (rate, jump) in [(0.4, unit(0, 1)), (0.2, unit(2, 1)), (0.9, unit(0, 0) - unit(2, 2))] {
        let loss = (jump.adjoint() * &jump).scale(0.5);
        expected += (&jump * &matrix * jump.adjoint() - &loss * &matrix - &matrix * &loss).scale(rate);
    }
    let slope = Lambda::gamma(&parameters) * state * -Complex64::I;
    assert!((Lambda::to_density_matrix(&slope).unwrap() - expected).norm() < 1e-13);
}

#[test]
fn two_levels_are_an_su2_factor() {
    let (sequence, closed, open) = (chirp(), atom(0.0).unwrap(), atom(30.0).unwrap());
    let method = |model| Simulation::new(model, &sequence).initial("G_G").run().unwrap().method();
    assert_eq!([method(&closed), method(&open)], [Method::Magnus, Method::Split]);

    // Rabi's formula, for a drive that has no y term.
    let text = "struct Qubit { levels: [G, E], hamiltonian: |d: real, w: real| d*E_E + w*(G_E + E_G)/2 }";
    let model = at_run_time(text, |c| vec![c.offset().into(), c.rf(0).re.into()]);
    let sequence = Sequence::new().pulse(Pulse::rectangular(1e-3).rf_hz(400.0).build().unwrap());
    let solution = Simulation::new(&model, &sequence).initial("G_G").observe(["E_E"]).ensemble(offsets([300.0]));
    let solution = solution.run().unwrap();
    assert_eq!(solution.method(), Method::Magnus);
    assert_values(&solution, &[(0.64 * (PI * 0.5).sin().powi(2)).into()], 1e-6);
}

#[test]
fn an_atom_decays_and_saturates_as_the_optical_bloch_equations_say() {
    let model = atom(700.0).unwrap();
    let run = |sequence: &Sequence, initial| {
        let simulation = Simulation::new(&model, sequence).initial(initial).observe(["E_E", "G_E", "G_G + E_E"]);
        simulation.ensemble(offsets([200.0])).tolerance(1e-9).run().unwrap()
    };
    let coherence = Complex64::new(-350.0, TAU * 200.0).scale(2e-3).exp() / 2.0;
    let expected = [((-1.4_f64).exp() / 2.0).into(), coherence, 0.5.into()];
    assert_values(&run(&delay(2e-3), "(1 + G_E + E_G)/2"), &expected, 1e-9);

    let (detuning, rabi) = (TAU * 200.0, TAU * 300.0);
    let excited = rabi * rabi / (4.0 * detuning * detuning + 700.0 * 700.0 + 2.0 * rabi * rabi);
    let sequence = Sequence::new().pulse(Pulse::rectangular(5.0).rf_hz(300.0).build().unwrap());
    assert!((run(&sequence, "G_G").values(0, 0)[0] - excited).norm() < 1e-9);
}

#[test]
fn cross_relaxation_follows_solomon_and_adds_to_t1() {
    let model = Model::new::<Solomon>(|_| SolomonParameters { w0: 0.5, w2: 3.0, ..Default::default() }).unwrap();
    let run = |model: &Model| Simulation::new(model, &delay(0.2)).initial("Iz").observe(["Iz", "Sz"]).run().unwrap();
    // The sum decays at 2·w2, and the difference at 2·w0.
    let (sum, difference) = ((-1.2_f64).exp(), (-0.2_f64).exp());
    assert_values(&run(&model), &[((sum + difference) / 2.0).into(), ((sum - difference) / 2.0).into()], 1e-6);

    let relaxing = model.relax("I", 0.5, 0.5).unwrap().relax("S", 0.5, 0.5).unwrap();
    let (sum, difference) = (0.5 + 0.5 * (-1.6_f64).exp(), (-0.6_f64).exp());
    assert_values(&run(&relaxing), &[((sum + difference) / 2.0).into(), ((sum - difference) / 2.0).into()], 1e-6);
}

#[test]
fn a_spin_that_exchanges_between_two_sites_follows_bloch_and_mcconnell() {
    let text = "struct Exchange {
        spins: [I = 1/2],
        levels: [A, B],
        hamiltonian: |d: real| d*Iz*(A_A - B_B),
        lindblad: |k: real| [(k, A_B), (k, B_A)],
    }";
    let model = at_run_time(text, |_| vec![500.0.into(), 300.0.into()]);
    let solution = Simulation::new(&model, &delay(3e-3)).initial("Ix").observe(["Ix", "Iy"]).run().unwrap();
    // The roots are −k ± i·√(d² − k²).
    let signal = (-0.9_f64).exp() * (1.2_f64.cos() + 0.75 * 1.2_f64.sin());
    assert_values(&solution, &[signal.into(), 0.0.into()], 1e-6);
}

#[test]
fn selecting_order_zero_keeps_the_populations() {
    let select = |orders: &[i32]| {
        let sequence = delay(1e-3).select(CoherenceFilter::new(5e-4, orders.iter().copied()).unwrap());
        let (model, observables) = (atom(700.0).unwrap(), ["G_G", "E_E", "G_E", "E_G"]);
        Simulation::new(&model, &sequence).initial("E_E + G_E + E_G").observe(observables).run().unwrap()
    };
    let (population, coherence) = ((-0.7_f64).exp(), (-0.35_f64).exp());
    assert_values(&select(&[0]), &[1.0 - population, population, 0.0, 0.0].map(Complex64::from), 1e-6);
    assert_values(&select(&[1]), &[0.0, 0.0, coherence, 0.0].map(Complex64::from), 1e-6);
}

#[test]
fn derivatives_of_open_systems_match_differences() {
    let lambda = at_run_time(LAMBDA, |c| vec![c.offset().into(), c.rf(0), 9e3.into(), 2e3.into(), 50.0.into()]);
    let pulse = |rf_hz| Sequence::new().pulse(Pulse::chirp(1e-3, 40e3).rf_hz(rf_hz).build().unwrap());
    for model in [atom(700.0).unwrap(), lambda] {
        let run = |rf_hz, parameters: &[Parameter]| {
            let sequence = pulse(rf_hz);
            let simulation = Simulation::new(&model, &sequence).initial("G_G").observe(["E_E"]).tolerance(1e-10);
            simulation.differentiate(parameters.iter().copied()).run().unwrap()
        };
        let derivative = run(2e3, &[Parameter::new(0, Quantity::RfHz)]).derivatives(0, 0, 0)[0];
        let difference = (run(2000.5, &[]).values(0, 0)[0] - run(1999.5, &[]).values(0, 0)[0]).re;
        assert!((derivative.re / difference - 1.0).abs() < 1e-4, "{derivative} is not {difference}");
    }
}

#[test]
fn smaller_bases_of_open_systems_give_the_same_motion() {
    let run = |keys: &str| {
        let text = format!(
            "struct Pair {{ spins: [I = 1/2, S = 1/2], hamiltonian: |o: real| o*Iz + 900*Iz*Sz,
             lindblad: [(200, Sp), (70, Im), (30, Ip*Sm)], {keys} }}"
        );
        let (model, sequence) = (at_run_time(&text, |_| vec![500.0.into()]), delay(2e-3));
        Simulation::new(&model, &sequence).initial("1/4 + Iz").observe(["1", "Iz", "Sz", "Iz*Sz"]).run().unwrap()
    };
    let whole = run("");
    for keys in ["reachable_from: [Iz]", "reachable_from: [Iz], basis: ladder", "basis: [1, Iz, Sz, Iz*Sz]"] {
        assert_values(&run(keys), whole.values(0, 0), 2e-6);
    }
}

#[test]
fn levels_have_a_propagator() {
    let text = "struct Qubit {
        levels: [G, E],
        hamiltonian: |w: complex| (w*E_G + conj(w)*G_E)/2,
        basis: closure,
        derive: [wei_norman],
    }";
    let sequence = Sequence::new().pulse(Pulse::rectangular(1e-3).flip(PI / 2.0).build().unwrap());
    let unitary = at_run_time(text, |c| vec![c.rf(0)]).propagator(&sequence, 1e-9).unwrap().unitary().unwrap();
    let expected = DMatrix::from_row_slice(2, 2, &[Complex64::ONE, -Complex64::I, -Complex64::I, Complex64::ONE]);
    assert!((unitary - expected.unscale(2_f64.sqrt())).camax() < 1e-8);
    assert!(matches!(atom(1.0).unwrap().propagator(&sequence, 1e-6), Err(Error::Unsupported { .. })));
}

#[test]
fn interpreted_wei_norman_equations_agree_with_liouville_in_every_basis() {
    for basis in ["cartesian", "ladder"] {
        let text = ZERO_FIELD.replacen("spins", &format!("basis: {basis}, derive: [wei_norman], spins"), 1);
        let model = at_run_time(&text, |c| [3e4, c.offset(), c.rf(0).re, c.rf(0).im].map(Complex64::from).to_vec());
        // Five groups of lanes: four at once, and one alone.
        let (sequence, members) = (chirp(), offsets((0..40).map(|k| 100.0 * f64::from(k))));
        let simulation = Simulation::new(&model, &sequence).initial("Sz").ensemble(members);
        let [found, expected] =
            [Method::WeiNorman, Method::Split].map(|own| simulation.clone().method(own).run().unwrap());
        assert!(found.as_slice().iter().zip(expected.as_slice()).all(|(a, b)| (a - b).norm() < 2e-6), "{basis}");
    }
}

#[test]
fn wrong_values_are_refused() {
    let declaration = DeclaredSystem::parse(ATOM).unwrap();
    let zero = Complex64::ZERO;
    let with = |extra: &[(&'static str, Complex64)]| {
        declaration.model(|_| [&[("detuning", zero), ("drive", zero)], extra].concat()).unwrap_err()
    };
    let driven = declaration.model(|c| [("detuning", zero), ("drive", zero), ("decay", c.rf(0).norm_sqr().into())]);
    let exchange = "struct Both { spins: [I = 1/2], levels: [A, B], lindblad: [(1, A_B)] }";
    let exchange = at_run_time(exchange, |c| vec![c.offset().into(), c.rf(0)]);
    let refusals = [
        (atom(-2.0).unwrap_err(), "the rate `decay` for `G_E`, which is -2 /s, but a rate must not be negative"),
        (atom(f64::NAN).unwrap_err(), "must be finite"),
        (driven.unwrap_err(), "a rate must be constant"),
        (with(&[]), "lacks a value for `decay`"),
        (with(&[("decay", Complex64::I)]), "gives the real `decay` an imaginary part"),
        (with(&[("drive", zero)]), "has `drive` twice"),
        (with(&[("delay", zero)]), "has `delay`, which `Atom` does not declare"),
        (exchange.relax("I", 1.0, 1.0).unwrap_err(), "write its relaxation in `lindblad`"),
        (DeclaredSystem::parse(&ATOM.repeat(2)).unwrap_err(), "there are 2 systems"),
    ];
    for (error, expected) in refusals {
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn wrong_declarations_are_refused_at_their_cause() {
    let refusals = [
        ("levels: [G], lindblad: [(1, G_G)]", "levels", "from 2 to 32 levels"),
        ("levels: [0, 1], lindblad: [(1, G_E)]", "0", "list the levels by name"),
        ("levels: [G, G], lindblad: [(1, G_G)]", "G", "two levels are named"),
        ("levels: [a, a_a], lindblad: [(1, a_a)]", "a", "`a_a_a` would name two operators"),
        ("levels: [G, E]", "levels", "no default Hamiltonian"),
        ("levels: [G, E], hamiltonian: |w: real| w*E", "E", "write `E_E` for its population"),
        ("levels: [G, E], hamiltonian: |w: real| w*(G_G + E_E)", "w*(G_G + E_E)", "moves nothing"),
        ("levels: [G, E], hamiltonian: |w: real| w*E_E - i*w", "i*w", "not Hermitian"),
        ("levels: [G, E], hamiltonian: |w: complex| w*G_E + w*E_G", "w*G_E", "not Hermitian"),
        ("levels: [G, E], lindblad: [(1, G_E)], max_spins: 1", "max_spins", "does not go with `levels`"),
        ("levels: [G, E], lindblad: [(1, G_E)], derive: [wei_norman]", "wei_norman", "has none"),
        ("levels: [G, E], lindblad: []", "lindblad", "from 1 to 1024 jump operators"),
        ("levels: [G, E], lindblad: [G_E]", "G_E", "list each rate with its jump operator"),
        ("levels: [G, E], lindblad: [(G_E, 2)]", "G_E", "the rate comes first"),
        ("levels: [G, E], lindblad: [(3 - pi, G_E)]", "3 - pi", "is negative"),
        ("levels: [G, E], lindblad: |k: complex| [(k, G_E)]", "k", "is not real"),
        ("levels: [G, E], lindblad: |k: real| [(1, k*G_E)]", "k*G_E", "put the square of such a factor in the rate"),
        ("levels: [G, E], lindblad: [(1, 2)]", "2", "does nothing"),
        ("spins: [I = 1/2], lindblad: |rf: real| [(rf, Im)]", "rf", "two parameters are named `rf`"),
        ("spins: [I = 1/2], lindblad: [(1, Im)], basis: [Ix, Iy, Iz]", "basis", "add `1`"),
        ("spins: [I = 1], lindblad: [(1, Im)], hamiltonian: || Iz, basis: closure", "Im", "outside the basis"),
        ("basis: [X], lindblad: [(1, X)]", "lindblad", "needs `levels"),
    ];
    for (body, culprit, expected) in refusals {
        let text = format!("struct Wrong {{ {body} }}");
        let Err(Error::Declaration { span, problem, .. }) = DeclaredSystem::parse(&text) else { panic!("{body}") };
        assert!(problem.contains(expected) && &text[span.clone()] == culprit, "{body}: {problem} at {}", &text[span]);
    }
}
