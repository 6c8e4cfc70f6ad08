//! Generated right-hand sides, beside hand-written ones and a dense product.

#![allow(missing_docs, reason = "Criterion's macros make public functions")]

use std::f64::consts::PI;
use std::hint::black_box;

use chirp_core::nalgebra::{SMatrix, SVector};
use chirp_core::{Complex64, System, spin_system};
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, criterion_group, criterion_main};

spin_system! {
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

    struct Pair {
        spins: [P = 1/2, Q = 1/2],
        basis: [
            Px, Py, Pz, Qx, Qy, Qz,
            2*Px*Qx, 2*Px*Qy, 2*Px*Qz, 2*Py*Qx, 2*Py*Qy, 2*Py*Qz, 2*Pz*Qx, 2*Pz*Qy, 2*Pz*Qz,
        ],
    }
}

const FIELD: Su2Parameters = Su2Parameters { cx: 0.8, cy: -0.3, omega: 1.7 };

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn bloch(p: &Su2Parameters, m: &[f64; 3], out: &mut [f64; 3]) {
    *out = cross([p.cx, p.cy, p.omega], *m);
}

/// Two vectors, and a 3 × 3 matrix of products whose columns turn with P and whose rows turn with Q.
fn coupled_pair(p: &PairParameters, state: &[f64; 15], out: &mut [f64; 15]) {
    let (on_p, on_q, j) = ([p.rf.re, p.rf.im, p.offset_p], [p.rf.re, p.rf.im, p.offset_q], PI * p.j_p_q);
    let [px, py, pz, qx, qy, qz, xx, xy, xz, yx, yy, yz, zx, zy, zz] = *state;
    let (dp, dq) = (cross(on_p, [px, py, pz]), cross(on_q, [qx, qy, qz]));
    let by_p = [cross(on_p, [xx, yx, zx]), cross(on_p, [xy, yy, zy]), cross(on_p, [xz, yz, zz])];
    let by_q = [cross(on_q, [xx, xy, xz]), cross(on_q, [yx, yy, yz]), cross(on_q, [zx, zy, zz])];
    let (flow, gap) = ([j * (yz - zy), j * (zx - xz), j * (xy - yx)], [j * (px - qx), j * (py - qy), j * (pz - qz)]);
    for a in 0..3 {
        let (b, c) = ((a + 1) % 3, (a + 2) % 3);
        (out[a], out[3 + a]) = (dp[a] - flow[a], dq[a] + flow[a]);
        out[6 + 4 * a] = by_p[a][a] + by_q[a][a];
        out[6 + 3 * a + b] = by_p[b][a] + by_q[a][b] + gap[c];
        out[6 + 3 * b + a] = by_p[a][b] + by_q[b][a] - gap[c];
    }
}

/// The paper's Wei-Norman equations, for the real θ = i·g.
fn real_wei_norman(p: &Su2Parameters, theta: &[f64; 3], out: &mut [f64; 3]) {
    let ((sin1, cos1), (sin2, cos2)) = (theta[0].sin_cos(), theta[1].sin_cos());
    let spin = (p.omega * cos1 - p.cy * sin1) / cos2;
    *out = [p.cx - sin2 * spin, p.omega * sin1 + p.cy * cos1, spin];
}

/// The same as the paper prints them.
fn complex_wei_norman(p: &ComplexSu2Parameters, g: &[Complex64; 3], out: &mut [Complex64; 3]) {
    let (cx, cy, omega, i) = (p.gamma_x, p.gamma_y, p.gamma_z, Complex64::I);
    let (sinh1, cosh1, sinh2, sech2) = (g[0].sinh(), g[0].cosh(), g[1].sinh(), g[1].cosh().inv());
    *out = [
        -i * cx + sinh2 * sech2 * (i * cy * sinh1 - omega * cosh1),
        omega * sinh1 - i * cy * cosh1,
        -sech2 * (cy * sinh1 + i * omega * cosh1),
    ];
}

/// Some ways to work out one right-hand side, which must all agree with the first.
struct Contest<'a, T, const N: usize> {
    group: BenchmarkGroup<'a, WallTime>,
    state: [T; N],
    expected: Option<[T; N]>,
}

impl<'a, T: Copy + Into<Complex64>, const N: usize> Contest<'a, T, N> {
    fn new(criterion: &'a mut Criterion, name: &str, entry: impl Fn(f64) -> T) -> Self {
        let state = std::array::from_fn(|k| entry((1.0 + k as f64).sin() / 2.0));
        Self { group: criterion.benchmark_group(name), state, expected: None }
    }

    fn enter<P>(&mut self, name: &str, parameters: &P, rhs: impl Fn(&P, &[T; N], &mut [T; N])) -> &mut Self {
        let (state, mut out) = (self.state, self.state);
        rhs(parameters, &state, &mut out);
        let expected = self.expected.get_or_insert(out);
        assert!(out.iter().zip(expected).all(|(&a, &mut b)| (a.into() - b.into()).norm() < 1e-14), "{name} is wrong");
        self.group.bench_function(name, |bencher| {
            bencher.iter(|| rhs(black_box(parameters), black_box(&state), black_box(&mut out)));
        });
        self
    }
}

/// The real matrix −iΓ, built beforehand.
fn dense<S: System, const N: usize>(parameters: &S::Parameters) -> SMatrix<f64, N, N> {
    SMatrix::from_iterator(S::gamma(parameters).iter().map(|entry| entry.im))
}

fn product<const N: usize>(matrix: &SMatrix<f64, N, N>, state: &[f64; N], out: &mut [f64; N]) {
    *out = (matrix * SVector::from(*state)).into();
}

fn liouville(criterion: &mut Criterion) {
    Contest::new(criterion, "one spin", |x| x)
        .enter("by hand", &FIELD, bloch)
        .enter("generated", &FIELD, |p, state, out| Su2::rhs(p, state, out))
        .enter("dense", &dense::<Su2, 3>(&FIELD), product);
    let pair = PairParameters { offset_p: 1.1, offset_q: -0.4, rf: Complex64::new(0.8, -0.3), j_p_q: 0.2 };
    Contest::new(criterion, "two spins", |x| x)
        .enter("by hand", &pair, coupled_pair)
        .enter("generated", &pair, |p, state, out| Pair::rhs(p, state, out))
        .enter("dense", &dense::<Pair, 15>(&pair), product);
}

fn wei_norman(criterion: &mut Criterion) {
    Contest::new(criterion, "real Wei-Norman", |x| x).enter("by hand", &FIELD, real_wei_norman).enter(
        "generated",
        &FIELD,
        |p, theta, out| Su2::wei_norman_rhs(p, theta, out),
    );
    let field =
        ComplexSu2Parameters { gamma_x: FIELD.cx.into(), gamma_y: FIELD.cy.into(), gamma_z: FIELD.omega.into() };
    Contest::new(criterion, "complex Wei-Norman", |x| Complex64::new(0.1, x))
        .enter("by hand", &field, complex_wei_norman)
        .enter("generated", &field, |p, g, out| ComplexSu2::wei_norman_rhs(p, g, out));
}

criterion_group!(benches, liouville, wei_norman);
criterion_main!(benches);
