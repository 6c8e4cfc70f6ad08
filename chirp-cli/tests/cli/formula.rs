//! The value of a formula that `chirp derive` prints.

use std::collections::HashMap;

use num_complex::Complex64;

pub(crate) type Names = HashMap<String, Complex64>;

pub(crate) fn evaluate(formula: &str, names: &Names) -> Complex64 {
    let text = formula.replace(' ', "");
    let mut reader = Reader { rest: &text, names };
    let value = reader.sum();
    assert_eq!(reader.rest, "", "in {formula}");
    value
}

struct Reader<'a> {
    rest: &'a str,
    names: &'a Names,
}

impl Reader<'_> {
    fn takes(&mut self, mark: char) -> bool {
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn sum(&mut self) -> Complex64 {
        let mut sum = Complex64::ZERO;
        while !self.rest.is_empty() && !self.takes(')') {
            self.takes('+');
            sum += if self.takes('-') { -self.product() } else { self.product() };
        }
        sum
    }

    fn product(&mut self) -> Complex64 {
        let mut product = self.power();
        loop {
            if self.takes('*') {
                product *= self.power();
            } else if self.takes('/') {
                product /= self.power();
            } else {
                return product;
            }
        }
    }

    fn power(&mut self) -> Complex64 {
        let base = self.atom();
        if self.takes('^') { base.powi(self.atom().re as i32) } else { base }
    }

    fn atom(&mut self) -> Complex64 {
        let word;
        (word, self.rest) = self.rest.split_at(self.rest.find(|c| "+-*/^()".contains(c)).unwrap_or(self.rest.len()));
        if !self.takes('(') {
            return match word {
                "i" => Complex64::I,
                "pi" => std::f64::consts::PI.into(),
                _ => word.parse::<f64>().map_or_else(|_| self.names[word], Complex64::from),
            };
        }
        let z = self.sum();
        match word {
            "" => z,
            "sqrt" => z.sqrt(),
            "conj" => z.conj(),
            "re" => z.re.into(),
            "im" => z.im.into(),
            "exp" => z.exp(),
            "cosh" => z.cosh(),
            "sinh" => z.sinh(),
            "tanh" => z.tanh(),
            "sech" => z.cosh().inv(),
            "cos" => z.cos(),
            "sin" => z.sin(),
            "tan" => z.tan(),
            "sec" => z.cos().inv(),
            _ => panic!("unknown function {word}"),
        }
    }
}
