//! Sweeps, phase cycles and selections, against closed forms.

use std::f64::consts::{PI, TAU};

use crate::support::{HARD_PULSE, changed, example, run};

/// Free precession of a proton that is coupled to a carbon, beside one that is not.
const FREE: &str = r#"initial = "Ax"
observe = ["Ax", "2*Ay*Cz"]
duration = "5 ms"
spin = [{ name = "A" }, { name = "B" }, { name = "C", nucleus = "13C" }]
coupling = [{ spins = ["A", "C"], j = "100 Hz" }]
"#;

#[test]
fn enough_digits_are_printed_for_the_tightest_use() {
    let angle = 37f64.to_radians();
    let table = run(changed(HARD_PULSE, "90 deg", "37 deg"), "--tolerance 1e-12").table();
    table.assert_rows([[0.0, -angle.sin(), angle.cos()]], 1e-12);
}

#[test]
fn a_swept_flip_angle_is_the_outermost_column() {
    let swept = changed(HARD_PULSE, r#""90 deg""#, r#"{ from = 0, to = "180 deg", points = 7 }"#);
    let table = run(swept + "[sweep]\nrf_scale = { from = 0.5, to = 1, points = 2 }", "").table();
    assert_eq!(table.header, "pulse1_flip_deg,rf_scale,Ix,Iy,Iz");
    let row = |flip: f64, scale: f64| {
        [flip, scale, 0.0, -(flip * scale).to_radians().sin(), (flip * scale).to_radians().cos()]
    };
    table.assert_rows((0..7).flat_map(|step| [0.5, 1.0].map(|scale| row(30.0 * f64::from(step), scale))), 1e-6);
}

#[test]
fn a_swept_duration_moves_the_output_times() {
    let swept = changed(HARD_PULSE, r#""10 us""#, r#"{ from = "10 us", to = "20 us", points = 2 }"#);
    let table =
        run(format!("time_points = 3\n{}", changed(&swept, r#"flip = "90 deg""#, r#"rf = "25 kHz""#)), "").table();
    assert_eq!(table.header, "pulse1_duration_s,time_s,Ix,Iy,Iz");
    let row = |duration: f64, time: f64| [duration, time, 0.0, -(TAU * 25e3 * time).sin(), (TAU * 25e3 * time).cos()];
    let rows = [1e-5, 2e-5].into_iter().flat_map(|end| [0.0, 0.5, 1.0].map(|fraction| row(end, end * fraction)));
    table.assert_rows(rows, 1e-6);
}

#[test]
fn a_swept_coupling_changes_the_equations() {
    let table = run(changed(FREE, r#""100 Hz""#, r#"{ from = 0, to = "200 Hz", points = 5 }"#), "").table();
    assert_eq!(table.header, "coupling1_j_hz,Ax,2*Ay*Cz");
    table
        .assert_rows([0.0, 50.0, 100.0, 150.0, 200.0].map(|j| [j, (PI * j * 5e-3).cos(), (PI * j * 5e-3).sin()]), 1e-6);
}

#[test]
fn what_takes_one_value_gets_no_column() {
    let sweep = "[sweep]\nrf_scale = { from = 2, to = 2, points = 1 }";
    let table = run(format!("time_points = 1\n{HARD_PULSE}{sweep}"), "").table();
    assert_eq!(table.header, "Ix,Iy,Iz");
    table.assert_rows([[0.0, 0.0, -1.0]], 1e-6);
}

#[test]
fn max_spins_drops_the_larger_products() {
    let only_ax = changed(FREE, r#", "2*Ay*Cz""#, "");
    run(format!("max_spins = 1\n{only_ax}"), "").table().assert_rows([[1.0]], 1e-6);
    run(format!("max_spins = 2\n{only_ax}"), "").table().assert_rows([[0.0]], 1e-6);
}

#[test]
fn eight_coupled_spins_run_in_full() {
    // Between different nuclei a coupling is IzSz alone, so each neighbour multiplies the signal by cos πJt.
    let nuclei = ["13C", "15N", "19F", "31P", "29Si", "77Se", "195Pt"];
    let neighbour = |(k, nucleus): (u32, &str)| {
        format!("[[spin]]\nname = 'S{k}'\nnucleus = '{nucleus}'\n[[coupling]]\nspins = ['I', 'S{k}']\nj = '{k} Hz'\n")
    };
    let neighbours: String = (1..).zip(nuclei).map(neighbour).collect();
    let text = format!("initial = 'Ix'\nobserve = 'Ix'\nduration = '50 ms'\n[[spin]]\nname = 'I'\n{neighbours}");
    run(text, "").table().assert_rows([[(1..=7).map(|j| (PI * f64::from(j) * 0.05).cos()).product()]], 1e-6);
}

#[test]
fn the_receiver_keeps_what_follows_its_phase() {
    let cycled = |receiver: &str| {
        let text =
            format!("receiver_cycle = {receiver}\n{HARD_PULSE}phase_cycle = [\"x\", \"y\", \"−x\", \"270 deg\"]");
        run(text, "").table()
    };
    cycled(r#"["x", "y", "-x", "-y"]"#).assert_rows([[0.0, -1.0, 0.0]], 1e-6);
    cycled(r#"["x", "-y", "-x", "y"]"#).assert_rows([[0.0, 0.0, 0.0]], 1e-6);
    cycled("0").assert_rows([[0.0, 0.0, 0.0]], 1e-6);
}

#[test]
fn exorcycle_leaves_the_refocused_part() {
    let (rf, duration) = (150f64.to_radians() / 20e-6, 20e-6);
    let rows = (0..201).map(|step| {
        let offset = -20e3 + 200.0 * f64::from(step);
        let effective = rf.hypot(TAU * offset);
        [offset, (rf / effective * (effective * duration / 2.0).sin()).powi(2), 0.0]
    });
    run(example("exorcycle"), "").table().assert_rows(rows, 1e-6);
}

#[test]
fn a_selection_acts_where_it_is_placed() {
    let one_pulse = changed(HARD_PULSE, "90 deg", "60 deg");
    let two_pulses =
        format!("{one_pulse}[[pulse]]\nshape = \"rectangular\"\nduration = \"10 us\"\nflip = \"90 deg\"\n");
    let selected = |keys: &str| run(format!("{two_pulses}[[select]]\n{keys}"), "").table();
    selected("orders = 0\nafter_pulse = 1").assert_rows([[0.0, -0.5, 0.0]], 1e-6);
    selected("orders = [-1, 1]\ntime = \"10 us\"").assert_rows([[0.0, 0.0, -0.75f64.sqrt()]], 1e-6);
    selected("orders = [0]").assert_rows([[0.0, 0.0, -0.75f64.sqrt()]], 1e-6);
}

#[test]
fn selecting_one_sign_of_order_makes_the_results_complex() {
    // −Iy = (i/2)(I⁺ − I⁻), of which −(i/2)I⁻ is kept.
    let table = run(format!("{HARD_PULSE}[[select]]\norders = [-1]"), "").table();
    assert_eq!(table.header, "re(Ix),im(Ix),re(Iy),im(Iy),re(Iz),im(Iz)");
    table.assert_rows([[0.0, -0.5, -0.5, 0.0, 0.0, 0.0]], 1e-6);
}

#[test]
fn the_psyche_sweep_passes_through_the_papers_value() {
    let row = run(example("psyche-flip"), "").table().rows.swap_remove(4);
    assert_eq!(row[0], 20.0);
    assert!((row[1] - 0.028534).abs() < 1e-5, "{row:?}");
}

#[test]
fn parts_without_effect_are_pointed_out() {
    let gradient = "[[gradient]]\nstart = 0\nduration = \"1 ms\"\nspan = \"1 kHz\"";
    run(format!("{HARD_PULSE}{gradient}"), "").succeeds().says("a gradient has no effect");
    let one_point = "[sweep]\nrf_scale = { from = 1, to = 2, points = 1 }";
    run(format!("{HARD_PULSE}{one_point}"), "").succeeds().says("`to` has no effect");
    run(format!("slices = 8\n{HARD_PULSE}"), "").succeeds().says("every slice is the same");
    run(format!("duration = \"1 ms\"\n{HARD_PULSE}start = \"1 s\""), "").succeeds().says("after the run has ended");
}

#[test]
fn a_list_or_one_value_stands_wherever_a_range_does() {
    let tipped = |turns: f64| [0.0, -(turns * TAU).sin(), (turns * TAU).cos()];
    let table = run(format!("sweep = {{ offset = '0 Hz', rf_scale = [1, 0.2, 0.7] }}\n{HARD_PULSE}"), "").table();
    table.assert_rows([1.0, 0.2, 0.7].map(|scale| [&[scale][..], &tipped(scale / 4.0)].concat()), 1e-6);
    let table = run(changed(HARD_PULSE, "\"90 deg\"", "['10 deg', '135 deg']"), "").table();
    table.assert_rows([10.0, 135.0].map(|flip| [&[flip][..], &tipped(flip / 360.0)].concat()), 1e-6);
}
