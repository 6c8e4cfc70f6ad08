//! Xepr's `.shp`: x and y up to 1 on each line, between `begin shape12 "name"` and `end shape12`.

use std::io::{self, Write};

use num_complex::Complex64;

use super::table::{Line, Points, identifier, lines};
use crate::diagnostic::{Problem, quoted};
use crate::shape::samples::Shape;

/// For a file whose name does not start with the number that a pulse program is to call the shape by.
const DEFAULT_NUMBER: &str = "1000";

/// The name after `begin` or `end`, such as `shape12`.
fn name_after(line: &Line<'_>, keyword: &str) -> Option<String> {
    let mut words = line.text.split_whitespace();
    words.next().filter(|word| word.eq_ignore_ascii_case(keyword))?;
    Some(words.next().unwrap_or_default().to_lowercase())
}

pub(super) fn recognises(text: &str) -> bool {
    lines(text).filter_map(|line| name_after(&line, "begin")).any(|name| name.starts_with("shape"))
}

pub(super) fn parse(text: &str) -> Result<Points, Problem> {
    let content = lines(text).filter(|line| !line.text.trim_start().starts_with([';', '#']));
    let mut content = content.skip_while(|line| name_after(line, "begin").is_none() && line.numbers().is_err());
    let begin = content.next().ok_or_else(|| Problem::new("the shape has no points"))?;
    let name = name_after(&begin, "begin").ok_or_else(|| begin.problem("this point comes before `begin`"))?;

    let (mut points, mut width) = (Points::default(), None);
    loop {
        let line = content.next().ok_or_else(|| begin.problem("this shape has no `end`: the file may be cut short"))?;
        match name_after(&line, "end") {
            Some(ended) if ended.is_empty() || ended == name => break,
            Some(ended) => return Err(line.problem(format!("{} began, but {} ends", quoted(&name), quoted(&ended)))),
            None => {}
        }
        let values = line.numbers()?;
        let sample = match (&values[..], *width.get_or_insert(values.len())) {
            (&[x], 1) => Complex64::from(x),
            (&[x, y], 2) => Complex64::new(x, y),
            (_, 1) => return Err(line.mismatch("x alone, as on the first row")),
            _ => return Err(line.mismatch("x and y")),
        };
        points.push(sample, &line.span())?;
    }
    if let Some(more) = content.find(|line| name_after(line, "begin").is_some() || line.numbers().is_ok()) {
        let problem = more.problem("this follows `end`: the file holds more than one shape");
        return Err(problem.help("save each shape in a file of its own"));
    }
    // Each of the two channels reaches 1, so the magnitude may pass it.
    let channel = points.samples.iter().map(|sample| sample.re.abs().max(sample.im.abs())).fold(0.0, f64::max);
    points.check_scale(points.peak().min(channel.max(1.0)), 1.0);
    Ok(points)
}

pub(super) fn write(title: &str, shape: &Shape, out: &mut dyn Write) -> io::Result<()> {
    let name = identifier(title);
    let number = name.split(|c: char| !c.is_ascii_digit()).next().filter(|digits| !digits.is_empty());
    let number = number.unwrap_or(DEFAULT_NUMBER);
    writeln!(out, "begin shape{number} \"{name}\"")?;
    // Rounded first, so that a zero has no sign.
    let rounded = |part: f64| (part * 1e9).round() / 1e9 + 0.0;
    shape
        .samples()
        .iter()
        .try_for_each(|sample| writeln!(out, "{:.9},{:.9}", rounded(sample.re), rounded(sample.im)))?;
    writeln!(out, "end shape{number}")
}
