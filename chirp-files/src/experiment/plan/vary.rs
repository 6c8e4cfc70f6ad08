//! `[[optimize.vary]]`: quantities of pulses, and their bounds.

use std::ops::RangeInclusive;

use chirp_core::{Nucleus, Parameter, Sequence};

use super::design::{FREE_KEYS, refuse_keys};
use super::goal::pulse_index;
use crate::diagnostic::{Problem, Span};
use crate::experiment::pulses::{PULSE, PulseEntry, QUANTITIES};
use crate::experiment::scope::Scope;
use crate::experiment::section::only;
use crate::input::quantity::{Dimension, Quantity, Unit};
use crate::input::toml::{Field, Spanned, Table};
use crate::output::readable;

pub(super) const EXAMPLE: &str = "add `[[optimize.vary]]`, with `pulse = 1`, and `waveform = \"phase\"` or bounds such as `phase = { min = \"-90 deg\", max = \"90 deg\" }`";

/// Keys that say the same thing in different ways, so that a pulse has only one of them.
const RIVALS: [&[&str]; 2] = [&["rf", "flip", "q"], &["start", "delay"]];

/// One quantity of one pulse, which is free within bounds.
#[derive(Debug, Clone)]
pub(crate) struct Variable {
    pub(crate) parameter: Parameter,
    min: Spanned<Quantity>,
    max: Spanned<Quantity>,
    span: Span,
    pulse_span: Span,
}

impl Variable {
    /// Every quantity that an entry lists, for every pulse that it lists.
    pub(super) fn read_all(table: &Table<'_>, scope: &Scope, pulses: &[PulseEntry]) -> Result<Vec<Self>, Problem> {
        let known: Vec<_> = PULSE.quantities.iter().map(|&(key, _)| key).chain(["pulse"]).chain(FREE_KEYS).collect();
        only(table, &known)?;
        refuse_keys(table, &FREE_KEYS)?;
        let mut variables = Vec::new();
        for pulse in table.require("pulse")?.list(|number| Ok(number.spanned(pulse_index(number)?)))? {
            let nucleus = scope.nucleus(pulses.get(pulse.value).and_then(|pulse| pulse.channel.nucleus));
            for (quantity, dimension) in QUANTITIES {
                let Some(field) = table.get(quantity.key()) else { continue };
                let [min, max] = bounds(&field, dimension, scope, nucleus)?;
                let parameter = Parameter::new(pulse.value, quantity);
                variables.push(Self { parameter, min, max, span: field.span(), pulse_span: pulse.span.clone() });
            }
        }
        if variables.is_empty() {
            let problem = Problem::new("this entry gives no quantity to vary").help(EXAMPLE);
            return Err(Problem { span: table.span(), ..problem });
        }
        Ok(variables)
    }

    pub(crate) fn key(&self) -> &'static str {
        self.parameter.quantity.key()
    }

    /// As in `pulse 1 phase`.
    pub(crate) fn name(&self) -> String {
        format!("pulse {} {}", self.parameter.pulse + 1, self.key())
    }

    pub(crate) fn bounds(&self) -> RangeInclusive<f64> {
        self.min.value.value..=self.max.value.value
    }

    /// The unit of the bounds. One of them may be a bare 0, which has none of its own.
    pub(crate) fn unit(&self) -> &'static Unit {
        if self.max.value.value == 0.0 { self.min.value.unit } else { self.max.value.unit }
    }

    /// A value in the unit of the bounds.
    pub(crate) fn show(&self, value: f64) -> String {
        format!("{} {}", readable::number(self.unit().count(value), 6), self.unit().symbol()).trim_end().to_owned()
    }

    pub(crate) fn is_timing(&self) -> bool {
        self.unit().dimension() == Dimension::Time
    }

    /// Checks it against the file's pulses and the `earlier` variables, in the file's terms and units.
    pub(crate) fn check(&self, pulses: &[PulseEntry], sequence: &Sequence, earlier: &[Self]) -> Result<(), Problem> {
        let (key, number) = (self.key(), self.parameter.pulse + 1);
        let refuse = |message: String| Problem::new(message).at(self.span.clone());
        let pulse = pulses.get(self.parameter.pulse).ok_or_else(|| {
            Problem::new(format!("there is no pulse {number}: there are {}", pulses.len())).at(self.pulse_span.clone())
        })?;
        // A BIR-4 pulse has both `rf` and `flip`.
        let has_both = |other: &str| pulse.entry.has(key) && pulse.entry.has(other);
        let is_rival = |other: &str| {
            !has_both(other) && RIVALS.iter().any(|rivals| rivals.contains(&key) && rivals.contains(&other))
        };
        if let Some(given) =
            RIVALS.concat().into_iter().find(|&one| one != key && is_rival(one) && pulse.entry.has(one))
        {
            let problem = refuse(format!("pulse {number} has `{given}` in place of `{key}`"));
            return Err(problem.help(format!("vary `{given}`, or give the pulse `{key}` instead")));
        }
        let mut of_this_pulse = earlier.iter().filter(|other| other.parameter.pulse == self.parameter.pulse);
        if let Some(other) = of_this_pulse.find(|other| other.key() == key || is_rival(other.key())) {
            return Err(refuse(format!("{} varies already", other.name())));
        }

        let value = sequence.get(self.parameter).map_err(|error| refuse(error.to_string()))?;
        for bound in [&self.min, &self.max] {
            let allowed = sequence.clone().set(self.parameter, bound.value.value);
            allowed.map_err(|error| Problem::new(format!("at this bound, {error}")).at(bound.span.clone()))?;
        }
        // Equal quantities in different units may differ by rounding.
        let nearest = value.clamp(self.min.value.value, self.max.value.value);
        if (value - nearest).abs() > 4.0 * f64::EPSILON * value.abs() {
            let problem = refuse(format!("{} starts at {}, outside these bounds", self.name(), self.show(value)));
            return Err(problem.help("the search starts from the pulse as it is written: change it, or the bounds"));
        }
        Ok(())
    }
}

/// A bound in ppm or tesla, or a formula, is held in the unit of the results.
fn bounds(
    field: &Field<'_>,
    dimension: Dimension,
    scope: &Scope,
    nucleus: Nucleus,
) -> Result<[Spanned<Quantity>; 2], Problem> {
    let table = field.table().map_err(|problem| problem.help("write its bounds as `{ min = …, max = … }`"))?;
    table.only(&["min", "max"])?;
    let read = |key| {
        let bound = table.require(key)?;
        bound.quantity(dimension).or_else(|_| {
            let value = scope.constant(&bound.under(field.key()), dimension, nucleus)?;
            Ok::<_, Problem>(bound.spanned(Quantity { value, unit: dimension.reporting_unit() }))
        })
    };
    let (min, max) = (read("min")?, read("max")?);
    if min.value.value >= max.value.value {
        return Err(Problem::new("`min` must be below `max`").at(field.span()));
    }
    Ok([min, max])
}
