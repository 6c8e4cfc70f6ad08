//! The isotopes that Chirp knows.

use std::{fmt, str::FromStr};

use crate::Error;

/// Name, twice the spin, and the gyromagnetic ratio in 10⁷ rad/s/T: CODATA's for ¹H and the electron, IUPAC's (2001)
/// for the rest.
#[rustfmt::skip]
const ISOTOPES: &[(&str, u32, f64)] = &[
    ("1H", 1, 26.75221874), ("2H", 2, 4.10662791), ("3H", 1, 28.5349779), ("3He", 1, -20.3801587),
    ("6Li", 2, 3.9371709), ("7Li", 3, 10.3977013), ("9Be", 3, -3.759666), ("10B", 6, 2.8746786),
    ("11B", 3, 8.5847044), ("13C", 1, 6.728284), ("14N", 2, 1.9337792), ("15N", 1, -2.71261804),
    ("17O", 5, -3.62808), ("19F", 1, 25.18148), ("23Na", 3, 7.0808493), ("25Mg", 5, -1.63887),
    ("27Al", 5, 6.9762715), ("29Si", 1, -5.319), ("31P", 1, 10.8394), ("33S", 3, 2.055685),
    ("35Cl", 3, 2.624198), ("37Cl", 3, 2.184368), ("39K", 3, 1.2500608), ("43Ca", 7, -1.803069),
    ("45Sc", 7, 6.5087973), ("51V", 7, 7.0455117), ("55Mn", 5, 6.6452546), ("57Fe", 1, 0.8680624),
    ("59Co", 7, 6.332), ("63Cu", 3, 7.111789), ("65Cu", 3, 7.60435), ("67Zn", 5, 1.676688),
    ("71Ga", 3, 8.181171), ("77Se", 1, 5.1253857), ("79Br", 3, 6.725616), ("81Br", 3, 7.249776),
    ("87Rb", 3, 8.7864), ("89Y", 1, -1.3162791), ("93Nb", 9, 6.5674), ("103Rh", 1, -0.8468),
    ("109Ag", 1, -1.2518634), ("113Cd", 1, -5.9609155), ("117Sn", 1, -9.58879), ("119Sn", 1, -10.0317),
    ("125Te", 1, -8.5108404), ("127I", 5, 5.389573), ("129Xe", 1, -7.452103), ("133Cs", 7, 3.5332539),
    ("139La", 7, 3.8083318), ("183W", 1, 1.1282403), ("195Pt", 1, 5.8385), ("199Hg", 1, 4.8457913),
    ("205Tl", 1, 15.6921808), ("207Pb", 1, 5.58046), ("e", 1, -17608.5963),
];

/// An isotope, or the electron. Parse one from `13C`, `C13`, `c-13` or `e`. The default is ¹H.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Nucleus(usize);

impl Nucleus {
    pub(crate) fn twice_spin(self) -> u32 {
        ISOTOPES[self.0].1
    }

    /// The gyromagnetic ratio, in rad/s/T.
    pub fn gyromagnetic_ratio(self) -> f64 {
        ISOTOPES[self.0].2 * 1e7
    }
}

/// The mass number and the element, in whichever order and case they were written.
fn mass_and_element(name: &str) -> (String, String) {
    let name = name.trim().replace('-', "").to_lowercase();
    let element = name.trim_matches(|c: char| c.is_ascii_digit());
    let mass = name.strip_prefix(element).or_else(|| name.strip_suffix(element)).unwrap_or(&name);
    (mass.to_owned(), if element == "electron" { "e" } else { element }.to_owned())
}

impl FromStr for Nucleus {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let wanted = mass_and_element(name);
        let names = || ISOTOPES.iter().map(|isotope| isotope.0);
        names().position(|known| mass_and_element(known) == wanted).map(Self).ok_or_else(|| {
            let same_element: Vec<_> = names().filter(|known| mass_and_element(known).1 == wanted.1).collect();
            let advice = if same_element.is_empty() {
                format!("the known ones are {}", names().collect::<Vec<_>>().join(", "))
            } else {
                format!("did you mean {}?", same_element.join(" or "))
            };
            Error::invalid("nucleus", format!("{name:?} is not known; {advice}"))
        })
    }
}

impl fmt::Display for Nucleus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(ISOTOPES[self.0].0)
    }
}

impl fmt::Debug for Nucleus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
