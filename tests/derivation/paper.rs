//! The paper's printed equations.

use std::f64::consts::{PI, SQRT_2};

use chirp_core::nalgebra::Vector3;
use chirp_core::{Complex64, System, WeiNorman, spin_system};

use crate::dense::{I, Matrix, Random, assert_close};

spin_system! {
    struct Single {
        spins: [S = 1/2],
        basis: [Sm, sqrt(2)*Sz, Sp],
        hamiltonian: |beta: complex, omega: real| beta*Sm + conj(beta)*Sp + omega*Sz,
    }

    struct Su2 {
        basis: [X, Y, Z],
        commutators: [[X, Y] = i*Z, [Y, Z] = i*X, [Z, X] = i*Y],
        hamiltonian: |cx: real, cy: real, omega: real| cx*X + cy*Y + omega*Z,
        derive: [liouville, wei_norman],
    }

    struct ComplexSu2 {
        basis: [X, Y, Z],
        commutators: [[X, Y] = i*Z, [Y, Z] = i*X, [Z, X] = i*Y],
        derive: [wei_norman],
    }

    pub(crate) struct Pair {
        spins: [P = 1/2, Q = 1/2],
        basis: [
            Pz, Qz, Pm*Qp, Pp*Qm, 2*Pz*Qz,
            Pm/sqrt(2), Pp/sqrt(2), Qm/sqrt(2), Qp/sqrt(2),
            sqrt(2)*Pm*Qz, sqrt(2)*Pp*Qz, sqrt(2)*Pz*Qm, sqrt(2)*Pz*Qp,
            Pm*Qm, Pp*Qp,
        ],
        hamiltonian: |omega_p: real, omega_q: real, j: real, beta: complex|
            omega_p*Pz + omega_q*Qz + pi*j*(Pm*Qp + Pp*Qm + 2*Pz*Qz)
            + beta*(Pm + Qm) + conj(beta)*(Pp + Qp),
        derive: [liouville, wei_norman],
    }
}

/// Compares entry by entry. A zero must be exactly zero.
fn assert_entries(actual: &Matrix, expected: &Matrix) {
    assert_close(actual, expected, 1e-15);
    assert!(actual.iter().zip(expected).all(|(a, b)| (*a == Complex64::ZERO) == (*b == Complex64::ZERO)));
}

#[test]
fn gamma_of_one_spin_is_the_printed_matrix() {
    let mut random = Random::new(1);
    let (beta, omega) = (random.complex(), random.real());
    let (o, b, w) = (Complex64::ZERO, SQRT_2 * beta, Complex64::from(omega));
    let printed = Matrix::from_row_slice(3, 3, &[-w, b, o, b.conj(), o, -b, o, -b.conj(), w]);
    assert_entries(&Single::gamma(&SingleParameters { beta, omega }), &printed);
}

#[test]
fn gamma_of_two_spins_is_the_transpose_of_the_printed_matrix() {
    let mut random = Random::new(2);
    let parameters =
        PairParameters { omega_p: random.real(), omega_q: random.real(), j: random.real(), beta: random.complex() };
    let [o, p, q, j] = [0.0, parameters.omega_p, parameters.omega_q, PI * parameters.j].map(Complex64::from);
    let (b, c, s, d) = (SQRT_2 * parameters.beta, SQRT_2 * parameters.beta.conj(), p + q, p - q);
    let printed = [
        [o, o, j, -j, o, b, -c, o, o, o, o, o, o, o, o],
        [o, o, -j, j, o, o, o, b, -c, o, o, o, o, o, o],
        [j, -j, -d, o, o, o, o, o, o, -b, o, o, c, o, o],
        [-j, j, o, d, o, o, o, o, o, o, c, -b, o, o, o],
        [o, o, o, o, o, o, o, o, o, b, -c, b, -c, o, o],
        [c, o, o, o, o, -p, o, o, o, -j, o, j, o, o, o],
        [-b, o, o, o, o, o, p, o, o, o, j, o, -j, o, o],
        [o, c, o, o, o, o, o, -q, o, j, o, -j, o, o, o],
        [o, -b, o, o, o, o, o, o, q, o, -j, o, j, o, o],
        [o, o, -c, o, c, -j, o, j, o, -p, o, o, o, b, o],
        [o, o, o, b, -b, o, j, o, -j, o, p, o, o, o, -c],
        [o, o, o, -c, c, j, o, -j, o, o, o, -q, o, b, o],
        [o, o, b, o, -b, o, -j, o, j, o, o, o, q, o, -c],
        [o, o, o, o, o, o, o, o, o, c, o, c, o, -s, o],
        [o, o, o, o, o, o, o, o, o, o, -b, o, -b, o, s],
    ];
    assert_entries(&Pair::gamma(&parameters), &Matrix::from_fn(15, 15, |row, column| printed[column][row]));
}

#[test]
fn the_wei_norman_matrices_of_one_spin_are_the_printed_ones() {
    let mut random = Random::new(3);
    for g in std::iter::repeat_with(|| random.vector(3)).take(10) {
        let ([c1, c2, c3], [s1, s2, s3]) = ([0, 1, 2].map(|k| g[k].cosh()), [0, 1, 2].map(|k| g[k].sinh()));
        let (o, l, tanh2, sech2) = (Complex64::ZERO, Complex64::ONE, g[1].tanh(), c2.inv());
        let matrix = |rows: [[Complex64; 3]; 3]| Matrix::from_row_slice(3, 3, rows.as_flattened());
        let xi = [[l, o, I * s2], [o, c1, -I * s1 * c2], [o, I * s1, c1 * c2]];
        let inverse = [[l, -s1 * tanh2, -I * c1 * tanh2], [o, c1, I * s1], [o, -I * s1 * sech2, c1 * sech2]];
        let adjoint = [
            [c2 * c3, -I * c2 * s3, I * s2],
            [-s1 * s2 * c3 + I * c1 * s3, c1 * c3 + I * s1 * s2 * s3, -I * s1 * c2],
            [-I * c1 * s2 * c3 - s1 * s3, I * s1 * c3 - c1 * s2 * s3, c1 * c2],
        ];
        assert_entries(&Su2::xi(&g).unwrap(), &matrix(xi));
        assert_entries(&Su2::xi_inverse(&g).unwrap(), &matrix(inverse));
        assert_entries(&Su2::adjoint(&g).unwrap(), &matrix(adjoint));
        assert_eq!(Su2::xi_determinant(&g).unwrap(), c2);
    }
}

#[test]
fn the_wei_norman_equations_of_one_spin_are_the_printed_ones() {
    let mut random = Random::new(4);
    for _ in 0..10 {
        let [cx, cy, omega] = [(); 3].map(|()| random.real());
        let printed = |g: [Complex64; 3]| {
            Vector3::new(
                -I * cx + g[1].tanh() * (-omega * g[0].cosh() + I * cy * g[0].sinh()),
                omega * g[0].sinh() - I * cy * g[0].cosh(),
                -(cy * g[0].sinh() + I * omega * g[0].cosh()) / g[1].cosh(),
            )
        };
        let (g, mut rate) = ([(); 3].map(|()| random.complex()), Vector3::zeros());
        let parameters = ComplexSu2Parameters { gamma_x: cx.into(), gamma_y: cy.into(), gamma_z: omega.into() };
        ComplexSu2::wei_norman_rhs(&parameters, &g, rate.as_mut_slice());
        assert!((rate - printed(g)).norm() < 1e-14);

        let (theta, mut rate) = ([(); 3].map(|()| random.real()), Vector3::zeros());
        Su2::wei_norman_rhs(&Su2Parameters { cx, cy, omega }, &theta, rate.as_mut_slice());
        assert!((rate.map(|rate| -I * rate) - printed(theta.map(|theta| -I * theta))).norm() < 1e-14);
    }
}
