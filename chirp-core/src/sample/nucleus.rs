//! The isotopes that Chirp knows.

use std::hash::{Hash, Hasher};
use std::{fmt, str::FromStr};

use crate::{Error, check};

/// Name, twice the spin, and the gyromagnetic ratio in 10⁷ rad/s/T.
///
/// The ratios of ¹H and the electron are CODATA's. The rest is the whole table of Harris, Becker, Cabral de Menezes,
/// Goodfellow and Granger, Pure Appl. Chem. 73, 1795 (2001): the natural isotopes that have a spin, ³H and ⁹⁹Tc.
#[rustfmt::skip]
const ISOTOPES: &[(&str, u32, f64)] = &[
    ("1H", 1, 26.75221874), ("2H", 2, 4.10662791), ("3H", 1, 28.5349779), ("3He", 1, -20.3801587),
    ("6Li", 2, 3.9371709), ("7Li", 3, 10.3977013), ("9Be", 3, -3.759666), ("10B", 6, 2.8746786),
    ("11B", 3, 8.5847044), ("13C", 1, 6.728284), ("14N", 2, 1.9337792), ("15N", 1, -2.71261804),
    ("17O", 5, -3.62808), ("19F", 1, 25.18148), ("21Ne", 3, -2.11308), ("23Na", 3, 7.0808493),
    ("25Mg", 5, -1.63887), ("27Al", 5, 6.9762715), ("29Si", 1, -5.319), ("31P", 1, 10.8394),
    ("33S", 3, 2.055685), ("35Cl", 3, 2.624198), ("37Cl", 3, 2.184368), ("39K", 3, 1.2500608),
    ("40K", 8, -1.5542854), ("41K", 3, 0.68606808), ("43Ca", 7, -1.803069), ("45Sc", 7, 6.5087973),
    ("47Ti", 5, -1.5105), ("49Ti", 7, -1.51095), ("50V", 12, 2.670649), ("51V", 7, 7.0455117),
    ("53Cr", 3, -1.5152), ("55Mn", 5, 6.6452546), ("57Fe", 1, 0.8680624), ("59Co", 7, 6.332),
    ("61Ni", 3, -2.3948), ("63Cu", 3, 7.111789), ("65Cu", 3, 7.60435), ("67Zn", 5, 1.676688),
    ("69Ga", 3, 6.438855), ("71Ga", 3, 8.181171), ("73Ge", 9, -0.9360303), ("75As", 3, 4.596163),
    ("77Se", 1, 5.1253857), ("79Br", 3, 6.725616), ("81Br", 3, 7.249776), ("83Kr", 9, -1.0331),
    ("85Rb", 5, 2.592705), ("87Rb", 3, 8.7864), ("87Sr", 9, -1.1639376), ("89Y", 1, -1.3162791),
    ("91Zr", 5, -2.49743), ("93Nb", 9, 6.5674), ("95Mo", 5, -1.751), ("97Mo", 5, -1.788),
    ("99Ru", 5, -1.229), ("99Tc", 9, 6.046), ("101Ru", 5, -1.377), ("103Rh", 1, -0.8468),
    ("105Pd", 5, -1.23), ("107Ag", 1, -1.0889181), ("109Ag", 1, -1.2518634), ("111Cd", 1, -5.6983131),
    ("113Cd", 1, -5.9609155), ("113In", 9, 5.8845), ("115In", 9, 5.8972), ("115Sn", 1, -8.8013),
    ("117Sn", 1, -9.58879), ("119Sn", 1, -10.0317), ("121Sb", 5, 6.4435), ("123Sb", 7, 3.4892),
    ("123Te", 1, -7.059098), ("125Te", 1, -8.5108404), ("127I", 5, 5.389573), ("129Xe", 1, -7.452103),
    ("131Xe", 3, 2.209076), ("133Cs", 7, 3.5332539), ("135Ba", 3, 2.6755), ("137Ba", 3, 2.99295),
    ("138La", 10, 3.557239), ("139La", 7, 3.8083318), ("141Pr", 5, 8.1907), ("143Nd", 7, -1.457),
    ("145Nd", 7, -0.898), ("147Sm", 7, -1.115), ("149Sm", 7, -0.9192), ("151Eu", 5, 6.651),
    ("153Eu", 5, 2.9369), ("155Gd", 3, -0.82132), ("157Gd", 3, -1.0769), ("159Tb", 3, 6.431),
    ("161Dy", 5, -0.9201), ("163Dy", 5, 1.289), ("165Ho", 7, 5.71), ("167Er", 7, -0.77157),
    ("169Tm", 1, -2.218), ("171Yb", 1, 4.7288), ("173Yb", 5, -1.3025), ("175Lu", 7, 3.0552),
    ("176Lu", 14, 2.1684), ("177Hf", 7, 1.086), ("179Hf", 9, -0.6821), ("181Ta", 7, 3.2438),
    ("183W", 1, 1.1282403), ("185Re", 5, 6.1057), ("187Os", 1, 0.6192895), ("187Re", 5, 6.1682),
    ("189Os", 3, 2.10713), ("191Ir", 3, 0.4812), ("193Ir", 3, 0.5227), ("195Pt", 1, 5.8385),
    ("197Au", 3, 0.47306), ("199Hg", 1, 4.8457913), ("201Hg", 3, -1.788769), ("203Tl", 1, 15.5393338),
    ("205Tl", 1, 15.6921808), ("207Pb", 1, 5.58046), ("209Bi", 9, 4.375), ("235U", 7, -0.52),
    ("e", 1, -17608.5963),
];

/// An isotope, or the electron. Parse one from `13C`, `C13`, `c-13` or `e`. The default is ¹H.
///
/// Two are equal if they are the same isotope, even if one has been given another gyromagnetic ratio.
#[derive(Clone, Copy, Default)]
pub struct Nucleus {
    isotope: usize,
    own_ratio: Option<f64>,
}

impl Nucleus {
    pub(crate) fn twice_spin(self) -> u32 {
        ISOTOPES[self.isotope].1
    }

    /// The gyromagnetic ratio with its sign, in rad/s/T. By default it is that of the IUPAC recommendations of 2001.
    pub fn gyromagnetic_ratio(self) -> f64 {
        self.own_ratio.unwrap_or(ISOTOPES[self.isotope].2 * 1e7)
    }

    /// The same isotope with another gyromagnetic ratio, in rad/s/T. Tables differ: by 0.7 % for ¹²⁹Xe.
    ///
    /// All the spins of an isotope in one molecule must have the same.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is zero or not finite.
    pub fn with_gyromagnetic_ratio(self, ratio: f64) -> Result<Self, Error> {
        if check::finite("gamma", ratio)?.abs() < 1.0 {
            return Err(Error::invalid("gamma", format!("must be at least 1 rad/s/T in size, not {ratio}")));
        }
        Ok(Self { own_ratio: Some(ratio), ..self })
    }
}

impl PartialEq for Nucleus {
    fn eq(&self, other: &Self) -> bool {
        self.isotope == other.isotope
    }
}

impl Eq for Nucleus {}

impl Hash for Nucleus {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.isotope.hash(state);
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
        names()
            .position(|known| mass_and_element(known) == wanted)
            .map(|isotope| Self { isotope, own_ratio: None })
            .ok_or_else(|| {
                let same_element: Vec<_> = names().filter(|known| mass_and_element(known).1 == wanted.1).collect();
                let advice = if same_element.is_empty() {
                    "write an isotope that has a spin, such as 13C, or e for the electron".to_owned()
                } else {
                    format!("did you mean {}?", same_element.join(" or "))
                };
                Error::invalid("nucleus", format!("{name:?} is not known; {advice}"))
            })
    }
}

impl fmt::Display for Nucleus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(ISOTOPES[self.isotope].0)
    }
}

impl fmt::Debug for Nucleus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
