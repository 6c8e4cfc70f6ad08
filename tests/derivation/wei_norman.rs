//! The Wei-Norman matrices and equations of many algebras, against exponentials of dense matrices.

use std::f64::consts::FRAC_PI_2;

use chirp_core::nalgebra::DVector;
use chirp_core::{Complex64, System, WeiNorman, spin_system};

use crate::dense::{I, Matrix, Random, assert_close, combine, spins, unit};
use crate::paper::{Pair, PairParameters};

/// Checks every matrix at `g`, where `basis` is a faithful representation.
#[track_caller]
fn check_at<S: WeiNorman>(basis: &[Matrix], g: &DVector<Complex64>) {
    let (xi, adjoint) = (S::xi(g).unwrap(), S::adjoint(g).unwrap());
    let mut propagator = Matrix::identity(basis[0].nrows(), basis[0].nrows());
    let moved = |propagator: &Matrix, k: usize| propagator * &basis[k] * propagator.clone().try_inverse().unwrap();
    for k in 0..S::DIMENSION {
        assert_close(&combine(xi.column(k).as_slice(), basis), &moved(&propagator, k), 1e-12);
        propagator *= (&basis[k] * g[k]).exp();
    }
    for k in 0..S::DIMENSION {
        assert_close(&combine(adjoint.column(k).as_slice(), basis), &moved(&propagator, k), 1e-12);
    }
    assert_close(&(&xi * S::xi_inverse(g).unwrap()), &Matrix::identity(g.len(), g.len()), 1e-11);
    assert!((S::xi_determinant(g).unwrap() / xi.lu().determinant() - 1.0).norm() < 1e-11);
}

/// An entry of the vectors that `wei_norman_rhs` takes.
trait Coordinate: Copy + Default {
    fn near(g: Complex64) -> Self;
    fn g(self) -> Complex64;
}

impl Coordinate for f64 {
    fn near(g: Complex64) -> Self {
        -g.im
    }

    fn g(self) -> Complex64 {
        -I * self
    }
}

impl Coordinate for Complex64 {
    fn near(g: Complex64) -> Self {
        g
    }

    fn g(self) -> Complex64 {
        self
    }
}

/// Checks the matrices at random complex g, and that `rhs` solves Ξ·ġ = −iγ.
#[track_caller]
fn check<S: WeiNorman, C: Coordinate>(basis: &[Matrix], hamiltonian: &Matrix, rhs: impl Fn(&[C], &mut [C])) {
    let mut random = Random::new(S::DIMENSION as u64);
    for _ in 0..3 {
        let g = random.vector(S::DIMENSION).unscale((S::DIMENSION as f64).sqrt());
        check_at::<S>(basis, &g);
        let (coordinates, mut derivative) =
            (g.iter().map(|&g| C::near(g)).collect::<Vec<_>>(), vec![C::default(); g.len()]);
        rhs(&coordinates, &mut derivative);
        let [g, rate] =
            [coordinates, derivative].map(|held| DVector::from_iterator(g.len(), held.into_iter().map(C::g)));
        assert_close(&combine((S::xi(&g).unwrap() * rate * I).as_slice(), basis), hamiltonian, 1e-11);
    }
}

fn spin_operator<S: System>(label: &str) -> Matrix {
    S::to_density_matrix(&S::operator(label).unwrap()).unwrap()
}

fn matrices<S: System>() -> Vec<Matrix> {
    S::LABELS.iter().copied().map(spin_operator::<S>).collect()
}

/// Checks a system in each of some bases. Without spins, `$operator` gives the matrix of each name.
macro_rules! check_bases {
    ($bases:tt, $rest:tt, $fields:tt, $hamiltonian:expr) => {
        check_bases!($bases, $rest, $fields, $hamiltonian, spin_operator::<S>)
    };
    ([$($basis:tt),*], $rest:tt, $fields:tt, $hamiltonian:expr, $operator:expr) => {
        $(check_bases!(@one $basis, $rest, $fields, $hamiltonian, $operator);)*
    };
    (@one $basis:tt, { $($rest:tt)* }, $fields:tt, $hamiltonian:expr, $operator:expr) => {{
        spin_system! { struct S { basis: $basis, $($rest)*, derive: [wei_norman] } }
        let basis: Vec<_> = S::LABELS.iter().copied().map($operator).collect();
        check::<S, _>(&basis, &$hamiltonian, |g, rate| S::wei_norman_rhs::<f64>(&SParameters $fields, g, rate));
    }};
}

const B: Complex64 = Complex64::new(0.7, -0.4);

#[test]
fn su2_and_su11_in_ladder_form() {
    let [s] = spins([2]);
    let named = |label: &str, sign: f64| match label {
        "P" => s.p.clone(),
        "M" => s.m.scale(sign),
        _ => s.z.clone(),
    };
    check_bases!(
        [[P, Z, M], [M, P, Z], [Z, M, P]],
        { commutators: [[Z, P] = P, [Z, M] = -M, [P, M] = 2*Z], hamiltonian: |b: complex| b*M + conj(b)*P + Z },
        { b: B },
        &s.m * B + &s.p * B.conj() + &s.z,
        |label: &str| named(label, 1.0)
    );
    check_bases!(
        [[P, Z, M], [Z, M, P]],
        { commutators: [[Z, P] = P, [Z, M] = -M, [P, M] = -2*Z], hamiltonian: |b: complex| b*M + conj(b)*P + Z },
        { b: B },
        &s.m * -B + &s.p * B.conj() + &s.z,
        |label: &str| named(label, -1.0)
    );
}

#[test]
fn su11_in_a_hermitian_basis_is_real_and_hyperbolic() {
    let [s] = spins([2]);
    check_bases!(
        [[X, Y, Z], [Z, X, Y]],
        { commutators: [[X, Y] = -i*Z, [Y, Z] = i*X, [Z, X] = i*Y], hamiltonian: |a: real| a*X - Y + 2*Z },
        { a: 0.3 },
        (s.x.scale(0.3) - &s.y) * I + s.z.scale(2.0),
        |label: &str| match label {
            "X" => &s.x * I,
            "Y" => &s.y * I,
            _ => s.z.clone(),
        }
    );
}

#[test]
fn algebras_with_a_centre_keep_its_coordinate() {
    let named = |label: &str| match label {
        "A" => unit(3, 0, 1),
        "C" => unit(3, 1, 2),
        "N" => unit(3, 1, 1),
        _ => unit(3, 0, 2),
    };
    let drive = named("C") * B + named("A") * B.conj();
    check_bases!(
        [[C, E, A], [E, A, C]],
        { commutators: [[A, C] = E], hamiltonian: |f: complex| f*C + conj(f)*A },
        { f: B },
        drive,
        named
    );
    check_bases!(
        [[C, N, E, A], [A, E, C, N]],
        { commutators: [[A, C] = E, [N, C] = C, [N, A] = -A], hamiltonian: |f: complex| f*C + conj(f)*A + N },
        { f: B },
        &drive + named("N"),
        named
    );
}

/// T acts on the others as a matrix with a repeated eigenvalue, a spiral and an irrational pair.
#[test]
fn polynomials_mix_with_exponentials() {
    let action = [(0, 0, 2.0), (0, 1, 1.0), (1, 1, 2.0), (2, 2, 1.0), (2, 3, -3.0), (3, 2, 1.0), (3, 3, 1.0)];
    let action = action.into_iter().chain([(4, 5, 1.0), (5, 4, 1.0), (5, 5, 1.0), (2, 4, 1.0)]);
    let t: Matrix = action.map(|(row, column, value)| unit(7, row, column) * (I * value)).sum();
    let named = |label: &str| "ABCDEF".find(label).map_or_else(|| t.clone(), |row| unit(7, row, 6));
    check_bases!(
        [[T, A, B, C, D, E, F], [D, A, F, T, B, E, C]],
        {
            commutators: [
                [T, A] = 2*i*A, [T, B] = i*(A + 2*B), [T, C] = i*(C + D), [T, D] = i*(D - 3*C),
                [T, E] = i*(C + F), [T, F] = i*(E + F),
            ],
            hamiltonian: |w: real| w*T + B - D + 2*E
        },
        { w: 0.6 },
        t.scale(0.6) + named("B") - named("D") + named("E").scale(2.0),
        named
    );
}

#[test]
fn higher_spins_have_several_frequencies() {
    let [d] = spins([3]);
    check_bases!(
        [cartesian, ladder, [Dt2y1, Dz, Dt2x2, Dx, Dt2z, Dt2y2, Dy, Dt2x1]],
        { spins: [D = 1], hamiltonian: |b: complex| re(b)*Dx + im(b)*Dy + Dz + Dx*Dz + Dz*Dx },
        { b: B },
        d.field(1.0, B) + &d.x * &d.z + &d.z * &d.x
    );
    let [n] = spins([4]);
    check_bases!(
        [cartesian, ladder],
        { spins: [N = 3/2], hamiltonian: |b: complex| re(b)*Nx + im(b)*Ny + Nz },
        { b: B },
        n.field(1.0, B)
    );
}

#[test]
fn su4_in_cartesian_and_ladder_bases() {
    let [p, q] = spins([2, 2]);
    check_bases!(
        [
            cartesian,
            ladder,
            [2*Py*Qz, Qx, 2*Px*Qx, Pz, 2*Pz*Qy, 2*Py*Qy, Px, 2*Px*Qz, Qz, 2*Py*Qx, Qy, 2*Pz*Qz, 2*Px*Qy, Py, 2*Pz*Qx],
            [Qp, Pm*Qm, Pm*Qz, Qz, Pp*Qm, Pm, Pz*Qp, Pz*Qz, Pp*Qp, Qm, Pp*Qz, Pz, Pz*Qm, Pp, Pm*Qp]
        ],
        { spins: [P = 1/2, Q = 1/2] },
        { offset_p: 2.0, offset_q: -1.0, rf: B, j_p_q: 0.25 },
        p.field(2.0, B) + q.field(-1.0, B) + p.dot(&q).scale(FRAC_PI_2)
    );
}

#[test]
fn su4_in_the_papers_basis() {
    let [p, q] = spins([2, 2]);
    let parameters = PairParameters { omega_p: 2.0, omega_q: -1.0, j: 0.25, beta: B };
    let hamiltonian = p.field(2.0, 2.0 * B) + q.field(-1.0, 2.0 * B) + p.dot(&q).scale(FRAC_PI_2);
    check::<Pair, _>(&matrices::<Pair>(), &hamiltonian, |g, rate| Pair::wei_norman_rhs(&parameters, g, rate));
}

#[test]
fn su8_is_interpreted() {
    let [a, b, c] = spins([2; 3]);
    check_bases!(
        [cartesian, ladder],
        { spins: [A = 1/2, B = 1/2, C = 1/2], hamiltonian: |w: real| w*Az + Bx - Cy + Ax*Bx + Bz*Cz },
        { w: 0.4 },
        a.z.scale(0.4) + &b.x - &c.y + &a.x * &b.x + &b.z * &c.z
    );
}

#[test]
fn a_closure_gives_the_smallest_algebra() {
    let [a, b, c, d] = spins([2; 4]);
    check_bases!(
        [closure],
        {
            spins: [A = 1/2, B = 1/2, C = 1/2, D = 1/2],
            hamiltonian: |w: real, j: real, k: real| w*Az + j*Ax*Bx + k*(Bz + Cz*Dz)
        },
        { w: 0.4, j: 1.0, k: -0.7 },
        a.z.scale(0.4) + &a.x * &b.x - (&b.z + &c.z * &d.z).scale(0.7)
    );
}

#[test]
fn right_angles_are_inverted_unless_they_are_singular() {
    spin_system! { struct Two { spins: [P = 1/2, Q = 1/2], derive: [wei_norman] } }
    let basis = matrices::<Two>();
    let (mut regular, mut singular) = (0, 0);
    for (a, b) in (0..15).flat_map(|b| (0..=b).map(move |a| (a, b))) {
        let g = DVector::from_fn(15, |k, _| if k == a || k == b { I * FRAC_PI_2 } else { Complex64::ZERO });
        if Two::xi(&g).unwrap().lu().determinant().norm() > 0.5 {
            check_at::<Two>(&basis, &g);
            regular += 1;
        } else {
            assert!(Two::xi_inverse(&g).unwrap_err().to_string().contains("singular"));
            assert!(Two::xi_determinant(&g).unwrap().norm() < 1e-12);
            singular += 1;
        }
    }
    assert!(regular > 0 && singular > 0);
}

#[test]
fn impossible_coordinates_are_refused() {
    let refusal = |length, value: f64| Pair::xi(&DVector::repeat(length, value.into())).unwrap_err().to_string();
    assert_eq!(refusal(3, 0.0), "`g` has 3 entries, but the basis has 15");
    assert_eq!(refusal(15, f64::NAN), "`g` has an entry that is not finite");
    assert_eq!(refusal(15, 1e3), "`g` is so large that the result overflows");
}
