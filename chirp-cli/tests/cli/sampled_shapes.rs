//! Points of a shape that share their coupling steps, against Runge-Kutta steps through every point.

use crate::support::{Folder, run};

const PROTON_AND_CARBON: &str = "initial = 'Ax'
observe = ['Ax', 'Ay', 'Bz']
spin = [{ name = 'A', offset = '1601 Hz' }, { name = 'B', nucleus = '13C', offset = '403 Hz' }]
coupling = { spins = ['A', 'B'], j = '35 Hz' }
";

const TWO_PROTONS: &str = "initial = 'Az + Bz'
observe = ['Ax', 'Ay', 'Bz']
spin = [{ name = 'A', offset = '1569 Hz' }, { name = 'B', offset = '-1399 Hz' }]
coupling = { spins = ['A', 'B'], j = '140 Hz' }
";

fn assert_splitting_is_within(tolerance: f64, text: &str) {
    let split = run(text, &format!("--method split --tolerance {tolerance:e}")).table();
    split.assert_matches(&run(text, "--method dop853 --tolerance 1e-10").table(), tolerance);
}

#[test]
fn steps_that_divide_the_points_do_not_see_their_ripple() {
    let step = "[[step]]
nucleus = '13C'
shape = 'gaussian'
points = 256
duration = '2 ms'
rf = '2 kHz'
phase = '98 deg'
carrier = '1181 Hz'";
    assert_splitting_is_within(1e-6, &format!("{PROTON_AND_CARBON}{step}"));
}

#[test]
fn steps_of_relaxation_do_not_see_the_ripple() {
    let text = "initial = 'Az'
observe = ['Ax', 'Ay', 'Az']
spin = [{ name = 'A', offset = '-537 Hz', t1 = '1 s', t2 = '2 ms' }]
step = [{ shape = 'rectangular', points = 256, duration = '2 ms', rf = '2 kHz', carrier = '-1 kHz' }]";
    assert_splitting_is_within(1e-6, text);
}

#[test]
fn the_end_of_a_pulse_is_not_moved_to_that_of_a_step() {
    let steps = "step = [
    { shape = 'rectangular', points = 256, duration = '2 ms', rf = '2 kHz', phase = '353 deg' },
    { delay = '100 us' },
]";
    assert_splitting_is_within(1e-7, &format!("{TWO_PROTONS}{steps}"));
}

#[test]
fn a_jump_within_a_shape_is_not_moved_to_the_end_of_a_step() {
    let step = "step = [{ nucleus = '13C', shape = 'file', file = 'jump.csv', duration = '1 ms', rf = '2 kHz' }]";
    let folder = Folder::with_experiment(format!("{PROTON_AND_CARBON}{step}"));
    let phases = (0..1000).map(|point| f64::from(point) / 10.0 + if point < 240 { 0.0 } else { 90.0 });
    let rows: Vec<_> = phases.map(|phase| format!("100,{phase}\n")).collect();
    folder.write("jump.csv", format!("amplitude,phase\n{}", rows.concat()));
    let table = |options: &str| folder.chirp(&format!("run experiment.toml {options}")).table();
    table("--method split").assert_matches(&table("--method dop853 --tolerance 1e-10"), 1e-6);
}

#[test]
fn a_lucky_early_pass_over_a_sampled_shape_does_not_end_the_run() {
    let text = "initial = 'Ax'
observe = ['Ax', 'Ay', 'Bz']
spin = [{ name = 'A', offset = '164 Hz' }, { name = 'B', nucleus = '13C' }]
coupling = { spins = ['A', 'B'], j = '-900 Hz' }
sample.z = { length = '1 cm', slices = 5 }
[[step]]
shape = 'saltire'
bandwidth = '8 kHz'
duration = '50 us'
rf = '2 kHz'
phase = '11 deg'
carrier = '-1318 Hz'
phase_at = 'zero'
[[step]]
together = [
    { shape = 'gaussian', points = 40, duration = '300 us', rf = '2 kHz', phase = '159 deg' },
    { nucleus = '13C', shape = 'rectangular', points = 3, duration = '1 ms', rf = '2 kHz', phase = '224 deg' },
]
[[step]]
nucleus = '13C'
shape = 'sech'
bandwidth = '-6 kHz'
duration = '1 ms'
rf = '2 kHz'
phase = '64 deg'
gradient = { z = '-8 mT/m' }";
    assert_splitting_is_within(1e-6, text);
}
