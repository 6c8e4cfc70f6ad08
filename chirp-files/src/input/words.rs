//! Names from a fixed list, and suggestions for those that miss it.

use crate::diagnostic::{Problem, quoted};

/// What spectrometers and papers call some keys.
const SYNONYMS: [(&str, &str); 7] = [
    ("sweep", "bandwidth"),
    ("lb", "line_width"),
    ("sw", "width"),
    ("td", "points"),
    ("np", "points"),
    ("zfs", "quadrupole"),
    ("amplitude", "rf"),
];

/// Looks `word` up among `choices`, whatever its case, hyphens and spaces. `kind` names the list in messages.
pub(crate) fn choose<'a, T>(kind: &str, word: &str, choices: &'a [(&str, T)]) -> Result<&'a T, Problem> {
    let wanted = letters(word);
    match choices.iter().find(|(name, _)| letters(name) == wanted) {
        Some((_, choice)) => Ok(choice),
        None => Err(unknown(kind, word, &choices.iter().map(|(name, _)| *name).collect::<Vec<_>>())),
    }
}

/// Refuses `word`, with the nearest of the `known` words or else all of them.
pub(crate) fn unknown(kind: &str, word: &str, known: &[&str]) -> Problem {
    let synonym = SYNONYMS.iter().find(|(other, own)| *other == letters(word) && known.contains(own));
    let help = match synonym.map(|&(_, own)| own).or_else(|| nearest(word, known)) {
        Some(nearest) => format!("did you mean {}?", quoted(nearest)),
        None => format!("expected {}", one_of(known)),
    };
    Problem::new(format!("unknown {kind} {}", quoted(word))).help(help)
}

/// Lists alternatives as in a sentence.
pub(crate) fn one_of(words: &[&str]) -> String {
    let words: Vec<_> = words.iter().map(|word| quoted(word)).collect();
    match words.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => words.concat(),
    }
}

pub(crate) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    const LONGEST_WORD: usize = 40;
    let word: String = letters(word).chars().take(LONGEST_WORD).collect();
    let distances = known.iter().filter_map(|&name| {
        let name_letters = letters(name);
        let distance = strsim::osa_distance(&word, &name_letters);
        let shorter = word.len().min(name_letters.len());
        let is_part = shorter >= 2 && (word.starts_with(&name_letters) || name_letters.starts_with(&word));
        (distance <= word.len().max(name_letters.len()) / 3 || is_part).then_some((distance, name))
    });
    distances.min_by_key(|&(distance, _)| distance).map(|(_, name)| name)
}

/// A word without its case and the separators in it.
pub(crate) fn letters(word: &str) -> String {
    word.chars()
        .filter(|&c| !c.is_whitespace() && !matches!(c, '-' | '_' | '–' | '/'))
        .flat_map(char::to_lowercase)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ENVELOPES: [(&str, u8); 2] = [("super-gaussian", 1), ("wurst", 2)];

    #[test]
    fn case_and_separators_do_not_matter() {
        for word in ["super-gaussian", "Super Gaussian", "SUPER_GAUSSIAN", " supergaussian "] {
            assert_eq!(choose("envelope", word, &ENVELOPES), Ok(&1));
        }
    }

    #[test]
    fn a_spectrometers_name_for_a_key_leads_to_ours() {
        assert_eq!(unknown("key", "LB", &["width", "line_width"]).help.unwrap(), "did you mean `line_width`?");
        assert_eq!(unknown("key", "lb", &["rf"]).help.unwrap(), "expected `rf`");
    }

    #[test]
    fn a_near_miss_gets_a_suggestion_and_a_far_one_the_list() {
        let help = |word| choose("envelope", word, &ENVELOPES).unwrap_err().help.unwrap();
        assert_eq!(help("wrust"), "did you mean `wurst`?");
        assert_eq!(help("wurst20"), "did you mean `wurst`?");
        assert_eq!(help("hann"), "expected `super-gaussian` or `wurst`");
    }
}
