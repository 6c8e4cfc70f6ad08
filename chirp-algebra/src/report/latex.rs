//! A report as LaTeX. Each equation is a paragraph, so that TeX breaks the long ones itself.

use super::Report;
use super::layout::{Block, Left, blocks};
use crate::syntax::{Expression, Form, on_scratch_thread};

const PREAMBLE: &str = r"\documentclass{article}
\usepackage{amsmath}
\usepackage[margin=2cm]{geometry}
\DeclareMathOperator{\sech}{sech}
\setcounter{MaxMatrixCols}{40}
\setlength{\parindent}{0pt}
\setlength{\parskip}{3pt}
\newcommand{\entry}[2]{\par\hangindent=4em\quad#1 $= #2$\par}
\begin{document}
\raggedright
";

/// In the order of the alphabet from α, with final sigma. The capitals that differ from Latin ones are in `CAPITALS`.
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon phi \
     chi psi omega";
const CAPITALS: &str = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega";

pub(super) fn document(reports: &[Report]) -> String {
    let section = |report: &Report| {
        let latex = Latex { spins: &report.spins, levels: &report.levels };
        blocks(report).iter().map(|block| latex.block(block)).collect::<Vec<_>>()
    };
    let body = on_scratch_thread(|| reports.iter().flat_map(section).collect::<Vec<_>>().join("\n"));
    format!("{PREAMBLE}\n{body}\n\\end{{document}}\n")
}

struct Latex<'a> {
    spins: &'a [String],
    levels: &'a [String],
}

impl Latex<'_> {
    fn block(&self, block: &Block) -> String {
        match block {
            Block::Title(title) => format!("\\section*{{{}}}\n", escape(title)),
            Block::Heading(heading) => format!("\\subsection*{{{heading}}}\n"),
            Block::Prose(text) => format!("\\medskip {}\n", escape(text)),
            Block::Equations(equations) => {
                let entry =
                    |(left, right): &(_, String)| format!("\\entry{{{}}}{{{}}}\n", self.left(left), self.math(right));
                format!("\\medskip\n{}", equations.iter().map(entry).collect::<String>())
            }
            Block::Matrix(name, grid) => {
                let rows = self.rows(grid).concat();
                format!("\\[ \\text{{{}}} = \\begin{{pmatrix}}\n{rows}\\end{{pmatrix}} \\]\n", escape(name))
            }
            Block::Table(grid) => {
                let (rows, columns) = (self.rows(grid), "c".repeat(grid.len() - 1));
                format!(
                    "\\[ \\begin{{array}}{{c|{columns}}}\n{}\\hline\n{}\\end{{array}} \\]\n",
                    rows[0],
                    rows[1..].concat()
                )
            }
        }
    }

    fn rows(&self, grid: &[Vec<String>]) -> Vec<String> {
        grid.iter()
            .map(|row| row.iter().map(|cell| self.math(cell)).collect::<Vec<_>>().join(" & ") + " \\\\\n")
            .collect()
    }

    fn left(&self, side: &Left) -> String {
        match side {
            Left::Prose(text) => escape(text),
            Left::Formula(formula) => format!("${}$", self.math(formula)),
            Left::Commutator(a, b) => format!("$[{}, {}]$", self.math(a), self.math(b)),
            Left::Rate(coordinate) => format!("$\\mathrm{{d}}{}/\\mathrm{{d}}t$", self.math(coordinate)),
        }
    }

    /// An empty cell is the one text that is no formula.
    fn math(&self, formula: &str) -> String {
        syn::parse_str(formula).map_or_else(|_| escape(formula), |expression| self.expression(&expression))
    }

    fn expression(&self, expression: &Expression) -> String {
        let chain = |parts: &[(bool, Expression)], leading: [&str; 2], between: [&str; 2]| {
            let part = |(place, (inverted, part)): (usize, &(bool, Expression))| {
                let mark = if place == 0 { leading } else { between }[usize::from(*inverted)];
                // Two numbers side by side would read as one.
                let mark = if mark == r"\," && matches!(part.form, Form::Number(_)) { r"\cdot " } else { mark };
                mark.to_owned() + &self.expression(part)
            };
            parts.iter().enumerate().map(part).collect()
        };
        match &expression.form {
            Form::Sum(terms) => chain(terms, ["", "-"], [" + ", " - "]),
            Form::Product(factors) => chain(factors, ["", ""], [r"\,", "/"]),
            Form::Number(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => digits.clone(),
            Form::Number(digits) => format!(r"\text{{{}}}", escape(digits)),
            Form::Name(name) => self.name(&name.to_string()),
            Form::Bracketed(inner) => format!("({})", self.expression(inner)),
            Form::Power(base, exponent) => format!("{{{}}}^{{{exponent}}}", self.expression(base)),
            Form::Call(function, argument) => match (function.to_string().as_str(), self.expression(argument)) {
                ("sqrt", argument) => format!(r"\sqrt{{{argument}}}"),
                ("conj", argument) => format!("{{{argument}}}^*"),
                ("re", argument) => format!(r"\operatorname{{Re}}({argument})"),
                ("im", argument) => format!(r"\operatorname{{Im}}({argument})"),
                (function, argument) => format!(r"\{function}({argument})"),
            },
        }
    }

    /// What follows the first `_`, or else any trailing digits, is a subscript. So is the axis of a spin operator.
    fn name(&self, name: &str) -> String {
        if name == "i" {
            return r"\mathrm{i}".to_owned();
        }
        let transition = self.levels.iter().find_map(|row| {
            let column = name.strip_prefix(row)?.strip_prefix('_')?;
            self.levels.iter().any(|level| level == column).then_some((row, column))
        });
        if let Some((row, column)) = transition {
            return format!(r"|{}\rangle\langle {}|", stem(row), stem(column));
        }
        let operator =
            self.spins.iter().find_map(|spin| Some((spin, name.strip_prefix(spin).filter(|s| s.len() == 1)?)));
        let digits = name.trim_end_matches(|last: char| last.is_ascii_digit()).len();
        match (operator, name.split_once('_').unwrap_or(name.split_at(digits))) {
            (Some((spin, axis @ ("x" | "y" | "z"))), _) => format!("{{{}}}_{axis}", stem(spin)),
            (Some((spin, "p")), _) => format!("{{{}}}^+", stem(spin)),
            (Some((spin, "m")), _) => format!("{{{}}}^-", stem(spin)),
            (_, (start, index)) if start.is_empty() || index.is_empty() => stem(name),
            (_, (start, index)) => format!(r"{{{}}}_{{\text{{{}}}}}", stem(start), escape(index)),
        }
    }
}

fn stem(name: &str) -> String {
    if name.len() == 1 && name != "_" {
        name.to_owned()
    } else if GREEK.split(' ').chain(CAPITALS.split(' ')).any(|letter| letter == name) {
        format!(r"\{name} ")
    } else {
        format!(r"\textit{{{}}}", escape(name))
    }
}

/// Any text as LaTeX text. A character that the default fonts lack is shown by its code point.
fn escape(text: &str) -> String {
    let character = |c: char| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!(r"\{c}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '^' | '~' => format!(r"\{c}{{}}"),
        '<' | '>' | '|' => format!("${c}$"),
        '`' => "'".to_owned(),
        '−' => "$-$".to_owned(),
        '·' => r"$\cdot$".to_owned(),
        '⁻' => "$^-$".to_owned(),
        '¹' => "$^1$".to_owned(),
        '½' => "1/2".to_owned(),
        '…' => r"\dots{}".to_owned(),
        ' '..='~' | 'à'..='ï' | 'ñ'..='ö' | 'ø'..='ý' | 'À'..='Ï' | 'Ñ'..='Ö' | 'Ø'..='Ý' | 'ß' | '–' => {
            c.to_string()
        }
        _ if c.is_whitespace() => " ".to_owned(),
        _ => greek(c).map_or_else(|| format!("[U+{:04X}]", u32::from(c)), |letter| format!(r"$\{letter}$")),
    };
    text.chars().map(character).collect()
}

fn greek(c: char) -> Option<&'static str> {
    let mut letters = ('α'..='ω').zip(GREEK.split(' ')).chain("ΓΔΘΛΞΠΣΥΦΨΩ".chars().zip(CAPITALS.split(' ')));
    letters.find(|&(letter, name)| letter == c && name != "o").map(|(_, name)| name)
}
