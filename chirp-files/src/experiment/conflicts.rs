//! Keys at the top of a file that cannot stand beside each other.

use crate::diagnostic::Problem;
use crate::input::toml::Table;

/// A key, the one that it cannot stand beside, and what to write.
const CONFLICTS: [(&str, &str, &str); 9] = [
    ("pulse", "step", "make it a step: a file lists steps in order, or else pulses at their own times"),
    ("gradient", "step", "write `gradient = { z = \"1.5 G/cm\" }` in the step of a pulse or a delay"),
    ("select", "step", "make it a step, as in `select = [-1]`"),
    ("duration", "step", "the run ends with the last step, which may be a `delay`"),
    ("slices", "step", "write `z = { length = \"15 mm\", slices = 100 }` under `[sample]`"),
    ("slices", "sample", "each axis of `[sample]` has its own `slices`"),
    ("sample", "gradient", "a `[[gradient]]` goes with `slices`; for real units, write `[[step]]`s"),
    ("observe", "acquire", "the signal is reported in its place, so remove one of them"),
    ("time_points", "acquire", "`width` and `points` set the times of the signal"),
];

pub(super) fn check(root: &Table<'_>) -> Result<(), Problem> {
    let has = |key: &str| root.get(key).is_some();
    if let Some(key) = root.keys().find(|key| key.value == "delay") {
        let help = if has("step") {
            "write it as a `[[step]]` with a `delay`"
        } else {
            "give the next pulse a `delay`, or for one at the end, set `duration` at the top of the file"
        };
        return Err(Problem::new("a delay is not an entry of its own").at(key.span).help(help));
    }
    for key in root.keys() {
        if let Some((_, other, help)) = CONFLICTS.iter().find(|(own, other, _)| *own == key.value && has(other)) {
            return Err(Problem::new(format!("`{}` cannot stand beside `{other}`", key.value))
                .at(key.span)
                .help(*help));
        }
    }
    let sweep = root.get("sweep").and_then(|field| field.table().ok()).filter(|_| has("gradient") || has("slices"));
    match sweep.iter().flat_map(Table::keys).find(|key| ["x", "y", "z"].contains(&key.value)) {
        Some(key) => Err(Problem::new("a position in real units cannot stand beside `[[gradient]]` or `slices`")
            .at(key.span)
            .help("write `[[step]]`s, with gradients such as `{ z = \"10 mT/m\" }`")),
        None => Ok(()),
    }
}
