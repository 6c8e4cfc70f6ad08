//! Bad input exits with status 2, and a message that names the file, the line and the cause.

use crate::support::{Folder, HARD_PULSE, changed, example, run};

const SOUND: &str = r#"initial = "Pz"
observe = ["Px", "Qz"]
slices = 2
time_points = 2

[sweep]
offset = { from = "-1 kHz", to = "1 kHz", points = 3 }

[[spin]]
name = "P"
t1 = "1 s"
t2 = "0.5 s"

[[spin]]
name = "Q"
offset = "50 Hz"

[[coupling]]
spins = ["P", "Q"]
j = "7 Hz"

[[pulse]]
shape = "chirp"
duration = "1 ms"
bandwidth = "10 kHz"
flip = "90 deg"

[[gradient]]
start = 0
duration = "2 ms"
span = "1 kHz"
"#;

const FLIP: &str = r#"flip = "90 deg""#;
const SPAN: &str = r#"span = "1 kHz""#;

/// Replaces `from` by `to`, and expects the message to show the last line of `to` by its number and its text.
#[track_caller]
fn check(from: &str, to: &str, words: &[&str]) {
    let text = changed(SOUND, from, to);
    let line = text[..SOUND.find(from).unwrap() + to.len()].lines().count();
    let outcome = run(&text, "").refuses(&format!("experiment.toml:{line}:"));
    let outcome = outcome.says(text.lines().nth(line - 1).unwrap());
    words.iter().fold(outcome, |outcome, words| outcome.says(words));
}

/// Adds lines after `anchor`.
#[track_caller]
fn check_added(anchor: &str, lines: &str, words: &[&str]) {
    check(anchor, &format!("{anchor}\n{lines}"), words);
}

#[test]
fn the_file_that_the_others_damage_is_sound() {
    assert_eq!(run(SOUND, "").table().header, "offset_hz,time_s,Px,Qz");
}

#[test]
fn misspellings_get_a_suggestion() {
    check("bandwidth", "bandwith", &["unknown key `bandwith`", "did you mean `bandwidth`?"]);
    check("observe", "Observe", &["did you mean `observe`?"]);
    check("[[pulse]]", "[[pulses]]", &["did you mean `pulse`?"]);
    check("points = 3", "pionts = 3", &["did you mean `points`?"]);
    check(r#""chirp""#, r#""chrip""#, &["unknown shape `chrip`", "did you mean `chirp`?"]);
    check(r#""Qz""#, r#""qz""#, &["`qz`", "`Qz`"]);
    check(r#""Pz""#, r#""Pz + Pzz""#, &["`Pzz`", "`Pz`"]);
    check_added(r#"name = "Q""#, r#"nucleus = "12C""#, &["did you mean 13C?"]);
}

#[test]
fn operators_in_another_notation_are_shown_ours() {
    for operator in ["Q+", "2PxQz", "√2·Qz", "Px, Qz"] {
        check("Qz", operator, &[&format!("in the operator `{operator}`"), "`Ip` and `Im`; combine them as in"]);
    }
}

#[test]
fn misplaced_keys_are_told_where_to_go() {
    check_added(SPAN, "slices = 4", &["move it to the top of the file"]);
    check_added("[sweep]", "flip = { from = 0, to = 0, points = 1 }", &["write the range in place of its value"]);
}

#[test]
fn missing_wrong_and_ambiguous_units() {
    check(r#""10 kHz""#, "10000", &["`10000` has no unit", "`rad/s`"]);
    check("10 kHz", "10000", &["`10000` has no unit"]);
    check("10 kHz", "10 ms", &["is a time, but a frequency is needed"]);
    check("50 Hz", "3 ppm", &["a value in ppm needs the field"]);
    check("10 kHz", "10 mhz", &["millihertz or megahertz"]);
    check("10 kHz", "1,250 Hz", &["`1,250` is ambiguous", "decimals or thousands"]);
    check(r#""10 kHz""#, "10 kHz", &["invalid TOML", "go in quotes"]);
}

#[test]
fn numbers_that_are_not_finite() {
    check("10 kHz", "NaN kHz", &["finite number"]);
    check("10 kHz", "1e999 Hz", &["not a finite number"]);
    check(FLIP, "q = nan", &["`NaN` is not a finite number"]);
    check(FLIP, "q = inf", &["`inf` is not a finite number"]);
}

#[test]
fn durations_that_are_not_positive() {
    check(r#""1 ms""#, "0", &["`duration` must be positive"]);
    check("1 ms", "-1 ms", &["`duration` must be positive"]);
    check("2 ms", "0 ms", &["`duration` must be positive"]);
    check_added("slices = 2", r#"duration = "-1 s""#, &["`duration` must be positive"]);
    check(r#""1 ms""#, r#"{ from = "1 ms", to = 0, points = 3 }"#, &["`duration` must be positive"]);
}

#[test]
fn impossible_pulses() {
    check_added(FLIP, "n = 41", &["must be even", "41"]);
    check_added(FLIP, "n = 2.5", &["even number, not 2.5"]);
    check(FLIP, &format!("rf = \"1 kHz\"\n{FLIP}"), &["`flip` and `rf` both set the amplitude"]);
    check("90 deg", "180 deg", &["below 180°", "`q`"]);
    check_added(FLIP, r#"nucleus = "13C""#, &["13C is absent"]);
    check_added(FLIP, "start = 0\ndelay = 0", &["both place the pulse"]);
    check_added(FLIP, r#"delay = "-1 ms""#, &["before time 0"]);
}

#[test]
fn keys_that_would_be_ignored() {
    check_added(FLIP, "ramp = 0.1", &["`ramp` has no effect"]);
    check_added(FLIP, "envelope = \"quarter-sine\"\nramp = 0.1\nn = 4", &["`n` has no effect"]);
    check_added(FLIP, r#"file = "sinc.csv""#, &["`file` has no effect"]);
    check_added(FLIP, "beta = 5", &["`beta` is for a sech pulse"]);
    run(format!("{HARD_PULSE}bandwidth = \"1 kHz\""), "").refuses("`bandwidth` has no effect");
}

#[test]
fn impossible_molecules() {
    check("0.5 s", "2.1 s", &["cannot exceed 2·T1"]);
    check_added(r#"offset = "50 Hz""#, "[[spin]]\nname = \"P\"", &["repeated"]);
    check_added(r#"offset = "50 Hz""#, "[[spin]]\nname = \"2 R\"", &["`name`"]);
    check_added(SPAN, "[[coupling]]\nj = \"3 Hz\"\nspins = [\"Q\", \"P\"]", &["repeated coupling"]);
    check(r#"["P", "Q"]"#, r#"["P", "R"]"#, &["not one of the spins"]);
    check(r#"["P", "Q"]"#, r#"["P"]"#, &["must name two spins"]);
    check_added(r#"name = "Q""#, r#"spin = "2/3""#, &["multiple of 1/2"]);
}

#[test]
fn counts_that_are_zero_or_not_counts() {
    check("points = 3", "points = 0", &["`points` must be"]);
    check("time_points = 2", "time_points = 0", &["`time_points` must be"]);
    check("slices = 2", "slices = 0", &["`slices` must be"]);
    check("slices = 2", "slices = -2", &["`slices` must be positive"]);
    check("slices = 2", "slices = 2.5", &["must be a whole number"]);
    check("slices = 2", "slices = true", &["must be a number"]);
}

#[test]
fn impossible_cycles_selections_and_sweeps() {
    check_added(FLIP, "phase_cycle = []", &["`phase_cycle` is empty"]);
    check_added(FLIP, "phase_cycle = [0, 2]", &["`2` has no unit"]);
    check_added(SPAN, "[[select]]\norders = 0\nafter_pulse = 2", &["there is no pulse 2"]);
    check_added(SPAN, "[[select]]\norders = 0\ntime = \"1 s\"", &["after the end"]);
    let range = "{ from = 0, to = 0, points = 2 }";
    check_added(FLIP, &format!("phase = {range}\ncarrier = {range}"), &["a second quantity is swept"]);
    let uneven = format!("receiver_cycle = [0, 0]\n{HARD_PULSE}phase_cycle = [0, 0, 0]");
    run(uneven, "").refuses("2 phases do not fit a cycle of 3 steps").says("experiment.toml:1:");
}

#[test]
fn missing_parts() {
    run(changed(SOUND, FLIP, ""), "").refuses("`rf`, `q` or `flip`").says("[[pulse]]");
    run(changed(SOUND, SPAN, ""), "").refuses("`gradient` needs `span`").says("[[gradient]]");
    run(changed(SOUND, "initial", "# initial"), "").refuses("needs `initial`").says("experiment.toml");
    run("", "").refuses("needs a `[[spin]]`");
    Folder::new().chirp("run absent.toml").refuses("cannot read absent.toml");
}

#[test]
fn sizes_past_the_limits() {
    check("points = 3", "points = 1e12", &["`points`", "100000000"]);
    check("points = 3", "points = 90_000_000", &["too large", "limit"]);
    check("time_points = 2", "time_points = 1e9", &["past the limit of 10000000"]);
    check(r#""7 Hz""#, "{ from = 0, to = 0, points = 1e6 }", &["limited to 100000 points"]);
    run(changed(&example("chorus"), "500 us", "500000 s"), "").refuses("budget of 100000000 steps");
    let swept = changed(HARD_PULSE, r#""90 deg""#, "{ from = 0, to = 0, points = 1000 }");
    run(format!("slices = 1e8\n{swept}"), "").refuses("100000000000 members, past the limit").says("slices = 1e8");
    let cycle = |steps| format!("receiver_cycle = [{}]\n{HARD_PULSE}", "0,".repeat(steps));
    run(cycle(4097), "").refuses("limited to 4096 steps");
    let pulse = &HARD_PULSE[HARD_PULSE.find("[[pulse]]").unwrap()..];
    run(cycle(4096) + &pulse.repeat(299), "").refuses("4096 steps of 300 pulses pass the limit");
    run(changed(SOUND, "Pz", &format!("{}Pz{}", "(".repeat(50_000), ")".repeat(50_000))), "").refuses("nest");
    run(format!("observe = {}", "[".repeat(50_000)), "").refuses("invalid TOML");
    run("#".repeat(3 << 20), "").refuses("larger than the limit of 2 MiB");
}

#[test]
fn a_system_too_large_for_memory() {
    let spin = |k: u32| format!("[[spin]]\nname = \"S{k}\"\n[[coupling]]\nspins = [\"I\", \"S{k}\"]\nj = \"7 Hz\"\n");
    let text = HARD_PULSE.to_owned() + &(0..20).map(spin).collect::<String>();
    run(text, "").refuses("GB of memory").says("`max_spins`");
    let text = HARD_PULSE.to_owned() + &(0..999).map(spin).collect::<String>();
    run(text, "").refuses("over 1e300 operators");
}

#[test]
fn bad_options() {
    run(HARD_PULSE, "--tolerance 0").refuses("`tolerance` must be from");
    run(HARD_PULSE, "--tolerance nan").refuses("not a finite number");
    run(HARD_PULSE, "--threads 0").refuses("--threads");
    run(HARD_PULSE, "--method dopri").refuses("dopri5");
    run(HARD_PULSE, "--plot profile.pdf").refuses("`.svg` or `.png`");
}

#[test]
fn a_numerical_failure_has_another_status() {
    let outcome = run(example("chorus"), "--tolerance 1e-13").says("out of reach").says("experiment.toml");
    assert_eq!((outcome.status, outcome.stdout.as_str()), (Some(1), ""));
}
