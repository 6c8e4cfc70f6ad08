//! One experiment, as different people and editors write it.

use crate::support::{HARD_PULSE, Table, changed, run};

const PLAIN: &str = r#"initial = "Cz - Iz"
observe = ["Cx"]

[sweep]
offset = { from = "-20 kHz", to = "20 kHz", points = 3 }

[[spin]]
name = "C"
nucleus = "13C"
spin = "1/2"

[[spin]]
name = "I"

[[pulse]]
shape = "chirp"
envelope = "quarter-sine"
ramp = 0.25
duration = "500 us"
bandwidth = "300 kHz"
flip = "90 deg"
"#;

fn expected() -> Table {
    run(PLAIN, "").table()
}

#[test]
fn spellings_give_the_same_result() {
    let expected = expected();
    for (from, to) in [
        ("500 us", "0,5 ms"),
        ("500 us", "500µs"),
        ("90 deg", "90°"),
        ("300 kHz", "300khz"),
        ("-20", "−20"),
        ("Cz - Iz", "Cz − Iz"),
        (r#""chirp""#, r#""Chirp""#),
        (r#""chirp""#, "“chirp”"),
        ("quarter-sine", "Quarter Sine"),
        ("13C", "C13"),
        ("13C", "¹³C"),
        (r#""1/2""#, "0.5"),
        ("1/2", "½"),
        ("0.25", r#""25 %""#),
        ("points = 3", "points = 3.0"),
        ("points = 3", "points\u{a0}= \"3\""),
        (r#"["Cx"]"#, r#""Cx""#),
        ("[[pulse]]", "[pulse]"),
    ] {
        assert_eq!(run(changed(PLAIN, from, to), "").table(), expected, "{to}");
    }
}

#[test]
fn encodings_and_line_ends_give_the_same_result() {
    let text = changed(&changed(PLAIN, " us", " µs"), " deg", "°");
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let files: [Vec<u8>; 4] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        text.replace('\n', "\r").into(),
    ];
    let expected = expected();
    for file in files {
        assert_eq!(run(file, "").table(), expected);
    }
}

#[test]
fn an_operator_heads_its_column_as_it_was_typed() {
    let outcome = run(changed(HARD_PULSE, r#""Ix", "Iy", "Iz""#, r#""Ix − Iy", "Ix +\nIy", "Ip""#), "").succeeds();
    assert!(outcome.stdout.starts_with("Ix − Iy,\"Ix +\nIy\",re(Ip),im(Ip)\n"), "{}", outcome.stdout);
}
