//! `chirp figures`.

use std::fs;

use crate::support::{Folder, Table};

/// One column of a figure's data.
fn column(folder: &Folder, figure: &str, name: &str) -> Vec<f64> {
    let table = Table::parse(&folder.read(&format!("paper/figure-{figure}.csv")));
    let index = table.header.split(',').position(|known| known == name).unwrap_or_else(|| panic!("{}", table.header));
    table.rows.iter().map(|row| row[index]).collect()
}

/// The value in one column where another has the value `at`.
fn lookup(folder: &Folder, figure: &str, [key, name]: [&str; 2], at: f64) -> f64 {
    column(folder, figure, name)[column(folder, figure, key).iter().position(|&value| value == at).unwrap()]
}

fn draw(folder: &Folder, options: &str, numbers: impl IntoIterator<Item = u32>) {
    folder.chirp(&format!("figures paper --format svg {options}")).succeeds();
    for number in numbers {
        let svg = folder.read(&format!("paper/figure-{number:02}.svg"));
        assert!(roxmltree::Document::parse(&svg).is_ok() && svg.contains(&format!("Figure {number}. ")));
    }
}

#[test]
fn the_quick_ones_hold_the_papers_results() {
    let (folder, quick) = (Folder::new(), [1, 2, 4, 5, 6, 7, 10, 11, 12, 13, 14, 15]);
    draw(&folder, &format!("--only {}", quick.map(|number| number.to_string()).join(",")), quick);
    assert!((column(&folder, "06", "phase_deg offset_hz=0").last().unwrap() - 78.0).abs() < 0.5);
    assert!((lookup(&folder, "14", ["offset_hz", "phase_deg corrected"], 0.0) + 90.0).abs() < 5.0);
}

#[test]
#[ignore = "takes over a minute; .ci/run runs it"]
fn all_fifteen_are_drawn_and_the_averages_hold_the_papers_results() {
    let folder = Folder::new();
    draw(&folder, "", 1..=15);
    assert_eq!(fs::read_dir(folder.path("paper")).unwrap().count(), 15 + 16);

    let left = ["re", "im"].map(|part| lookup(&folder, "03b", ["duration_s", &format!("{part}(g4) gradient")], 18e-3));
    assert!((left[0].hypot(left[1]) - 0.030681).abs() < 1e-3, "{left:?}");
    assert!((lookup(&folder, "09", ["flip_deg", "abs(g6)"], 20.0) - 0.028534).abs() < 1e-5);
}

#[test]
fn some_can_be_chosen() {
    let folder = Folder::new();
    folder.chirp("figures paper --only 1,7").succeeds();
    assert_eq!(fs::read_dir(folder.path("paper")).unwrap().count(), 4);
    assert!(fs::read(folder.path("paper/figure-07.png")).unwrap().starts_with(b"\x89PNG"));
    folder.chirp("figures paper --only 16").refuses("16");
    folder.chirp("figures paper/figure-07.png").refuses("cannot make the folder");
}
