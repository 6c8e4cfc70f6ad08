//! Algebras of every kind, each with a faithful matrix representation to check against.

use chirp_core::nalgebra::{DMatrix, DVector};
use chirp_core::{Complex64, Controls, Envelope, Method, Model, Pulse, Sequence, Simulation, System, spin_system};

use crate::oracle::{Matrix, integrate, spin_matrix};

const END: f64 = 2.0;

/// The drive on channels 0 and 1, typed from the chirp's definition.
fn drive(time: f64) -> [Complex64; 2] {
    let x = time / END - 0.5;
    let chirp =
        Complex64::from_polar(1.0 - (std::f64::consts::PI * x).sin().powi(2), std::f64::consts::PI * 3.0 * END * x * x);
    [chirp * std::f64::consts::TAU * 0.4, Complex64::new((3.0 * time).cos(), 0.5 * time)]
}

fn sequence() -> Sequence {
    let chirp = Pulse::chirp(END, 3.0).envelope(Envelope::Wurst { n: 2.0 }).rf_hz(0.4);
    let other = Pulse::custom(END, |time| drive(time)[1]).rf_hz(std::f64::consts::TAU.recip()).start(0.0).channel(1);
    Sequence::new().pulse(chirp.build().unwrap()).pulse(other.build().unwrap())
}

/// Compares the propagator, and every method's state, with those of dense matrices.
fn check<S: System>(
    parameters: impl Fn([Complex64; 2]) -> S::Parameters,
    operator: impl Fn(&str) -> Matrix,
    hamiltonian: impl Fn([Complex64; 2]) -> Matrix,
) {
    let basis: Vec<_> = S::LABELS.iter().map(|label| operator(label)).collect();
    let identity = Matrix::identity(basis[0].nrows(), basis[0].nrows());
    let slope = |time: f64, unitary: &Matrix| hamiltonian(drive(time)) * unitary * -Complex64::I;
    let expected = integrate(slope, identity.clone(), 0.0, END, 0.05);

    let model = Model::new::<S>(|c: &Controls| parameters([c.rf(0), c.rf(1)])).unwrap();
    let propagator = model.propagator(&sequence(), 1e-9).unwrap();
    let product = propagator.factors().iter().fold(identity, |product, &(k, g)| product * (&basis[k] * g).exp());
    assert!((&product - &expected).camax() < 1e-8, "the factors are off by {:e}", (&product - &expected).camax());
    if let Some(unitary) = propagator.unitary() {
        assert!((unitary - &expected).camax() < 1e-8);
    }

    let initial = DVector::from_fn(basis.len(), |k, _| Complex64::cis((k * k) as f64) / (basis.len() as f64).sqrt());
    let matrix =
        |state: &[Complex64]| basis.iter().zip(state).map(|(operator, &g)| operator * g).reduce(|a, b| a + b).unwrap();
    let evolved = &expected * matrix(initial.as_slice()) * expected.clone().try_inverse().unwrap();
    assert!((matrix(propagator.apply(&initial).as_slice()) - &evolved).camax() < 1e-8);
    let sequence = sequence();
    for method in [Method::Auto, Method::Dopri5, Method::Magnus, Method::WeiNorman] {
        let simulation =
            Simulation::new(&model, &sequence).initial_state(initial.clone()).method(method).tolerance(1e-9);
        let error = (matrix(simulation.run().unwrap().values(0, 0)) - &evolved).camax();
        assert!(error < 1e-8, "{method} is off by {error:e}");
    }
}

/// Declares an algebra in two orders and checks both.
macro_rules! in_two_orders {
    ($test:ident, [$($first:tt)*], [$($second:tt)*], { $($rest:tt)* }, |$controls:pat_param| { $($fields:tt)* }, $operator:expr, $hamiltonian:expr) => {
        #[test]
        fn $test() {
            spin_system! { struct First { basis: $($first)*, $($rest)*, derive: [liouville, wei_norman] } }
            spin_system! { struct Second { basis: $($second)*, $($rest)*, derive: [liouville, wei_norman] } }
            check::<First>(|$controls| FirstParameters { $($fields)* }, $operator, $hamiltonian);
            check::<Second>(|$controls| SecondParameters { $($fields)* }, $operator, $hamiltonian);
        }
    };
}

fn unit(size: usize, row: usize, column: usize) -> Matrix {
    DMatrix::from_fn(size, size, |r, c| f64::from((r, c) == (row, column)).into())
}

fn half(label: &str) -> Matrix {
    spin_matrix(1, label.to_ascii_lowercase().chars().next().unwrap())
}

in_two_orders!(
    su2_in_ladder_form, [[P, Z, M]], [[M, P, Z]],
    { commutators: [[Z, P] = P, [Z, M] = -M, [P, M] = 2*Z], hamiltonian: |b: complex, w: real| b*M + conj(b)*P + w*Z },
    |[a, b]| { b: a, w: 2.0 + b.re },
    half,
    |[a, b]| half("M") * a + half("P") * a.conj() + half("Z").scale(2.0 + b.re)
);

fn su11(label: &str) -> Matrix {
    half(label).scale(if label == "M" { -1.0 } else { 1.0 })
}

in_two_orders!(
    su_1_1, [[P, Z, M]], [[Z, M, P]],
    { commutators: [[Z, P] = P, [Z, M] = -M, [P, M] = -2*Z], hamiltonian: |b: complex, w: real| b*M + conj(b)*P + w*Z },
    |[a, b]| { b: a * 0.4, w: 1.0 + b.re },
    su11,
    |[a, b]| su11("M") * (a * 0.4) + su11("P") * (a * 0.4).conj() + su11("Z").scale(1.0 + b.re)
);

fn oscillator(label: &str) -> Matrix {
    match label {
        "A" => unit(3, 0, 1),
        "C" => unit(3, 1, 2),
        "N" => unit(3, 1, 1),
        _ => unit(3, 0, 2),
    }
}

in_two_orders!(
    heisenberg_with_its_centre, [[C, E, A]], [[E, A, C]],
    { commutators: [[A, C] = E], hamiltonian: |f: complex| f*C + conj(f)*A },
    |[a, b]| { f: a + b },
    oscillator,
    |[a, b]| oscillator("C") * (a + b) + oscillator("A") * (a + b).conj()
);

in_two_orders!(
    the_oscillator, [[C, N, E, A]], [[A, E, C, N]],
    { commutators: [[A, C] = E, [N, C] = C, [N, A] = -A], hamiltonian: |f: complex, w: real| f*C + conj(f)*A + w*N },
    |[a, b]| { f: a, w: 2.0 + b.im },
    oscillator,
    |[a, b]| oscillator("C") * a + oscillator("A") * a.conj() + oscillator("N").scale(2.0 + b.im)
);

/// The matrix of a label: a product of spin operators and numbers, or a sum of two such.
fn from_label(twice_spin: u32, spins: &str, label: &str) -> Matrix {
    let on = |spin: char, axis: char| {
        let factors = spins.chars().map(|name| spin_matrix(twice_spin, if name == spin { axis } else { '1' }));
        factors.reduce(|a, b| a.kronecker(&b)).unwrap()
    };
    let identity = on(' ', ' ');
    let product = |term: &str| {
        let term =
            term.replace("/sqrt(2)", &format!("*{}", 0.5_f64.sqrt())).replace("sqrt(2)", &2.0_f64.sqrt().to_string());
        term.split('*').map(str::trim).fold(identity.clone(), |product, factor| match factor.parse::<f64>() {
            Ok(number) => product.scale(number),
            Err(_) => product * on(factor.chars().next().unwrap(), factor.chars().nth(1).unwrap()),
        })
    };
    label.replace('-', "+ -1*").split('+').map(product).reduce(|a, b| a + b).unwrap()
}

fn deuteron(label: &str) -> Matrix {
    from_label(2, "D", label)
}

in_two_orders!(
    su3_for_spin_one,
    [[Dx, Dy, Dz, Dx*Dy + Dy*Dx, Dx*Dz + Dz*Dx, Dy*Dz + Dz*Dy, Dx*Dx - Dy*Dy, 2*Dz*Dz - Dx*Dx - Dy*Dy]],
    [[Dy*Dz + Dz*Dy, Dz, Dx*Dx - Dy*Dy, Dx, 2*Dz*Dz - Dx*Dx - Dy*Dy, Dx*Dy + Dy*Dx, Dy, Dx*Dz + Dz*Dx]],
    { spins: [D = 1], hamiltonian: |x: real, y: real, q: real| x*Dx + y*Dy + Dz + q*(2*Dz*Dz - Dx*Dx - Dy*Dy) },
    |[a, b]| { x: a.re, y: a.im, q: b.re },
    deuteron,
    |[a, b]| deuteron("Dx").scale(a.re) + deuteron("Dy").scale(a.im) + deuteron("Dz") + deuteron("2*Dz*Dz - Dx*Dx - Dy*Dy").scale(b.re)
);

fn two(label: &str) -> Matrix {
    from_label(1, "PQ", label)
}

fn coupled_pair([a, b]: [Complex64; 2]) -> Matrix {
    two("2*Pz - Qz") + two("Pm*Qp + Pp*Qm + 2*Pz*Qz").scale(1.0 + b.re) + two("Pm + Qm") * a + two("Pp + Qp") * a.conj()
}

in_two_orders!(
    su4_in_the_cartesian_basis,
    [cartesian],
    [[2*Py*Qz, Qx, 2*Px*Qx, Pz, 2*Pz*Qy, 2*Py*Qy, Px, 2*Px*Qz, Qz, 2*Py*Qx, Qy, 2*Pz*Qz, 2*Px*Qy, Py, 2*Pz*Qx]],
    {
        spins: [P = 1/2, Q = 1/2],
        hamiltonian: |j: real, b: complex| 2*Pz - Qz + j*(Pm*Qp + Pp*Qm + 2*Pz*Qz) + b*(Pm + Qm) + conj(b)*(Pp + Qp)
    },
    |[a, b]| { j: 1.0 + b.re, b: a },
    two,
    coupled_pair
);

in_two_orders!(
    su4_in_the_papers_basis,
    [[
        Pz, Qz, Pm*Qp, Pp*Qm, 2*Pz*Qz, Pm/sqrt(2), Pp/sqrt(2), Qm/sqrt(2), Qp/sqrt(2),
        sqrt(2)*Pm*Qz, sqrt(2)*Pp*Qz, sqrt(2)*Pz*Qm, sqrt(2)*Pz*Qp, Pm*Qm, Pp*Qp,
    ]],
    [[
        Qp/sqrt(2), Pm*Qm, sqrt(2)*Pm*Qz, Qz, Pp*Qm, Pm/sqrt(2), sqrt(2)*Pz*Qp, 2*Pz*Qz, Pp*Qp,
        Qm/sqrt(2), sqrt(2)*Pp*Qz, Pz, sqrt(2)*Pz*Qm, Pp/sqrt(2), Pm*Qp,
    ]],
    {
        spins: [P = 1/2, Q = 1/2],
        hamiltonian: |j: real, b: complex| 2*Pz - Qz + j*(Pm*Qp + Pp*Qm + 2*Pz*Qz) + b*(Pm + Qm) + conj(b)*(Pp + Qp)
    },
    |[a, b]| { j: 1.0 + b.re, b: a },
    two,
    coupled_pair
);

in_two_orders!(
    a_hamiltonian_that_is_not_hermitian, [cartesian], [ladder],
    { spins: [P = 1/2], hamiltonian: |b: complex, w: complex| b*Pm + Pp + w*Pz },
    |[a, b]| { b: a * 0.3, w: b },
    |label| from_label(1, "P", label),
    |[a, b]| half("M") * (a * 0.3) + half("P") + half("Z") * b
);
