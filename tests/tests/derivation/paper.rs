//! The paper's printed equations.

use std::f64::consts::{PI, SQRT_2};

use chirp_core::{Complex64, System, spin_system};

use crate::dense::{Matrix, Random, assert_close};

spin_system! {
    struct Single {
        spins: [S = 1/2],
        basis: [Sm, sqrt(2)*Sz, Sp],
        hamiltonian: |beta: complex, omega: real| beta*Sm + conj(beta)*Sp + omega*Sz,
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
