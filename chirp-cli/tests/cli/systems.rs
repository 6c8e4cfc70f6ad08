//! `[system]` in an experiment, and `chirp bench`.

use std::f64::consts::PI;

use crate::support::{Folder, changed, example, run};

const DECLARATION: &str = "
struct Atom {
    levels: [G, E],
    hamiltonian: |detuning: real, drive: complex| detuning*E_E + (drive*E_G + conj(drive)*G_E)/2,
    lindblad: |decay: real| [(decay, G_E)],
}
";

/// A 90° pulse on the second channel.
fn atom() -> String {
    format!(
        r#"initial = "G_G"
observe = ["E_E"]

[system]
declaration = """{DECLARATION}"""

[system.parameters]
detuning = "offset"
drive = "rf2"
decay = 0

[[pulse]]
shape = "rectangular"
duration = "1 ms"
flip = "90 deg"
channel = 2
"#
    )
}

#[test]
fn a_declared_pair_is_the_molecule_with_its_coupling_in_hertz() {
    let common = "initial = 'Az + Bz'\nobserve = ['Ax', 'By', '2*Ax*Bz']\nslices = 4\n\
        pulse = { shape = 'chirp', duration = '2 ms', bandwidth = '10 kHz', flip = '90 deg' }\n\
        gradient = { start = 0, duration = '2 ms', span = '1 kHz' }\n\
        sweep.offset = { from = '-1 kHz', to = '1 kHz', points = 3 }\n";
    let molecule = "spin = [{ name = 'A' }, { name = 'B', offset = '300 Hz' }]\n\
        coupling = { spins = ['A', 'B'], j = '70 Hz' }";
    let system = "[system]\ndeclaration = 'struct Pair { spins: [A = 1/2, B = 1/2], derive: [wei_norman] }'\n\
        parameters = { offset_a = 'offset', offset_b = 'offset + 300 Hz', rf = 'rf', j_a_b = '70 Hz' }";
    let expected = run(format!("{common}{molecule}"), "--tolerance 1e-8").table();
    for method in ["auto", "wei-norman"] {
        run(format!("{common}{system}"), &format!("--method {method}")).table().assert_matches(&expected, 1e-6);
    }
}

#[test]
fn a_parameter_is_swept_in_its_unit() {
    let decaying = changed(&atom(), "decay = 0", "decay = { from = 0, to = '2 /ms', points = 3 }");
    let decaying = changed(&changed(&decaying, "90 deg", "0 deg"), "\"G_G\"", "\"E_E\"");
    let table = run(&decaying, "--plot decay.svg").table();
    assert_eq!(table.header, "system_decay_per_s,E_E");
    table.assert_rows([0.0, 1e3, 2e3].map(|rate: f64| [rate, (-rate * 1e-3).exp()]), 1e-6);

    let detuned = changed(&atom(), "\"offset\"", "{ from = 0, to = '250 Hz', points = 2 }");
    let table = run(&detuned, "").table();
    assert_eq!(table.header, "system_detuning_hz,E_E");
    table.assert_rows([[0.0, 0.5], [250.0, (PI / 8_f64.sqrt()).sin().powi(2) / 2.0]], 1e-6);
}

#[test]
fn a_system_in_a_file_is_tuned_exported_and_derived() {
    let folder = Folder::new();
    folder.write("in/atom.txt", format!("struct Other {{ spins: [I = 1] }}{DECLARATION}"));
    let experiment = changed(&atom(), &format!("declaration = \"\"\"{DECLARATION}\"\"\""), "file = 'atom.txt'");
    folder.write("in/several.toml", &experiment);
    folder.chirp("run in/several.toml").refuses("2 systems are declared");
    let goal = "[optimize]\nobjective = 'target-state'\ntarget = 'E_E'\n\
        vary = { pulse = 1, flip = { min = '10 deg', max = '270 deg' } }";
    folder.write("in/atom.toml", changed(&experiment, "[system]", "[system]\nname = 'Atom'") + goal);

    folder.chirp("optimize in/atom.toml --output tuned.toml").succeeds();
    folder.chirp("run tuned.toml").table().assert_rows([[1.0]], 1e-4);
    folder.chirp("shape in/atom.toml").succeeds().says("250 Hz");
    assert!(folder.chirp("derive in/atom.toml").succeeds().stdout.contains("rate[1] = decay"));
    folder.chirp("run in/atom.toml --output in/atom.txt").refuses("atom.txt");

    let loaded = chirp_files::Experiment::load(folder.path("in/atom.toml")).unwrap();
    run(loaded.self_contained_text().unwrap(), "").table().assert_rows([[0.5]], 1e-6);
}

#[test]
fn mistakes_are_refused_at_their_lines() {
    for (from, to, words, line) in [
        ("(decay, G_E)", "(decay, g_e)", "did you mean `G_E`", 9),
        ("conj(drive)", "drive", "not Hermitian", 8),
        ("decay = 0", "decay = '-2 /s'", "must not be negative", 13),
        ("decay = 0", "decay = 'offset'", "must be constant", 13),
        ("decay = 0", "", "`decay` has no value", 13),
        ("decay = 0", "decai = 0", "did you mean `decay`", 16),
        ("decay = 0", "decay = '2 /z'", "unknown control `z`", 16),
        ("\"offset\"", "'rf2'", "declared `real`", 14),
        ("channel = 2", "channel = 0", "count from 1", 22),
        ("channel = 2", "channel = 3", "channel 3 drives nothing", 22),
        ("channel = 2", "", "channel 1 drives nothing", 18),
        ("channel = 2", "nucleus = '1H'", "no meaning with `[system]`", 22),
        ("[[pulse]]", "[[spin]]\nname = 'I'\n[[pulse]]", "no meaning with `[system]`", 18),
        ("[\"E_E\"]", "['Iz']", "such as `G_G`", 2),
    ] {
        run(changed(&atom(), from, to), "").refuses(words).says(&format!("experiment.toml:{line}"));
    }
    run(example("chorus") + "channel = 1", "").refuses("no meaning without `[system]`");
    run(atom(), "--method wei-norman").refuses("relaxation is not a propagator");
    let unfelt = changed(&atom(), "\"offset\"", "0") + "[sweep]\noffset = { from = 0, to = '1 kHz', points = 2 }";
    run(unfelt, "").succeeds().says("no parameter has `offset`");
}

#[test]
fn bench_reports_counts_times_and_errors() {
    let folder = Folder::new();
    folder.write("one.txt", "struct One { spins: [I = 1/2], derive: [wei_norman] }");
    let report = folder.chirp("bench one.txt --tolerance 1e-4").succeeds().stdout;
    let rows = |name: &str| -> Vec<Vec<_>> {
        report
            .lines()
            .filter(|line| line.trim().starts_with(name))
            .map(|line| line.split_whitespace().collect())
            .collect()
    };
    // A cross product is three products and three fused ones.
    assert_eq!(rows("liouville")[0][1], "6", "{report}");
    assert!(report.contains("offset_i = offset, rf = rf") && rows("wei-norman").len() == 2, "{report}");
    for method in ["auto", "magnus", "split", "dopri5", "wei-norman"] {
        let row = rows(method).pop().unwrap();
        let error: f64 = row[row.len() - 2].parse().unwrap();
        assert!(error > 0.0 && error < 1e-4, "{report}");
    }
    folder.chirp("bench one.txt --tolerance 5").refuses("must be from");
}

#[test]
fn the_standard_drive_goes_by_what_a_parameter_multiplies() {
    let drive = |text: &str| {
        let system = chirp_core::DeclaredSystem::parse(text).unwrap();
        let drive = chirp_core::bench::StandardDrive::new(&system);
        drive.model().map(|_| drive.to_string()).unwrap()
    };
    assert_eq!(drive(DECLARATION), "detuning = offset, drive = rf, decay = 100 /s");
    let splitting =
        "struct S { spins: [S = 1], hamiltonian: |d: real, b: real, a: real, o: real| d*Sz^2 + b*Sy + a*Sx + o*Sz }";
    assert_eq!(drive(splitting), "d = 700 Hz, b = im(rf), a = re(rf), o = offset");
    let algebra = |hamiltonian: &str| {
        let rules = "[[Z, P] = P, [Z, M] = -M, [P, M] = 2*Z]";
        drive(&format!("struct S {{ basis: [Z, P, M], commutators: {rules}, hamiltonian: {hamiltonian} }}"))
    };
    let in_parts = algebra("|d: real, x: real, y: real, o: real| d*(Z + P + M) + x*(P + M)/2 + y*i*(M - P)/2 + o*Z");
    assert_eq!(in_parts, "d = 700 Hz, x = re(rf), y = im(rf), o = offset");
    assert_eq!(
        algebra("|o: real, d: real, w: complex| o*Z + d*(Z + P + M) + w*M + conj(w)*P"),
        "o = offset, d = 1400 Hz, w = rf"
    );
    let pair = "struct Pair { spins: [A = 1/2, B = 1/2] }";
    assert_eq!(drive(pair), "offset_a = offset, offset_b = offset + 700 Hz, rf = rf, j_a_b = 10 Hz");
}
