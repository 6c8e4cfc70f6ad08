//! `--plot`: the kind of figure, and its labels.

use std::fs;

use crate::support::{Folder, HARD_PULSE, changed, example};

struct Svg {
    texts: Vec<String>,
    /// Where each text is, from the left.
    places: Vec<f64>,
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
        let places = elements("text").map(|node| node.attribute("x").unwrap().parse().unwrap()).collect();
        Self { texts, places, images: elements("image").count() }
    }

    fn place(&self, text: &str) -> f64 {
        self.places[self.texts.iter().position(|shown| shown == text).unwrap()]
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
fn a_few_profiles_are_curves() {
    let sweep = "sweep = { offset = { from = 0, to = '9 kHz', points = 10 }, rf_scale = [0.5, 0.9, 1] }";
    Svg::of("run", &format!("{sweep}\n{HARD_PULSE}")).assert_shows(&["Offset (kHz)", "RF scale 0.9", "Iy"], 0);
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
fn the_shift_of_a_spectrum_falls_from_left_to_right() {
    let svg = Svg::of("run", &example("pulse-acquire"));
    svg.assert_shows(&["Shift (ppm)", "Intensity"], 0);
    assert!(svg.place("4.0") < svg.place("1.0"));
}

#[test]
fn an_array_of_signals_is_a_stack_or_else_a_map() {
    Svg::of("run", &example("inept")).assert_shows(&["Time (ms)", "tau (ms)", "1", "1.5", "2"], 0);
    let many = changed(&example("inept"), "points = 3", "points = 30");
    Svg::of("run", &changed(&many, r#"report = "fid""#, "")).assert_shows(&["Shift (ppm)", "tau (ms)"], 1);
}

#[test]
fn positions_give_a_profile_or_a_map() {
    let profile = changed(HARD_PULSE, "[[pulse]]", "[[step]]\ngradient = { x = '1 T/m', z = '1 T/m' }");
    let range = "{ from = '-2 mm', to = '2 mm', points = 5 }";
    Svg::of("run", &format!("sweep.z = {range}\n{profile}")).assert_shows(&["z (mm)", "Iy"], 0);
    let map = Svg::of("run", &format!("sweep = {{ x = {range}, z = {} }}\n{profile}", range.replace('5', "9")));
    map.assert_shows(&["x (mm)", "z (mm)"], 3);
    assert!(map.place("z (mm)") < map.place("x (mm)"), "z labels the upright axis");
}

#[test]
fn a_reference_puts_the_ordinary_spectrum_above() {
    Svg::of("run --reference", &example("inept")).assert_shows(&["pulse-acquire", "experiment", "Signal"], 0);
    Folder::with_experiment(HARD_PULSE).chirp("run experiment.toml -p a.svg --reference").refuses("and `[acquire]`");
}

#[test]
fn a_sequence_is_drawn_in_order() {
    let draw = |name: &str| {
        let folder = Folder::with_experiment(example(name));
        folder.chirp("run experiment.toml --tolerance 0.1 --plot-sequence plot.svg").succeeds();
        Svg::parse(&folder.read("plot.svg"))
    };
    let psyche = draw("psyche-spectrum");
    psyche.assert_shows(&["1H", "Gz", "Order", "15 mT/m", "30 ms"], 0);
    let in_order = ["90° y", "t1/2 + 2.5 ms", "−1", "180° x", "+1", "saltire 20° x", "t1/2", "acquire"];
    assert!(in_order.map(|text| psyche.place(text)).is_sorted());
    draw("wurst-cpmg").assert_shows(&["× 200", "90 µs"], 0);
    draw("heteronuclear").assert_shows(&["1H", "13C"], 0);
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
