//! Declared systems under the standard benchmark, compiled by the macro and derived at run time.

#![allow(missing_docs, reason = "Criterion's macros make public functions")]

use chirp_core::bench::Benchmark;
use chirp_core::{Complex64, Controls, DeclaredSystem, Model, spin_system};
use criterion::{Criterion, criterion_group, criterion_main};

/// Declares systems, and keeps their text.
macro_rules! both_ways {
    ($($declaration:tt)*) => {
        spin_system! { $($declaration)* }
        const TEXT: &str = stringify!($($declaration)*);
    };
}

both_ways! {
    struct OneSpin { spins: [I = 1/2], derive: [wei_norman] }

    struct ZeroField { spins: [S = 1] }

    struct Lambda {
        levels: [G, E, R],
        hamiltonian: |detuning: real, pump: complex|
            detuning*E_E + (pump*E_G + conj(pump)*G_E)/2 + 30000*(E_R + R_E),
        lindblad: |decay: real| [(decay, G_E), (decay/2, R_E)],
    }
}

fn declared(criterion: &mut Criterion) {
    const SPLITTING: f64 = std::f64::consts::TAU * 30e3;
    const DECAY: f64 = 2e4;
    let compiled = [
        Model::new::<OneSpin>(|c| OneSpinParameters { offset_i: c.offset(), rf: c.rf(0) }),
        Model::new::<ZeroField>(|c| ZeroFieldParameters { offset_s: c.offset(), rf: c.rf(0), quadrupole_s: SPLITTING }),
        Model::new::<Lambda>(|c| LambdaParameters { detuning: c.offset(), pump: c.rf(0), decay: DECAY }),
    ];
    let systems = DeclaredSystem::parse_all(TEXT).unwrap();
    for ((system, compiled), third) in systems.iter().zip(compiled).zip([0.0, SPLITTING, DECAY]) {
        let values = |c: &Controls| [c.offset().into(), c.rf(0), Complex64::from(third)];
        let interpreted = system.model(|c| system.parameters().iter().map(|own| own.name()).zip(values(c)));
        for (model, way) in [(compiled, "compiled"), (interpreted, "run time")] {
            Benchmark::new(model.unwrap()).unwrap().register(criterion, &format!("{}, {way}", system.name()));
        }
    }
}

criterion_group!(benches, declared);
criterion_main!(benches);
