//! Equations as C99. A complex number is two doubles, as `double _Complex` and `std::complex` lay them out.

use super::{Function, Notation, System, describe};
use crate::syntax::Parameter;

/// The keywords of C and C++ and the macros of `math.h` that a parameter could be named.
const RESERVED: &str = "alignas alignof and asm auto bool break case catch char class compl const constexpr continue \
    default delete do double else enum explicit export extern false float for friend goto if inline int long mutable \
    namespace new not nullptr operator or private protected public register restrict return short signed sizeof static \
    struct switch template this throw true try typedef typeof union unsigned using virtual void volatile while xor \
    HUGE_VAL INFINITY M_E M_PI NAN";

pub(super) struct C;

/// A reserved name takes as many `_` as set it apart from the others.
fn field(system: &System<'_>, parameter: &Parameter) -> String {
    let mut name = parameter.name.clone();
    if RESERVED.split(' ').any(|word| word == name) {
        while system.derivation.parameters.iter().any(|other| other.name == name) {
            name.push('_');
        }
    }
    name
}

impl Notation for C {
    fn preamble(&self) -> &'static str {
        "// Equations of motion derived by Chirp. Hamiltonians are in rad/s, and a complex number is two doubles: its\n\
         // real part, then its imaginary part. An input and its slope must not overlap.\n\n#include <math.h>\n"
    }

    fn definitions(&self, system: &System<'_>) -> String {
        let System { name, prefix, derivation, .. } = system;
        let declare = |own: &Parameter| {
            format!("    double {}{}; // {}\n", field(system, own), if own.complex { "[2]" } else { "" }, describe(own))
        };
        let fields: String = derivation.parameters.iter().map(declare).collect();
        let fields = if fields.is_empty() { "    char unused; // A struct cannot be empty.\n" } else { &fields };
        let (dimension, upper) = (derivation.dimension(), prefix.to_uppercase());
        format!(
            "\n// The basis of {name}.\nenum {{ {upper}_DIMENSION = {dimension} }};\n\
             const char *const {prefix}_labels[{dimension}] = {{\n{}}};\n\n\
             struct {prefix}_parameters {{\n{fields}}};\n",
            system.labels(),
        )
    }

    fn function(&self, system: &System<'_>, function: &Function<'_>, body: &str) -> String {
        let Function { name, input, summary, terms, listing } = function;
        let registers: Vec<_> =
            (0..listing.registers.max(terms.map_or(0, |terms| terms.registers))).map(|k| format!("r{k}")).collect();
        let mut locals: String = registers.chunks(12).map(|row| format!("    double {};\n", row.join(", "))).collect();
        locals.extend(terms.map(|terms| format!("    double terms[{}];\n", terms.outputs)));
        format!(
            "\n// {summary}\n\
             void {name}(const struct {}_parameters *parameters, const double {input}[{length}], double slope[{length}]) {{\n\
             {locals}    (void)parameters, (void){input};\n{body}}}\n",
            system.prefix,
            length = listing.outputs,
        )
    }

    fn parameter(&self, system: &System<'_>, parameter: &Parameter, part: Option<usize>) -> String {
        format!("parameters->{}{}", field(system, parameter), part.map(|part| format!("[{part}]")).unwrap_or_default())
    }

    fn entry(&self, vector: &str, index: usize, part: Option<usize>) -> String {
        format!("{vector}[{}]", part.map_or(index, |part| 2 * index + part))
    }

    fn call(&self, function: &str, argument: &str) -> String {
        format!("{function}({argument})")
    }

    fn assign(&self, target: &str, value: &str, _: bool) -> String {
        format!("    {target} = {value};\n")
    }
}
