//! Equations as Rust. A complex number is `[re, im]`.

use super::{Function, Notation, System, describe};
use crate::syntax::Parameter;

pub(super) struct Rust;

fn number(is_complex: bool) -> &'static str {
    if is_complex { "[f64; 2]" } else { "f64" }
}

fn field(parameter: &Parameter) -> String {
    let name = &parameter.name;
    if name != "gen" && syn::parse_str::<syn::Ident>(name).is_ok() { name.clone() } else { format!("r#{name}") }
}

impl Notation for Rust {
    fn preamble(&self) -> &'static str {
        "// Equations of motion derived by Chirp. Hamiltonians are in rad/s, and a complex number is [re, im].\n"
    }

    fn definitions(&self, system: &System<'_>) -> String {
        let System { name, derivation, .. } = system;
        let declare = |own| format!("    /// {}\n    pub {}: {},\n", describe(own), field(own), number(own.complex));
        let fields: String = derivation.parameters.iter().map(declare).collect();
        format!(
            "\n/// The basis of `{name}`.\npub const {}_LABELS: [&str; {}] = [\n{}];\n\n\
             /// The parameters of `{name}`.\n#[derive(Clone, Copy, Debug, Default, PartialEq)]\n\
             #[allow(non_snake_case)]\npub struct {name}Parameters {{\n{fields}}}\n",
            system.prefix.to_uppercase(),
            derivation.dimension(),
            system.labels(),
        )
    }

    fn function(&self, system: &System<'_>, function: &Function<'_>, body: &str) -> String {
        let Function { name, input, summary, .. } = function;
        let (dimension, is_complex) = (system.derivation.dimension(), !system.derivation.is_real);
        let vector = format!("[{}; {dimension}]", number(is_complex));
        let zero = if is_complex { "[0.0; 2]" } else { "0.0" };
        let terms = function.terms.map(|terms| format!("    let mut terms = [0.0_f64; {}];\n", terms.outputs));
        format!(
            "\n/// {summary}\n#[allow(unused_variables)]\n\
             pub fn {name}(parameters: &{}Parameters, {input}: &{vector}) -> {vector} {{\n    \
             let mut slope = [{zero}; {dimension}];\n{}{body}    slope\n}}\n",
            system.name,
            terms.unwrap_or_default(),
        )
    }

    fn parameter(&self, _: &System<'_>, parameter: &Parameter, part: Option<usize>) -> String {
        format!("parameters.{}{}", field(parameter), part.map(|part| format!("[{part}]")).unwrap_or_default())
    }

    fn entry(&self, vector: &str, index: usize, part: Option<usize>) -> String {
        format!("{vector}[{index}]{}", part.map(|part| format!("[{part}]")).unwrap_or_default())
    }

    fn call(&self, function: &str, argument: &str) -> String {
        format!("{argument}.{function}()")
    }

    fn assign(&self, target: &str, value: &str, is_register: bool) -> String {
        if is_register { format!("    let {target}: f64 = {value};\n") } else { format!("    {target} = {value};\n") }
    }
}
