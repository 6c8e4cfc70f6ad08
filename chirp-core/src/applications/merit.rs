//! The paper's ξ and λ.

use num_complex::Complex64;

use crate::{Error, Result, check};

/// ξ = √(θ/R) in seconds: how slowly a pulse sweeps past a coupled pair.
///
/// θ = |Δ/J| is the difference of the two offsets over their coupling, and R = |bandwidth|/duration is the sweep rate.
///
/// # Errors
/// [`Error::Invalid`] if a number is not finite, the duration is not positive, or J or the bandwidth is 0.
pub fn xi(difference_hz: f64, j_hz: f64, duration: f64, bandwidth_hz: f64) -> Result<f64> {
    let theta = check::finite("offset", difference_hz)?.abs() / check::positive("j", j_hz.abs())?;
    let sweep_rate = check::positive("bandwidth", bandwidth_hz.abs())? / check::positive("duration", duration)?;
    Ok((theta / sweep_rate).sqrt())
}

/// λ = 3·|wanted|/‖artefacts‖: the purity of a PSYCHE element's output.
///
/// From P⁺/√2, `wanted` is the coefficient of P⁻/√2, and `artefacts` are those of Q⁻/√2, √2·P⁻Qz and √2·PzQ⁻.
///
/// # Errors
/// [`Error::Invalid`] if a number is not finite, or there are no artefacts to divide by.
pub fn lambda(wanted: Complex64, artefacts: [Complex64; 3]) -> Result<f64> {
    let size = artefacts.iter().fold(0.0, |size, artefact| artefact.norm().hypot(size));
    Ok(3.0 * check::finite("wanted", wanted.norm())? / check::positive("artefacts", size)?)
}

/// [`lambda`] + ln |wanted|, which also counts the loss of signal, and so peaks at the best flip angle.
///
/// # Errors
/// As for [`lambda`], and if `wanted` is 0.
pub fn penalised_lambda(wanted: Complex64, artefacts: [Complex64; 3]) -> Result<f64> {
    if wanted == Complex64::ZERO {
        return Err(Error::invalid("wanted", "must not be 0, which has no logarithm"));
    }
    Ok(lambda(wanted, artefacts)? + wanted.norm().ln())
}
