//! A report as aligned plain text.

use super::layout::{Block, Left, column_widths};

pub(super) fn write(blocks: &[Block]) -> String {
    blocks.iter().map(block).collect::<Vec<_>>().join("\n")
}

fn block(block: &Block) -> String {
    let underlined = |text: &str, line: &str| format!("{text}\n{}\n", line.repeat(text.chars().count()));
    match block {
        Block::Title(title) => underlined(title, "="),
        Block::Heading(heading) => underlined(heading, "-"),
        Block::Prose(text) => text.replace(|c: char| c.is_control() && c != '\n', " ") + "\n",
        Block::Equations(equations) => {
            let lefts: Vec<_> = equations.iter().map(|(side, _)| left(side)).collect();
            let width = lefts.iter().map(|left| left.chars().count()).max().unwrap_or(0);
            lefts.iter().zip(equations).map(|(left, (_, right))| format!("  {left:width$} = {right}\n")).collect()
        }
        Block::Matrix(name, grid) => {
            rows(grid).fold(format!("  {name} =\n"), |text, row| text + &format!("    [ {row} ]\n"))
        }
        Block::Table(grid) => rows(grid).map(|row| format!("  {}\n", row.trim_end())).collect(),
    }
}

fn left(side: &Left) -> String {
    match side {
        Left::Prose(text) | Left::Formula(text) => text.clone(),
        Left::Commutator(a, b) => format!("[{a}, {b}]"),
        Left::Rate(coordinate) => format!("d{coordinate}/dt"),
    }
}

fn rows(grid: &[Vec<String>]) -> impl Iterator<Item = String> {
    let widths = column_widths(grid);
    grid.iter().map(move |row| {
        row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:>width$}")).collect::<Vec<_>>().join("  ")
    })
}
