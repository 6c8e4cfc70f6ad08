//! `--plot`: the kind of figure, and its labels.

use std::fs;

use crate::support::{Folder, HARD_PULSE, changed, example};

struct Svg {
    texts: Vec<String>,
    images: usize,
}

impl Svg {
    fn of(command: &str, experiment: &str) -> Self {
        let folder = Folder::with_experiment(experiment);
        folder.chirp(&format!("{command} experiment.toml --plot plot.svg")).succeeds();
        Self::parse(&folder.read("plot.svg"))
    }

    fn parse(svg: &str) -> Self {
        assert!(!svg.contains("\"NaN") && !svg.contains(",NaN"));
        let document = roxmltree::Document::parse(svg).unwrap();
        let elements = |name| document.descendants().filter(move |node| node.has_tag_name(name));
        let texts = elements("text").map(|node| node.text().unwrap().to_owned()).collect();
        Self { texts, images: elements("image").count() }
    }

    #[track_caller]
    fn assert_shows(&self, texts: &[&str], heat_maps: usize) {
        for text in texts {
            assert!(self.texts.iter().any(|shown| shown == text), "no `{text}` among {:?}", self.texts);
        }
        assert_eq!(self.images, 2 * heat_maps, "each heat map has a colour bar");
    }
}

#[test]
fn single_values_are_bars() {
    Svg::of("run", HARD_PULSE).assert_shows(&["Ix", "Iy", "Iz", "0.000000", "−1.000000", "Coefficient"], 0);
}

#[test]
fn one_axis_gives_curves_with_a_legend() {
    Svg::of("run", &example("chorus")).assert_shows(&["Offset (kHz)", "−150", "150", "Ix", "Iy", "Iz"], 0);
}

#[test]
fn two_sweep_axes_give_a_heat_map_for_each_operator() {
    Svg::of("run", &example("chorus-corrected")).assert_shows(&["Offset (kHz)", "RF scale", "Ix", "Iz"], 3);
}

#[test]
fn a_few_trajectories_are_curves() {
    Svg::of("run", &example("composite")).assert_shows(&["Time (ms)", "Offset −50 kHz", "Offset 0 Hz", "Iy"], 0);
}

#[test]
fn a_third_axis_is_held_and_the_title_says_where() {
    let experiment = format!("time_points = 3\n{}", example("chorus-corrected"));
    Svg::of("run", &experiment).assert_shows(&["experiment, at the end", "Offset (kHz)", "RF scale"], 3);
}

#[test]
fn a_swept_duration_is_drawn_against_the_fraction_of_the_run() {
    let swept = changed(HARD_PULSE, r#""10 us""#, r#"{ from = "10 us", to = "50 us", points = 12 }"#);
    let svg = Svg::of("run", &format!("time_points = 5\n{swept}"));
    svg.assert_shows(&["Pulse 1 duration (µs)", "Fraction of the run"], 3);
}

#[test]
fn a_waveform_can_be_drawn() {
    Svg::of("shape", &example("chorus")).assert_shows(&["Time (ms)", "Amplitude (kHz)", "x", "y"], 0);
}

#[cfg(unix)]
#[test]
fn a_users_text_stays_text() {
    let folder = Folder::new();
    folder.write("<b>&amp;\"\u{1}.toml", HARD_PULSE);
    folder.chirp("run <b>&amp;\"\u{1}.toml --plot plot.svg").succeeds();
    Svg::parse(&folder.read("plot.svg")).assert_shows(&["<b>&amp;\" "], 0);
}

#[test]
fn a_png_has_the_curves_and_the_text() {
    let folder = Folder::with_experiment(example("exorcycle"));
    folder.chirp("run experiment.toml --plot plot.PNG").succeeds();
    let image = tiny_skia::Pixmap::decode_png(&fs::read(folder.path("plot.PNG")).unwrap()).unwrap();
    let count = |rgb| image.pixels().iter().filter(|pixel| [pixel.red(), pixel.green(), pixel.blue()] == rgb).count();
    let (blue, orange, ink) = ([0x1f, 0x77, 0xb4], [0xff, 0x7f, 0x0e], [0x20; 3]);
    assert!([blue, orange, ink].into_iter().all(|colour| count(colour) > 500));
}
