//! The exact roots of a polynomial in one variable.
//!
//! A polynomial is its coefficients, lowest power first, and the last is 1.

use num_complex::Complex64;

use super::Number;

/// Every root, as often as it occurs. `None` unless all are found among our numbers.
pub(crate) fn roots(polynomial: &[Number]) -> Option<Vec<Number>> {
    let (mut rest, mut roots) = (polynomial.to_vec(), Vec::new());
    while rest.len() > 1 {
        let found = one_root(&rest).filter(|root| root.is_manageable() && deflated(&rest, root).is_some())?;
        // Roots are recognised by their conjugates, so those must go together.
        for root in found.conjugates().into_iter().flat_map(|root| [-&root, root]) {
            while let Some(quotient) = deflated(&rest, &root) {
                rest = quotient;
                roots.push(root.clone());
            }
        }
    }
    Some(roots)
}

fn one_root(polynomial: &[Number]) -> Option<Number> {
    if !polynomial.iter().all(Number::is_manageable) {
        return None;
    }
    match polynomial {
        [constant, ..] if constant.is_zero() => Some(Number::ZERO),
        [constant, _] => Some(-constant),
        [constant, linear, _] => {
            let centre = linear * &Number::ratio(-1, 2);
            Some(&centre + &(&(&centre * &centre) - constant).sqrt()?)
        }
        _ if polynomial.iter().skip(1).step_by(2).all(Number::is_zero) => {
            let in_squares: Vec<_> = polynomial.iter().step_by(2).cloned().collect();
            one_root(&in_squares).and_then(|square| square.sqrt()).or_else(|| guessed_root(polynomial))
        }
        _ => match repeated_part(polynomial) {
            Some(repeated) if repeated.len() > 1 => one_root(&repeated),
            _ => guessed_root(polynomial),
        },
    }
}

/// The quotient by x − `root`, if there is no remainder.
fn deflated(polynomial: &[Number], root: &Number) -> Option<Vec<Number>> {
    let mut quotient = polynomial.to_vec();
    for power in (1..quotient.len()).rev() {
        quotient[power - 1] = Some(&quotient[power - 1] + &(&quotient[power] * root)).filter(Number::is_manageable)?;
    }
    quotient.remove(0).is_zero().then_some(quotient)
}

/// The greatest common divisor with the derivative.
fn repeated_part(polynomial: &[Number]) -> Option<Vec<Number>> {
    let mut divisor = polynomial.to_vec();
    let mut rest: Vec<_> = polynomial.iter().zip(0..).skip(1).map(|(c, power)| c * &Number::from(power)).collect();
    while let Some(lead) = rest.last() {
        if !rest.iter().all(Number::is_manageable) {
            return None;
        }
        let scale = lead.inverse()?;
        rest = std::mem::replace(&mut divisor, rest.iter().map(|c| c * &scale).collect());
        while let Some(shift) = rest.len().checked_sub(divisor.len()) {
            let lead = rest.pop()?;
            for (coefficient, c) in rest[shift..].iter_mut().zip(&divisor) {
                *coefficient = &*coefficient - &(c * &lead);
            }
        }
        while rest.pop_if(|lead| lead.is_zero()).is_some() {}
    }
    Some(divisor)
}

/// Recognises a root from its rounded value. The guess counts only if it divides the polynomial exactly.
fn guessed_root(polynomial: &[Number]) -> Option<Number> {
    const MOST_TERMS: usize = 3;
    let rounded = rounded_roots(polynomial);
    // In units of their sum, the roots lose any awkward factor that they share.
    let sum = -&polynomial[polynomial.len() - 2];
    [Number::one(), sum].iter().filter(|unit| !unit.is_zero()).find_map(|unit| {
        let values: Vec<_> = rounded.iter().map(|root| root / unit.to_complex()).collect();
        let mut guesses = values.iter().flat_map(|&value| sums(value, &values, MOST_TERMS)).map(|guess| &guess * unit);
        guesses.find(|guess| deflated(polynomial, guess).is_some())
    })
}

/// Ways to write `value` with up to `terms` square roots. Where one changes sign, the result is among `conjugates`.
fn sums(value: Complex64, conjugates: &[Complex64], terms: usize) -> Vec<Number> {
    let mut guesses: Vec<_> = simple(value).into_iter().collect();
    for conjugate in conjugates.iter().filter(|_| terms > 1) {
        let rounded = (value - conjugate) / 2.0;
        let Some(term) = simple(rounded).filter(|term| !term.is_zero()) else { continue };
        let is_conjugate = |value: Complex64| conjugates.iter().any(|other| (other - value).norm() < 1e-8);
        let rests: Vec<_> =
            conjugates.iter().map(|c| c - rounded).filter(|rest| is_conjugate(rest - rounded)).collect();
        guesses.extend(sums(value - rounded, &rests, terms - 1).iter().take(1).map(|rest| rest + &term));
    }
    guesses
}

/// The number near `value` whose real and imaginary parts are each a small fraction or the square root of one.
fn simple(value: Complex64) -> Option<Number> {
    let part = |x: f64| {
        let size = fraction(x.abs()).or_else(|| fraction(x * x)?.sqrt())?;
        Some(if x < 0.0 { -&size } else { size })
    };
    Some(&part(value.re)? + &(&part(value.im)? * &Number::i()))
}

/// The first convergent of the continued fraction of `x` ≥ 0 that matches it.
fn fraction(x: f64) -> Option<Number> {
    let (mut rest, mut last, mut before) = (x, [1.0, 0.0], [0.0, 1.0]);
    loop {
        (last, before) = ([0, 1].map(|k| rest.floor() * last[k] + before[k]), last);
        let [numerator, denominator] = last;
        if !(numerator < 1e9 && denominator < 1e4) {
            return None;
        } else if (x - numerator / denominator).abs() < 1e-10 * x.max(1.0) {
            return Some(Number::ratio(numerator as i64, denominator as i64));
        }
        rest = rest.fract().recip();
    }
}

/// By the iteration of Durand and Kerner (Kerner, Numer. Math. 8, 290, 1966).
fn rounded_roots(polynomial: &[Number]) -> Vec<Complex64> {
    const MOST_ROUNDS: usize = 200;
    let coefficients: Vec<_> = polynomial.iter().rev().map(Number::to_complex).collect();
    let sizes = coefficients.iter().zip(0..).skip(1).map(|(c, k)| c.norm().powf(f64::from(k).recip()));
    let radius = sizes.fold(0.0, f64::max);
    // The golden angle spreads the starting points with no symmetry.
    let mut roots: Vec<_> = (1..polynomial.len()).map(|k| Complex64::from_polar(radius, 2.4 * k as f64)).collect();
    for _ in 0..MOST_ROUNDS {
        let mut has_settled = true;
        for k in 0..roots.len() {
            let root = roots[k];
            let value = coefficients.iter().fold(Complex64::ZERO, |sum, c| sum * root + c);
            let others = roots[..k].iter().chain(&roots[k + 1..]);
            let step = others.fold(value, |step, other| step / (root - other));
            roots[k] -= step;
            has_settled &= step.norm() <= 1e-13 * root.norm();
        }
        if has_settled {
            break;
        }
    }
    roots
}

#[cfg(test)]
mod tests {
    use super::*;

    fn root(radicand: i64) -> Number {
        Number::from(radicand).sqrt().unwrap()
    }

    #[track_caller]
    fn assert_found(mut expected: Vec<Number>) {
        let mut polynomial = vec![Number::one()];
        for root in &expected {
            polynomial.insert(0, Number::ZERO);
            for power in 1..polynomial.len() {
                polynomial[power - 1] = &polynomial[power - 1] - &(&polynomial[power] * root);
            }
        }
        let mut found = roots(&polynomial).unwrap();
        found.sort();
        expected.sort();
        assert_eq!(found, expected);
    }

    #[test]
    fn roots_come_with_their_multiplicities() {
        assert_found([0, 0, 1, 1, 1, -1, 2, 2, 5].map(Number::from).to_vec());
    }

    #[test]
    fn evenly_spaced_roots_are_found_at_any_scale() {
        for scale in [Number::one(), root(-7), Number::ratio(123_457, 1_000)] {
            assert_found((-4..=4).map(|k| &scale * &Number::from(k)).collect());
        }
        assert_found((-7..=7).map(Number::from).collect());
    }

    #[test]
    fn sums_of_square_roots_are_found() {
        let signed = |sums: Vec<Number>, term: Number| sums.iter().flat_map(|sum| [sum + &term, sum - &term]).collect();
        assert_found([root(1), root(2), root(3)].into_iter().fold(vec![Number::ZERO], signed));
        assert_found([root(5), root(-3)].into_iter().fold(vec![Number::ratio(1, 3)], signed));
    }

    #[test]
    fn cube_roots_and_nested_radicals_are_not() {
        assert_eq!(roots(&[-2, 0, 0, 1].map(Number::from)), None);
        assert_eq!(roots(&[-1, 0, -2, 0, 1].map(Number::from)), None);
    }
}
