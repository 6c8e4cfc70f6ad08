//! The examples against stored answers, which come from dense Hilbert-space integration and are good to 1e-9.

use crate::support::{Table, example, repository_file, run};

fn check(name: &str, options: &str, bound: f64) {
    let answer = Table::parse(&repository_file(&format!("chirp-cli/tests/answers/{name}.csv")));
    run(example(name), options).says("estimated error").table().assert_matches(&answer, bound);
}

/// For each example, a test by default, at a tight tolerance, and under each method. Wei-Norman either applies, or
/// gives the reason why not.
macro_rules! examples {
    ($($name:ident $(except wei_norman: $reason:literal)?,)*) => {$(
        mod $name {
            fn name() -> String {
                stringify!($name).replace('_', "-")
            }

            #[test]
            fn by_default() {
                super::check(&name(), "", 1e-6);
            }

            #[test]
            fn at_a_tight_tolerance() {
                super::check(&name(), "--tolerance 1e-8", 1e-8);
            }

            #[test]
            fn by_dopri5() {
                super::check(&name(), "--method dopri5", 1e-6);
            }

            #[test]
            fn by_magnus() {
                super::check(&name(), "--method magnus", 1e-6);
            }

            #[test]
            fn by_split() {
                super::check(&name(), "--method split", 1e-6);
            }

            #[test]
            fn by_wei_norman() {
                match [$($reason)?].first().copied() {
                    None => super::check(&name(), "--method wei-norman", 1e-6),
                    Some(reason) => drop(super::run(super::example(&name()), "--method wei-norman").refuses(reason)),
                }
            }
        }
    )*};
}

examples! {
    chorus,
    chorus_corrected,
    composite,
    four_spins except wei_norman: "255 operators",
    gimbal_lock,
    heteronuclear except wei_norman: "63 operators",
    late_pulse,
    psyche,
    sech_relaxation except wei_norman: "relaxation",
    six_spins except wei_norman: "4095 operators",
    spin_one except wei_norman: "35 operators",
    zq_filter,
}

#[test]
fn the_number_of_threads_does_not_change_a_digit() {
    for name in ["chorus-corrected", "zq-filter"] {
        let [one, three] = [1, 3].map(|threads| run(example(name), &format!("--threads {threads}")).succeeds().stdout);
        assert_eq!(one, three);
    }
}
