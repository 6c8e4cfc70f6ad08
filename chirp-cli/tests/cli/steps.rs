//! `[[step]]`s, variables and space, against closed forms.

use std::f64::consts::{PI, TAU};

use chirp_files::{Experiment, Settings};

use crate::support::{Folder, changed, example, run};

/// γ/2π of ¹H in Hz/T, from CODATA 2018.
const PROTON: f64 = 42_577_478.5;

/// One spin that starts along x, with these further lines.
fn along_x(lines: &str) -> String {
    format!("initial = 'Ix'\nobserve = ['Ix', 'Iy']\nspin = [{{ name = 'I', offset = '100 Hz' }}]\n{lines}")
}

#[test]
fn swept_variables_come_first_in_the_order_of_the_file() {
    let steps = "step = [{ repeat = 'n', steps = [{ delay = 'tau/2 + 0.25 ms' }] }]";
    let sweep = "sweep.offset = { from = 0, to = '50 Hz', points = 2 }";
    let variables = "[variables]\ntau = { from = 0, to = '1 ms', points = 3 }\nf = ['10 Hz', '-30 Hz']\nn = [3, 0]";
    let text = changed(&along_x(&format!("{steps}\n{sweep}\n{variables}")), "'100 Hz'", "'100 Hz + f'");
    let mut expected = Vec::new();
    for (tau, f) in [0.0, 0.5e-3, 1e-3].into_iter().flat_map(|tau| [(tau, 10.0), (tau, -30.0)]) {
        for (n, offset) in [(3.0, 0.0), (3.0, 50.0), (0.0, 0.0), (0.0, 50.0)] {
            let (y, x) = (TAU * (100.0 + f + offset) * n * (tau / 2.0 + 0.25e-3)).sin_cos();
            expected.push([tau, f, n, offset, x, y]);
        }
    }
    let table = run(text, "").table();
    assert_eq!(table.header, "tau_s,f_hz,n,offset_hz,Ix,Iy");
    table.assert_rows(expected, 1e-6);
}

#[test]
fn a_range_in_a_step_is_named_after_its_place() {
    for (step, column) in [
        ("{ delay = RANGE }", "step2_delay_s"),
        ("{ repeat = 1, steps = [{ delay = 0 }, { delay = RANGE }] }", "step2_2_delay_s"),
        ("{ together = [{ shape = 'rectangular', rf = 0, duration = RANGE }] }", "step2_1_duration_s"),
    ] {
        let step = step.replace("RANGE", "{ from = '1.5 ms', to = '4 ms', points = 2 }");
        let table = run(along_x(&format!("step = [{{ delay = '1 ms' }}, {step}]")), "").table();
        assert_eq!(table.header, format!("{column},Ix,Iy"));
        table.assert_rows([[1.5e-3, 0.0, 1.0], [4e-3, -1.0, 0.0]], 1e-6);
    }
}

#[test]
fn times_follow_the_end_of_each_increment() {
    let text = along_x("time_points = 2\nvariables.tau = ['2.5 ms', '5 ms']\nstep.delay = 'tau'");
    let expected =
        [[2.5e-3, 0.0, 1.0, 0.0], [2.5e-3, 2.5e-3, 0.0, 1.0], [5e-3, 0.0, 1.0, 0.0], [5e-3, 5e-3, -1.0, 0.0]];
    run(text, "").table().assert_rows(expected, 1e-6);
}

#[test]
fn a_shift_counts_from_the_transmitter_and_other_ppm_are_a_unit() {
    let text = "field = '2 T'\ntransmitter = '3 ppm'\ninitial = 'Ix'\nobserve = ['Ix', 'Iy']\nstep.delay = '1 ms'\n\
        spin = [{ name = 'I', shift = { from = '4 ppm', to = '1 ppm', points = 2 }, offset = '0.25 ppm' }]\n\
        sweep.offset = { from = '-1 ppm', to = '20 Hz', points = 2 }";
    let hertz = 2e-6 * PROTON;
    let row = |shift: f64, offset: f64| {
        let (y, x) = (TAU * ((shift - 3.0 + 0.25) * hertz + offset) * 1e-3).sin_cos();
        [shift, offset, x, y]
    };
    let table = run(text, "").table();
    assert_eq!(table.header, "spin1_shift_ppm,offset_hz,Ix,Iy");
    table.assert_rows([row(4.0, -hertz), row(4.0, 20.0), row(1.0, -hertz), row(1.0, 20.0)], 1e-6);
}

#[test]
fn a_pulse_takes_ppm_and_tesla_of_its_own_nucleus() {
    // 13C has γ/2π = 10.7084 MHz/T. On resonance, the pulse turns z about x.
    let text = "field = '10 T'\ninitial = 'Cz'\nobserve = ['Cz']\n\
        spin = [{ name = 'H' }, { name = 'C', nucleus = '13C', shift = '50 ppm' }]\n\
        step = { shape = 'rectangular', nucleus = '13C', duration = '1 ms', rf = '20 µT', carrier = '50 ppm' }";
    let rf = 10.7084e6 * 20e-6;
    run(text, "").table().assert_rows([[(TAU * rf * 1e-3).cos()]], 2e-6);
    let swept = changed(text, "'20 µT'", "{ from = 0, to = '20 µT', points = 2 }");
    run(swept, "").table().assert_rows([[0.0, 1.0], [rf, (TAU * rf * 1e-3).cos()]], 2e-6);
}

#[test]
fn positions_are_reported_or_averaged_on_each_axis() {
    let step = "step = { delay = '1 ms', gradient = { x = '1 mT/m', y = '0.2 G/cm', z = '-0.003 T/m' } }";
    let space = "sweep.z = { from = 0, to = '2 mm', points = 2 }\nsweep.x = { from = '1 mm', to = '3 mm', points = 2 }\n\
        sample.y = { length = '1 cm', slices = 40 }";
    let turns = PROTON * 2e-3 * 1e-2 * 1e-3;
    let mean = (PI * turns).sin() / (40.0 * (PI * turns / 40.0).sin());
    let row = |x: f64, z: f64| {
        let (sine, cosine) = (TAU * (100.0 + PROTON * (1e-3 * x - 3e-3 * z)) * 1e-3).sin_cos();
        [x, z, mean * cosine, mean * sine]
    };
    let table = run(along_x(&format!("{step}\n{space}")), "").table();
    assert_eq!(table.header, "x_m,z_m,Ix,Iy");
    table.assert_rows([row(1e-3, 0.0), row(1e-3, 2e-3), row(3e-3, 0.0), row(3e-3, 2e-3)], 1e-6);
}

#[test]
fn a_phase_cycle_reaches_pulses_within_repeats() {
    // EXORCYCLE keeps sin²(α/2) of the echo.
    let pulse = "{ shape = 'ideal', flip = '120 deg', phase_cycle = ['x', 'turn/4', '-x', '-y'] }";
    let steps = format!("step = [{{ delay = '1 ms' }}, {{ repeat = 1, steps = [{pulse}, {{ delay = '1 ms' }}] }}]");
    run(along_x(&format!("receiver_cycle = ['x', '-x']\nvariables.turn = '360 deg'\n{steps}")), "")
        .table()
        .assert_rows([[0.75, 0.0]], 1e-6);
}

#[test]
fn the_points_of_a_pulse_hold_the_value_at_their_middle() {
    // One point with the carrier's phase at a quarter turn is a pulse about y.
    let text = "initial = 'Iz'\nobserve = ['Ix', 'Iy']\nspin.name = 'I'\n\
        step = { shape = 'rectangular', duration = '1 ms', flip = '90 deg', carrier = '500 Hz', points = 1, phase_at = 'start' }";
    run(text, "").table().assert_rows([[1.0, 0.0]], 1e-6);
}

#[test]
fn a_declared_system_takes_variables() {
    let text = "initial = 'E_E'\nobserve = ['E_E']\nstep.delay = 'tau'\n\
        variables = { T1 = ['1 s', '2 s'], k = '1/T1', tau = 'T1*T1/(1 s)' }\n\
        system.declaration = 'struct Atom { levels: [G, E], hamiltonian: |w: real| w*E_E, lindblad: |r: real| [(r, G_E)] }'\n\
        system.parameters = { w = 0, r = 'k/2' }";
    run(text, "").table().assert_rows([[1.0, (-0.5_f64).exp()], [2.0, (-1.0_f64).exp()]], 1e-6);
}

#[test]
fn the_pulse_of_a_step_is_tuned_in_place() {
    let steps = "step = [{ shape = 'ideal', flip = '30 deg' }, \
        { repeat = 2, steps = [{ shape = 'rectangular', duration = '10 us', flip = '50 deg' }] }]";
    let plan = "optimize = { objective = 'target-state', target = '-Iy', vary = { pulse = 2, flip = { min = 0, max = '80 deg' } } }";
    let folder = Folder::with_experiment(format!("initial = 'Iz'\nobserve = ['Iy']\nspin.name = 'I'\n{steps}\n{plan}"));
    folder.chirp("optimize experiment.toml --output tuned.toml").succeeds();
    assert!(folder.read("tuned.toml").contains("{ shape = 'ideal', flip = '30 deg' }"));
    folder.chirp("run tuned.toml").table().assert_rows([[-1.0]], 1e-4);
}

#[test]
fn bounds_take_ppm_and_tesla() {
    let text = "field = '3 T'\ninitial = 'Iz'\nobserve = ['Iz']\nspin = { name = 'I', shift = '2 ppm' }\n\
        step = { shape = 'rectangular', duration = '10 ms', rf = '1 uT', carrier = '1.9 ppm' }\n\
        [optimize]\nobjective = 'target-state'\ntarget = '-Iz'\n\
        vary = { pulse = 1, carrier = { min = '1 ppm', max = '3 ppm' }, rf = { min = 0, max = '2 uT' } }";
    let folder = Folder::with_experiment(text);
    folder.chirp("optimize experiment.toml --output tuned.toml").succeeds();
    folder.chirp("run tuned.toml").table().assert_rows([[-1.0]], 1e-4);
}

#[test]
fn the_shares_of_a_run_add_up_to_it() {
    let sampled =
        along_x("sample.z = { length = '1 cm', slices = 7 }\nstep = { delay = '1 ms', gradient.z = '1 mT/m' }");
    let swept = changed(&sampled, "'100 Hz'", "{ from = 0, to = '100 Hz', points = 4 }");
    let with_rows = format!("sweep.rf_scale = {{ from = 0.5, to = 1, points = 5 }}\n{}", example("inept"));
    for (text, most) in [(sampled, 7), (swept, 7), (example("inept"), 3), (with_rows, 5)] {
        let experiment = Experiment::parse(&text).unwrap();
        let whole = experiment.run(&Settings::new()).unwrap();
        let column = whole.columns().next().unwrap();
        let mut rest = whole.values(column).unwrap();
        for index in 0..3 {
            let share = experiment.run(&Settings::new().share(index, 3)).unwrap().values(column).unwrap();
            assert!(share.len() == rest.len() && share.iter().any(|&value| value != 0.0));
            rest.iter_mut().zip(share).for_each(|(rest, value)| *rest -= value);
        }
        assert!(rest.iter().all(|rest| rest.abs() < 2e-6), "{text}");
        assert_eq!(experiment.most_shares(), most);
        assert!(experiment.run(&Settings::new().share(0, most + 1)).is_err());
    }
}
