//! The exponential of a small Hermitian matrix, as straight-line code.
//!
//! It is a Taylor series, which the theorem of Cayley and Hamilton reduces to the first few powers (Moler and Van Loan,
//! SIAM Rev. 45, 3, 2003, method 8).

use crate::graph::{Graph, Listing, Parts, Value};

/// The highest power in the series. It is exact to rounding for eigenvalues up to 0.7, and within 10⁻¹⁰ up to 1.6.
const DEGREE: usize = 15;

/// A complex matrix, by rows.
type Matrix = Vec<Vec<Parts>>;

/// Where a packed Hermitian matrix has the real and the imaginary part of an entry above its diagonal.
pub fn packed_place(levels: usize, row: usize, column: usize) -> [usize; 2] {
    [row * levels + column, column * levels + row]
}

/// exp(−iX), as the real and imaginary part of each entry, row by row.
///
/// The coefficients are a Hermitian X with no trace, row by row: the real parts on and above the diagonal, and in the
/// mirrored places their imaginary parts. There are no inputs.
pub fn unitary_exponential(levels: usize) -> Listing {
    let mut matrices = Matrices(Graph::new());
    let packed: Vec<_> = (0..levels * levels).map(|place| matrices.0.coefficient(place)).collect();
    let entry = |row, column| packed_place(levels, row, column).map(|place| vec![(Value::ONE, packed[place])]);
    let exponent = matrices.hermitian(levels, entry);
    let entries = matrices.exponential(exponent).into_iter().flatten();
    Listing::new(&matrices.0, &entries.flat_map(|entry| [entry.re, entry.im]).collect::<Vec<_>>())
}

struct Matrices(Graph);

impl Matrices {
    /// `entry` gives the real and the imaginary part as sums of products. Only the upper triangle is worked out.
    fn hermitian(&mut self, size: usize, entry: impl Fn(usize, usize) -> [Vec<(Value, Value)>; 2]) -> Matrix {
        let mut matrix = vec![vec![Parts::ZERO; size]; size];
        for (row, column) in (0..size).flat_map(|row| (row..size).map(move |column| (row, column))) {
            let [re, im] = entry(row, column);
            let (re, im) = (self.0.dot(re), if row == column { Value::ZERO } else { self.0.dot(im) });
            (matrix[column][row], matrix[row][column]) = (Parts { re, im: -im }, Parts { re, im });
        }
        matrix
    }

    /// exp(−iX), for a Hermitian X with no trace.
    fn exponential(&mut self, x: Matrix) -> Matrix {
        let size = x.len();
        let unit =
            |row: usize| (0..size).map(move |column| Parts::real(if row == column { Value::ONE } else { Value::ZERO }));
        let mut powers = vec![(0..size).map(|row| unit(row).collect()).collect(), x];
        for power in 2..size {
            let (a, b) = (&powers[power / 2], &powers[power.div_ceil(2)]);
            let product = self.hermitian(size, |row, column| product_entry(a, b, row, column));
            powers.push(product);
        }
        let [cosine, sine] = self.series(&powers).map(|weights| {
            let part = |row: usize, column: usize, part: fn(Parts) -> Value| {
                weights.iter().zip(&powers).map(|(&weight, power)| (weight, part(power[row][column]))).collect()
            };
            self.hermitian(size, |row, column| {
                [part(row, column, |entry| entry.re), part(row, column, |entry| entry.im)]
            })
        });
        let mut entry = |(c, s): (&Parts, &Parts)| Parts { re: self.0.add(c.re, s.im), im: self.0.add(c.im, -s.re) };
        cosine.iter().zip(&sine).map(|(c, s)| c.iter().zip(s).map(&mut entry).collect()).collect()
    }

    /// The weights of the `powers`, which are those below the size of the matrix, in its cosine and its sine.
    fn series(&mut self, powers: &[Matrix]) -> [Vec<Value>; 2] {
        let size = powers.len();
        // Xⁿ = Σ reductionₖ·Xⁿ⁻ᵏ, by Newton's identities. The first trace is zero.
        let (mut traces, mut reduction) = (vec![Value::ZERO; 2], vec![Value::ZERO; 2]);
        for power in 2..=size {
            let (a, b) = (&powers[power / 2], &powers[power.div_ceil(2)]);
            let diagonal = (0..size).map(|k| self.0.dot(product_entry(a, b, k, k)[0].clone())).collect::<Vec<_>>();
            traces.push(diagonal.into_iter().fold(Value::ZERO, |sum, entry| self.0.add(sum, entry)));
            let earlier = (1..power).map(|k| (-reduction[k], traces[power - k]));
            let sum = self.0.dot([(Value::ONE, traces[power])].into_iter().chain(earlier));
            let reciprocal = self.0.rounded((power as f64).recip());
            reduction.push(self.0.mul(reciprocal, sum));
        }
        // Horner's rule, on polynomials of degree below n.
        [0, 1].map(|parity| {
            (0..=DEGREE).rev().fold(vec![Value::ZERO; size], |sum, degree| {
                let factorial: f64 = (1..=degree).map(|k| k as f64).product();
                let coefficient = self.0.rounded(if degree % 4 < 2 { 1.0 } else { -1.0 } / factorial);
                let shifted =
                    [if degree % 2 == parity { coefficient } else { Value::ZERO }].into_iter().chain(sum.clone());
                let reduced = shifted.zip(reduction[1..].iter().rev());
                reduced.map(|(lower, &weight)| self.0.dot([(Value::ONE, lower), (weight, sum[size - 1])])).collect()
            })
        })
    }
}

/// The real and the imaginary part of one entry of a·b, as sums of products.
fn product_entry(a: &Matrix, b: &Matrix, row: usize, column: usize) -> [Vec<(Value, Value)>; 2] {
    let (mut re, mut im) = (Vec::new(), Vec::new());
    for (k, (a, b)) in a[row].iter().zip(b.iter().map(|b| b[column])).enumerate() {
        // The factor off the diagonal comes first, so that a square multiplies by it only once.
        let (a, b) = if k == row { (b, *a) } else { (*a, b) };
        re.extend([(a.re, b.re), (-a.im, b.im)]);
        im.extend([(a.re, b.im), (a.im, b.re)]);
    }
    [re, im]
}
