//! The examples against stored answers, which are good to 1e-9. `../answers/dense_answers.py` makes them.

use crate::support::{Folder, Table, example, repository, repository_file, run};

fn check(name: &str, options: &str, bound: f64) {
    let [name, options] = [name, options].map(|identifier| identifier.replace('_', "-"));
    let answer = Table::parse(&repository_file(&format!("chirp-cli/tests/answers/{name}.csv")));
    // An experiment that lies beside its answer stands in for the example.
    let beside = format!("chirp-cli/tests/answers/{name}.toml");
    let folder = Folder::with_experiment(if repository().join(&beside).exists() {
        repository_file(&beside)
    } else {
        example(&name)
    });
    folder.write("goia-wurst.csv", repository_file("examples/goia-wurst.csv"));
    folder
        .chirp(&format!("run experiment.toml {options}"))
        .says("estimated error")
        .table()
        .assert_matches(&answer, bound);
}

/// For each example, a test by default, at a tight tolerance, and under each listed method.
macro_rules! examples {
    ($($name:ident: $($method:ident)*,)*) => {$(
        mod $name {
            #[test]
            fn by_default() {
                super::check(stringify!($name), "", 1e-6);
            }

            #[test]
            fn at_a_tight_tolerance() {
                super::check(stringify!($name), "--tolerance 1e-8", 1e-8);
            }

            $(
                #[test]
                fn $method() {
                    super::check(stringify!($name), concat!("--method ", stringify!($method)), 1e-6);
                }
            )*
        }
    )*};
}

// The largest systems leave out the methods that would take minutes over them.
examples! {
    chorus: dopri5 magnus split wei_norman,
    chorus_corrected: dopri5 magnus split wei_norman,
    composite: dopri5 magnus split wei_norman,
    cross_drive: dopri5 magnus,
    cross_relaxation: dopri5 magnus split,
    four_spins: dopri5 split,
    gimbal_lock: dopri5 magnus split wei_norman,
    heteronuclear: dopri5 magnus split,
    inept: dopri5,
    late_pulse: dopri5 magnus split wei_norman,
    psyche: dopri5 magnus split wei_norman,
    psyche_spectrum:,
    pulse_acquire: dopri5,
    saturation_train: dopri5 magnus,
    sech_relaxation: dopri5 magnus split,
    six_spins: split,
    slaser_lactate:,
    slice_profile: dopri5 magnus,
    spin_one: dopri5 magnus split,
    stirap: dopri5 magnus,
    transmon: dopri5 magnus,
    zero_field: dopri5 magnus split,
    wurst_cpmg:,
    zq_filter: dopri5 magnus split wei_norman,
}

#[test]
fn wei_norman_says_why_it_does_not_apply() {
    for (name, reason) in
        [("sech-relaxation", "relaxation is not"), ("four-spins", "255 operators"), ("spin-one", "35 operators")]
    {
        run(example(name), "--method wei-norman").refuses(reason).says("one or two spins-1/2");
    }
}

#[test]
fn the_number_of_threads_does_not_change_a_digit() {
    for name in ["chorus-corrected", "zq-filter"] {
        let [one, three] = [1, 3].map(|threads| run(example(name), &format!("--threads {threads}")).succeeds().stdout);
        assert_eq!(one, three);
    }
}
