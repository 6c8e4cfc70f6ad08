//! Compact algebras that are declared by their commutators alone, against the matrices that those came from.

use std::f64::consts::{PI, TAU};

use chirp_core::nalgebra::DVector;
use chirp_core::{Axis, Complex64, DeclaredSystem, Ensemble, Envelope, Method, Pulse, Sequence, Simulation, Solution};
use fastrand::Rng;
use rayon::prelude::*;

use crate::oracle::{Matrix, integrate};

const TOLERANCE: f64 = 1e-7;

fn unit(size: usize, row: usize, column: usize) -> Matrix {
    Matrix::from_fn(size, size, |r, c| f64::from((r, c) == (row, column)).into())
}

fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..row).map(move |column| (row, column)))
}

fn so(size: usize) -> Vec<Matrix> {
    pairs(size).map(|(a, b)| (unit(size, a, b) - unit(size, b, a)) * Complex64::I).collect()
}

fn symmetric(size: usize) -> impl Iterator<Item = Matrix> {
    pairs(size).map(move |(a, b)| unit(size, a, b) + unit(size, b, a)).chain((0..size).map(move |a| unit(size, a, a)))
}

fn u(size: usize) -> Vec<Matrix> {
    so(size).into_iter().chain(symmetric(size)).collect()
}

/// On 2·`size` levels.
fn sp(size: usize) -> Vec<Matrix> {
    let pauli = [so(2).remove(0), unit(2, 0, 1) + unit(2, 1, 0), unit(2, 0, 0) - unit(2, 1, 1)];
    let with_pauli = symmetric(size).flat_map(|own| pauli.each_ref().map(|pauli| own.kronecker(pauli)));
    so(size).iter().map(|own| own.kronecker(&Matrix::identity(2, 2))).chain(with_pauli).collect()
}

/// The rotations that keep the product of the octonions: for each axis, differences among its three planes.
fn g2() -> Vec<Matrix> {
    let plane = |a: usize, b: usize| (unit(7, a % 7, b % 7) - unit(7, b % 7, a % 7)) * Complex64::I;
    (0..7).flat_map(|k| [plane(k + 2, k + 6), plane(k + 4, k + 5)].map(|other| plane(k + 1, k + 3) - other)).collect()
}

fn sum(first: Vec<Matrix>, second: Vec<Matrix>) -> Vec<Matrix> {
    let (start, size) = (first[0].nrows(), first[0].nrows() + second[0].nrows());
    let placed = |start: usize, own: Matrix| {
        let mut whole = Matrix::zeros(size, size);
        whole.view_mut((start, start), own.shape()).copy_from(&own);
        whole
    };
    first.into_iter().map(|own| placed(0, own)).chain(second.into_iter().map(|own| placed(start, own))).collect()
}

/// The coefficients of a matrix in a basis that need not be orthogonal.
fn coordinates(basis: &[Matrix]) -> impl Fn(&Matrix) -> DVector<f64> {
    let inverse = Matrix::from_fn(basis.len(), basis.len(), |a, b| basis[a].dotc(&basis[b])).try_inverse().unwrap();
    move |matrix| (&inverse * DVector::from_fn(basis.len(), |a, _| basis[a].dotc(matrix))).map(|own| own.re)
}

/// Of whole numbers.
fn sum_text(coefficients: &DVector<f64>) -> String {
    assert!(coefficients.iter().all(|own| (own - own.round()).abs() < 1e-3));
    let terms = coefficients.iter().enumerate().filter(|(_, own)| own.abs() > 0.5);
    terms.fold("0*X0".to_owned(), |text, (index, own)| format!("{text} + ({})*X{index}", own.round()))
}

/// Runs a random Hamiltonian by `magnus`, where each of the first operators takes `skew` times the next one in.
fn check(name: &str, mut basis: Vec<Matrix>, skew: f64) -> Solution {
    let (random, size) = (&mut Rng::with_seed(basis.len() as u64), basis.len());
    random.shuffle(&mut basis);
    let plain = basis.clone();
    (0..size.min(6) - 1).for_each(|k| basis[k] = &basis[k] + basis[k + 1].scale(skew));
    let matrix = |own: &DVector<f64>| basis.iter().zip(own).map(|(m, &c)| m.scale(c)).reduce(|a, b| a + b).unwrap();
    let coordinates = coordinates(&basis);
    let rule = |(a, b): (usize, usize)| {
        let bracket = (&basis[a] * &basis[b] - &basis[b] * &basis[a]) * -Complex64::I;
        format!("[X{a}, X{b}] = i*({})", sum_text(&coordinates(&bracket)))
    };
    let mut operator = || plain.iter().map(|own| own.scale(random.i32(-1..=1).into())).reduce(|a, b| a + b).unwrap();
    let [still, offset, x, y, initial] = [(); 5].map(|()| coordinates(&operator()).map(f64::round));
    let text = format!(
        "struct Own {{ basis: [{}], commutators: [{}], hamiltonian: |o: real, w: complex| {} + o*({}) + re(w)*({}) + im(w)*({}) }}",
        (0..size).map(|index| format!("X{index}")).collect::<Vec<_>>().join(", "),
        pairs(size).map(rule).collect::<Vec<_>>().join(", "),
        sum_text(&still),
        sum_text(&offset),
        sum_text(&x),
        sum_text(&y),
    );
    let model = DeclaredSystem::parse(&text).unwrap().model(|c| [("o", c.offset().into()), ("w", c.rf(0))]).unwrap();
    let sequence =
        Sequence::new().pulse(Pulse::chirp(1.0, 3.0).envelope(Envelope::Wurst { n: 2.0 }).rf_hz(0.3).build().unwrap());
    let ensemble = Ensemble::new().offsets_hz(Axis::linear(-0.2, 0.2, 101).unwrap());
    let initial = initial.unscale(matrix(&initial).norm());
    let simulation = Simulation::new(&model, &sequence).initial_state(initial.map(Complex64::from)).ensemble(ensemble);
    let solution = simulation.method(Method::Magnus).tolerance(TOLERANCE).run().unwrap();

    let [still, offset, x, y] = [&still, &offset, &x, &y].map(matrix);
    for (row, offset_hz) in [(0, -0.2), (75, 0.1)] {
        let slope = |time: f64, unitary: &Matrix| {
            let field = Complex64::from_polar(TAU * 0.3 * (PI * time).sin().powi(2), PI * 3.0 * (time - 0.5).powi(2));
            (&still + offset.scale(TAU * offset_hz) + x.scale(field.re) + y.scale(field.im)) * unitary * -Complex64::I
        };
        let unitary = integrate(slope, Matrix::identity(x.nrows(), x.nrows()), 0.0, 1.0, 0.02);
        let expected = coordinates(&(&unitary * matrix(&initial) * unitary.adjoint()));
        let error = solution.values(row, 0).iter().zip(&expected).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
        assert!(error <= TOLERANCE, "{name} is off by {error:e} in {text}");
    }
    solution
}

#[test]
fn every_family_takes_magnus_steps_on_its_smallest_matrices() {
    let algebras = [
        ("so(3)", so(3)),
        ("so(4)", so(4)),
        ("u(3)", u(3)),
        ("u(2) + u(3)", sum(u(2), u(3))),
        ("u(5)", u(5)),
        ("g2", g2()),
        ("sp(3)", sp(3)),
        ("so(7)", so(7)),
        ("so(8)", so(8)),
        // Only their spinors fit in eight levels.
        ("so(5) + so(6)", sum(so(5), so(6))),
    ];
    algebras
        .into_par_iter()
        .for_each(|(name, basis)| assert_eq!(check(name, basis, -1.0).method(), Method::Magnus, "{name}"));
}

#[test]
fn an_algebra_with_no_small_matrices_is_stepped_as_a_state() {
    assert_eq!(check("so(7) + so(3)", sum(so(7), so(3)), -1.0).method(), Method::Dop853);
}

#[test]
fn a_basis_far_from_orthogonal_takes_about_the_steps_of_an_orthogonal_one() {
    for (name, basis) in [("u(3)", u(3)), ("so(5)", so(5))] {
        let [plain, skewed] = [0.0, 3.0].map(|skew| check(name, basis.clone(), skew).steps());
        assert!(skewed < 8 * plain, "{name}: {skewed} steps against {plain}");
    }
}
