//! An `[optimize]` table that frees the points of some pulses.

use std::time::Duration;

use chirp_core::optimize::FreePulse;

use super::aim::Aim;
use super::goal::{self, Kind};
use crate::diagnostic::{Problem, Span};
use crate::experiment::pulses::PULSE;
use crate::experiment::scope::Scope;
use crate::experiment::section::only;
use crate::input::quantity::Dimension::{Ratio, Time};
use crate::input::toml::{Field, Spanned, Table};

/// The keys of `[optimize]` that only a design has, beside those of its objectives.
pub(super) const KEYS: [&str; 6] = ["fidelity", "starts", "seed", "time_limit", "band", "weight"];
/// The same of `[[optimize.vary]]`.
pub(super) const FREE_KEYS: [&str; 4] = ["waveform", "taper", "power_penalty", "roughness_penalty"];
pub(super) const EXAMPLE: &str =
    "write `waveform = \"phase\"` or `\"both\"` in `[[optimize.vary]]`, to free every point";

type Setter = fn(FreePulse, f64) -> chirp_core::Result<FreePulse>;
type Freedom = fn(usize) -> FreePulse;

const WAVEFORMS: [(&str, Freedom); 2] = [("phase", FreePulse::phase), ("both", FreePulse::both)];
const SETTERS: [Setter; 3] = [FreePulse::taper, FreePulse::power_penalty, FreePulse::roughness_penalty];

#[derive(Debug, Clone)]
pub(crate) struct Design {
    /// Each with the place of its number.
    pub(crate) free: Vec<Spanned<FreePulse>>,
    /// The bands, and then any target for the other offsets.
    pub(crate) aims: Vec<Aim>,
    pub(crate) fidelity: Option<Spanned<f64>>,
    pub(crate) starts: Option<Spanned<usize>>,
    pub(crate) seed: Option<u64>,
    pub(crate) time_limit: Option<Duration>,
}

impl Design {
    /// `entries` are those of `vary`. Also gives the operators that the targets name.
    pub(super) fn read(
        table: &Table<'_>,
        entries: &[Table<'_>],
        scope: &Scope,
    ) -> Result<(Self, Vec<Spanned<String>>), Problem> {
        let free = entries.iter().map(read_free).collect::<Result<Vec<_>, _>>()?.concat();
        let (mut aims, mut operators) = (Vec::new(), Vec::new());
        for band in table.tables("band")? {
            aims.push(Aim::read_band(&band, scope, &mut operators)?);
        }
        if aims.is_empty() || Aim::is_in(table) || table.optional("objective", Kind::read)? == Some(Kind::FlatPhase) {
            aims.push(Aim::read(table, scope, &mut operators)?);
        } else {
            Kind::TargetState.refuse_other_keys(table)?;
        }
        let time_limit = |field: &Field<'_>| {
            let seconds = field.quantity(Time)?.value.value;
            let refusal = || Problem::new("`time_limit` must be positive").at(field.span());
            (seconds > 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)).ok_or_else(refusal)
        };
        let design = Self {
            free,
            aims,
            fidelity: table.optional("fidelity", |field| Ok(field.spanned(field.quantity(Ratio)?.value.value)))?,
            starts: table.optional("starts", Field::integer)?,
            seed: table.optional("seed", Field::integer)?.map(|seed| seed.value),
            time_limit: table.optional("time_limit", time_limit)?,
        };
        Ok((design, operators))
    }

    /// Where the key is that a refusal of the core names.
    pub(crate) fn span_of(&self, quantity: &str) -> Option<Span> {
        match quantity {
            "fidelity" => self.fidelity.as_ref().map(|own| own.span.clone()),
            "starts" => self.starts.as_ref().map(|own| own.span.clone()),
            "waveform" | "points" | "rf" => self.free.last().map(|own| own.span.clone()),
            _ => None,
        }
    }
}

/// Refuses any of these keys, in a table that frees no points.
pub(super) fn refuse_keys(table: &Table<'_>, keys: &[&str]) -> Result<(), Problem> {
    match table.keys().find(|key| keys.contains(&key.value)) {
        Some(key) => {
            Err(Problem::new(format!("`{}` has no effect without a `waveform`", key.value)).at(key.span).help(EXAMPLE))
        }
        None => Ok(()),
    }
}

/// Every pulse that an entry of `vary` lists.
fn read_free(table: &Table<'_>) -> Result<Vec<Spanned<FreePulse>>, Problem> {
    if let Some(key) = table.keys().find(|key| PULSE.quantities.iter().any(|(known, _)| *known == key.value)) {
        let problem = Problem::new(format!("`{}` cannot vary in the same search as a `waveform`", key.value));
        return Err(problem.at(key.span).help("tune it first, and then free the points of the result"));
    }
    if let Some(key) =
        table.keys().find(|key| KEYS.contains(&key.value) || ["target", "max_evaluations"].contains(&key.value))
    {
        let problem = Problem::new(format!("`{}` is not a key of `[[optimize.vary]]`", key.value));
        return Err(problem.at(key.span).help("move it up, under `[optimize]`"));
    }
    only(table, &[&["pulse"][..], &FREE_KEYS].concat())?;
    let freedom = table.require("waveform")?.choice(&WAVEFORMS)?;
    table.require("pulse")?.list(|number| {
        let mut free = freedom(goal::pulse_index(number)?);
        for (field, set) in FREE_KEYS[1..].iter().zip(SETTERS).filter_map(|(key, set)| Some((table.get(key)?, set))) {
            free = set(free, field.quantity(Ratio)?.value.value).map_err(goal::at(&field))?;
        }
        Ok(number.spanned(free))
    })
}
