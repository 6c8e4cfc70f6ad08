//! Generated and run-time kernels, reduced bases, and the fast paths that a user's declaration gets.

use std::f64::consts::TAU;

use chirp_core::{
    Axis, Ensemble, Method, Model, Molecule, Pulse, Sequence, Simulation, Solution, Spin, System, spin_system,
};

use crate::oracle::NAMES;
use crate::systems::{Three, chorus, distance, one_spin};

spin_system! {
    struct Five { spins: [A = 1/2, B = 1/2, C = 1/2, D = 1/2, E = 1/2], couplings: [[A, B], [B, C], [C, D], [D, E]] }
}

spin_system! {
    struct FiveByPairs {
        spins: [A = 1/2, B = 1/2, C = 1/2, D = 1/2, E = 1/2],
        couplings: [[A, B], [B, C], [C, D], [D, E]],
        max_spins: 2,
    }
}

fn chain(names: &[String]) -> Molecule {
    let spin = |(k, name): (usize, &String)| Spin::new(name).offset_hz(40.0 * (k * k % 7) as f64 - 100.0);
    let molecule = names.iter().enumerate().map(spin).try_fold(Molecule::new(), Molecule::spin).unwrap();
    names.windows(2).try_fold(molecule, |molecule, pair| molecule.coupling(&pair[0], &pair[1], 12.0)).unwrap()
}

fn lettered(spins: usize) -> Molecule {
    chain(&NAMES[..spins].iter().map(ToString::to_string).collect::<Vec<_>>())
}

fn excite(model: &Model, method: Method) -> Solution {
    let sequence = Sequence::new().pulse(Pulse::chirp(20e-3, 1e3).flip(1.5).build().unwrap()).duration(30e-3).unwrap();
    let simulation = Simulation::new(model, &sequence).initial("Az + Cz").observe(["Ax", "Cy", "2*Bz*Cx"]);
    simulation.method(method).tolerance(1e-8).run().unwrap()
}

#[test]
fn generated_and_run_time_kernels_agree() {
    let pairs = [
        (lettered(3).model_as::<Three>(), lettered(3).model()),
        (lettered(5).model_as::<Five>(), lettered(5).model()),
        (lettered(5).model_as::<FiveByPairs>(), lettered(5).max_spins(2).unwrap().model()),
    ];
    for (generated, derived) in pairs.map(|(generated, derived)| (generated.unwrap(), derived.unwrap())) {
        assert!(distance(&excite(&generated, Method::Auto), &excite(&derived, Method::Auto)) < 1e-8);
        assert!(distance(&excite(&generated, Method::Dopri5), &excite(&derived, Method::Auto)) < 2e-8);
    }
}

#[test]
fn a_restricted_basis_converges_to_the_full_one() {
    let full = excite(&lettered(5).model().unwrap(), Method::Auto);
    let errors = [1, 2, 3, 4, 5]
        .map(|k| distance(&full, &excite(&lettered(5).max_spins(k).unwrap().model().unwrap(), Method::Auto)));
    assert!(errors[0] > 1e-2 && errors[2] < 1e-3 && errors[4] < 1e-12, "{errors:?}");
    assert!(errors.windows(2).all(|pair| pair[1] < pair[0]), "{errors:?}");
}

#[test]
fn twelve_spins_run_with_products_of_three() {
    let names: Vec<_> = NAMES.iter().map(ToString::to_string).chain((6..12).map(|k| format!("S{k}"))).collect();
    let [long, short] =
        [12, 8].map(|spins| excite(&chain(&names[..spins]).max_spins(3).unwrap().model().unwrap(), Method::Auto));
    // In 30 ms, nothing from five couplings away comes back.
    assert!(distance(&long, &short) < 1e-6 && long.values(0, 0)[2].norm() > 1e-2);
}

#[test]
fn the_reachable_basis_gives_the_full_result() {
    macro_rules! observed {
        ($name:ident, $parameters:ident, $($reach:tt)*) => {{
            spin_system! {
                struct $name {
                    spins: [A = 1/2, B = 1/2, C = 1/2],
                    hamiltonian: |x: real, y: real, w: real| x*Ax + y*Ay + w*Az + 900*Bz + 90*Az*Bz + 60*Bz*Cz + 50*Az*Cz,
                    $($reach)*
                }
            }
            let model = Model::new::<$name>(|c| $parameters { x: c.rf(0).re, y: c.rf(0).im, w: c.offset() + 300.0 }).unwrap();
            let sequence = Sequence::new().pulse(Pulse::chirp(20e-3, 1e3).flip(1.5).build().unwrap());
            let simulation = Simulation::new(&model, &sequence).initial("Az").observe(["Ax", "Ay*Bz*Cz", "Bx"]);
            ($name::DIMENSION, simulation.tolerance(1e-9).run().unwrap())
        }};
    }
    let (full, reachable) =
        (observed!(Full, FullParameters,), observed!(Reached, ReachedParameters, reachable_from: [Az]));
    assert_eq!((full.0, reachable.0), (63, 12));
    assert!(distance(&full.1, &reachable.1) < 2e-9 && full.1.values(0, 0)[1].norm() > 1e-2);
}

/// The budget is too small for anything but the closed-form steps.
#[test]
fn su2_is_recognised_however_it_is_written() {
    spin_system! {
        struct Shuffled {
            basis: [W, V, U],
            commutators: [[U, V] = 2*i*W, [V, W] = 2*i*U, [W, U] = 2*i*V],
            hamiltonian: |x: real, y: real, z: real| (x*U + y*V + z*W)/2,
        }
    }
    spin_system! {
        struct Ladder {
            basis: [P, Z, M],
            commutators: [[Z, P] = P, [Z, M] = -M, [P, M] = 2*Z],
            hamiltonian: |beta: complex, omega: real| beta*M + conj(beta)*P + omega*Z,
        }
    }
    let shuffled =
        Model::new::<Shuffled>(|c| ShuffledParameters { x: c.rf(0).re, y: c.rf(0).im, z: c.offset() + TAU * 1e3 });
    let ladder = Model::new::<Ladder>(|c| LadderParameters { beta: c.rf(0) / 2.0, omega: c.offset() + TAU * 1e3 });
    let (sequence, offsets) = (chorus(), Ensemble::new().offsets_hz(Axis::linear(-1e5, 1e5, 200).unwrap()));
    let run = |model: &Model, initial: &str, observed: [&str; 2], method| {
        let simulation = Simulation::new(model, &sequence).initial(initial).observe(observed).ensemble(offsets.clone());
        simulation.method(method).step_budget(if method == Method::Auto { 15_000 } else { 1_000_000 }).run().unwrap()
    };
    let expected = run(&one_spin(1e3), "Iz", ["Ix", "Iy"], Method::Dopri5);
    assert!(distance(&run(&shuffled.unwrap(), "W", ["U", "V"], Method::Auto), &expected) < 2e-6);
    assert!(distance(&run(&ladder.unwrap(), "Z", ["(P + M)/2", "(P - M)/(2*i)"], Method::Auto), &expected) < 2e-6);
}
