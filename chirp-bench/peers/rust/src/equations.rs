//! Three declared systems as one would write them by hand, each in its cheapest form.

use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2, TAU};

use num_complex::Complex64;

const MINUS_I: Complex64 = Complex64::new(0.0, -1.0);

/// Equations in `N` real coordinates, for an offset in rad/s.
pub trait Equations<const N: usize>: Copy + 'static {
    const NAME: &str;
    /// In seconds.
    const TIMES: &[f64];
    fn at(offset: f64) -> Self;
    fn initial() -> [f64; N];
    fn slope(&self, time: f64, state: &[f64; N]) -> [f64; N];
    /// The columns of the stored answer.
    fn report(state: &[f64; N]) -> Vec<f64>;
}

/// A chirp with a super-Gaussian envelope, in rad/s.
fn chirp(since_start: f64, duration: f64, bandwidth_hz: f64, rf_hz: f64, n: i32) -> Complex64 {
    let x = since_start / duration - 0.5;
    Complex64::from_polar(TAU * rf_hz * (-4.0 * (2.0 * x).powi(n)).exp(), PI * bandwidth_hz * duration * x * x)
}

fn inversion(time: f64) -> Complex64 {
    chirp(time, 1e-3, 300e3, (300e3 * 5.0 / (TAU * 1e-3)).sqrt(), 40)
}

/// One of the kets that a state holds in turn.
fn ket<const L: usize>(state: &[f64], index: usize) -> [Complex64; L] {
    std::array::from_fn(|k| Complex64::new(state[2 * (index * L + k)], state[2 * (index * L + k) + 1]))
}

/// −iH on each of two kets.
fn schroedinger<const L: usize, const N: usize>(
    state: &[f64; N],
    hamiltonian: impl Fn([Complex64; L]) -> [Complex64; L],
) -> [f64; N] {
    let images = [0, 1].map(|index| hamiltonian(ket(state, index)).map(|entry| MINUS_I * entry));
    std::array::from_fn(|k| if k % 2 == 0 { images[k / 2 / L][k / 2 % L].re } else { images[k / 2 / L][k / 2 % L].im })
}

/// Sz is |1⟩⟨1| − |−1⟩⟨−1|, so two kets carry it.
#[derive(Clone, Copy)]
pub struct ZeroField(f64);

impl Equations<12> for ZeroField {
    const NAME: &str = "zero-field";
    const TIMES: &[f64] = &[1e-3];

    fn at(offset: f64) -> Self {
        Self(offset)
    }

    fn initial() -> [f64; 12] {
        std::array::from_fn(|k| f64::from(k == 0 || k == 10))
    }

    fn slope(&self, time: f64, state: &[f64; 12]) -> [f64; 12] {
        let (f, d) = (inversion(time) * FRAC_1_SQRT_2, TAU * 30e3 / 2.0);
        schroedinger(state, |[a, b, c]| {
            [(d + self.0) * a + f.conj() * b, f * a - d * b + f.conj() * c, f * b + (d - self.0) * c]
        })
    }

    fn report(state: &[f64; 12]) -> Vec<f64> {
        let of = |[a, b, c]: [Complex64; 3]| {
            let raising = SQRT_2 * (a.conj() * b + b.conj() * c);
            [raising.re, raising.im, a.norm_sqr() - c.norm_sqr()]
        };
        of(ket(state, 0)).into_iter().zip(of(ket(state, 1))).map(|(up, down)| (up - down) / 2.0).collect()
    }
}

/// Az is |↑↑⟩⟨↑↑| + |↑↓⟩⟨↑↓| − ½.
#[derive(Clone, Copy)]
pub struct CrossDrive(f64);

impl Equations<16> for CrossDrive {
    const NAME: &str = "cross-drive";
    const TIMES: &[f64] = &[1e-3];

    fn at(offset: f64) -> Self {
        Self(offset)
    }

    fn initial() -> [f64; 16] {
        std::array::from_fn(|k| f64::from(k == 0 || k == 10))
    }

    fn slope(&self, time: f64, state: &[f64; 16]) -> [f64; 16] {
        let (f, d) = (inversion(time) / 2.0, TAU * 3e3 / 2.0);
        let g = 0.3 * f;
        schroedinger(state, |[a, b, c, e]| {
            [
                (self.0 + d) * a + g.conj() * b + f.conj() * c,
                g * a + d * b + f.conj() * e,
                f * a - d * c - g.conj() * e,
                f * b - g * c - (self.0 + d) * e,
            ]
        })
    }

    fn report(state: &[f64; 16]) -> Vec<f64> {
        let of = |[a, b, c, e]: [Complex64; 4]| {
            let z = (a.norm_sqr() + b.norm_sqr() - c.norm_sqr() - e.norm_sqr()) / 2.0;
            [(a.conj() * c + b.conj() * e).re, z, (a.conj() * b - c.conj() * e).im]
        };
        of(ket(state, 0)).into_iter().zip(of(ket(state, 1))).map(|(first, second)| first + second).collect()
    }
}

/// The three populations, and then the coherences EG, ER and GR.
#[derive(Clone, Copy)]
pub struct Stirap(f64);

impl Equations<9> for Stirap {
    const NAME: &str = "stirap";
    const TIMES: &[f64] = &[0.0, 2.08e-6, 4.16e-6, 6.24e-6, 8.32e-6, 10.4e-6];

    fn at(offset: f64) -> Self {
        Self(offset + TAU * 1e6)
    }

    fn initial() -> [f64; 9] {
        std::array::from_fn(|k| f64::from(k == 0))
    }

    fn slope(&self, time: f64, state: &[f64; 9]) -> [f64; 9] {
        let (decay, dephasing) = (2e6, 5e3);
        let (pump, stokes) = (chirp(time - 2.4e-6, 8e-6, 0.3e6, 3e6, 2), chirp(time, 8e-6, 0.2e6, 3e6, 2));
        let ([g, e, r, ..], [eg, er, gr]) = (*state, ket(&state[3..], 0));
        let (to_g, to_r) = (2.0 * (pump.conj() * eg).im + decay * e, 2.0 * (stokes.conj() * er).im + decay / 2.0 * e);
        let own = Complex64::new(-0.75 * decay - dephasing / 2.0, -self.0);
        let d_eg = own * eg + MINUS_I * (pump * (g - e) + stokes * gr.conj());
        let d_er = own * er + MINUS_I * (stokes * (r - e) + pump * gr);
        let d_gr = MINUS_I * (pump.conj() * er - eg.conj() * stokes) - 2.0 * dephasing * gr;
        [to_g, -to_g - to_r, to_r, d_eg.re, d_eg.im, d_er.re, d_er.im, d_gr.re, d_gr.im]
    }

    fn report(state: &[f64; 9]) -> Vec<f64> {
        [0, 1, 2, 7, 8].map(|k| state[k]).to_vec()
    }
}
