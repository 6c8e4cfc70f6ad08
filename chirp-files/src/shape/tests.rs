use super::*;

/// 50 % along y, 100 % along −x, and 12.5 % along −y.
const POINTS: [Complex64; 3] = [Complex64::new(0.0, 0.5), Complex64::new(-1.0, 0.0), Complex64::new(0.0, -0.125)];

const BRUKER: &str =
    "##TITLE= three\n##NPOINTS= 3\n##XYPOINTS= (XY..XY)\n50.0, 90.0\n100.0, 180.0\n12.5, 270.0\n##END=\n";

fn assert_reads(text: &str, expected: &[Complex64]) {
    let shape = parse(text).unwrap_or_else(|problem| panic!("{problem:?} in\n{text}"));
    assert_eq!((shape.samples.len(), &shape.warnings[..]), (expected.len(), &[][..]), "{text}");
    assert!(shape.samples.iter().zip(expected).all(|(a, b)| (a - b).norm() < 1e-7), "{:?} from\n{text}", shape.samples);
}

/// Checks the message of a refusal and the text it points at.
fn assert_refuses(text: &str, message: &str, culprit: &str) {
    let problem = parse(text).expect_err(text);
    assert!(problem.message.contains(message), "{problem:?}");
    assert_eq!(problem.span.map_or("", |span| &text[span]), culprit);
}

#[test]
fn bruker_dialects_give_the_same_points() {
    let changes = [
        ("", ""),
        (", ", " "),
        (", ", ","),
        (", ", "\t"),
        ("180.0", "1.800000E02"),
        ("270.0", "-90"),
        ("##END=", "##END"),
        ("(XY..XY)", "(XY..XY..)"),
        ("three", ""),
        ("= 3", "= 3\t$$ points"),
        ("90.0\n", "90.0 $$ first\n$$ ##END\n\n"),
        ("90.0\n", "90.0; "),
        ("##NPOINTS= 3", "##NPOINTS= 4\n##$SHAPE_OFFSCOEFF= (0..3)\n0 0 0 0\n##NPOINTS= 3"),
        ("##NPOINTS= 3\n", ""),
        ("##XYPOINTS", "  ##xy points"),
    ];
    for (from, to) in changes {
        assert_reads(&BRUKER.replace(from, to), &POINTS);
    }
}

#[test]
fn a_damaged_bruker_shape_is_refused() {
    assert_refuses(&BRUKER.replace("= 3", "= 4"), "is 4, but the file has 3 points", "##NPOINTS= 4");
    assert_refuses(&BRUKER.replace("100.0, ", ""), "expected an amplitude and a phase", "180.0");
    assert_refuses(&BRUKER.replace("100.0", "NaN"), "not a finite number", "NaN, 180.0");
    assert_refuses(&BRUKER.replace('.', ",").replace("XY,,", "XY.."), "an amplitude and a phase", "50,0, 90,0");
    assert_refuses(&BRUKER.replace("XY..XY", "X++(Y..Y)"), "laid out as", "##XYPOINTS= (X++(Y..Y))");
    assert_refuses(&BRUKER.repeat(2), "more than one shape", "##XYPOINTS= (XY..XY)");
    assert_refuses("##TITLE= spectrum\n##END=\n", "no `##XYPOINTS=` table", "");
    assert_refuses("##XYPOINTS= (XY..XY)\n100, 0\n", "cut short", "##XYPOINTS= (XY..XY)");
    assert_refuses("##XYPOINTS= (XY..XY)\n##END\n", "no points", "");
}

#[test]
fn csv_dialects_give_the_same_points() {
    for text in [
        "amplitude,phase\n50,90\n100,180\n12.5,270",
        "Phase (deg),Amplitude (%)\n90,50\n180,100\n270,12.5\n",
        "My pulse\n\namplitude;phase\n;\n50;90\n100,000;180\n\n12,500;270\n;;\n",
        "Amplitude, phase of a pulse\n\"amplitude\",\"phase\"\n\"50\",\"90\"\n\"100\",\"180\"\n\"12,5\",\"−90\"\n",
        "sep=;\nx;y;note\n0;50;first\n-100;0;\n0;-12,5;last\n",
        "\tre\tim\n0\t0\t50\n1\t-100\t0\n2\t0\t-12.5\n",
        "# amp (%)  phase (rad)\n  50  1.570796327\n 100  3.141592654\n# halfway\n12.5 -1.570796327\n",
        "time_us, amplitude, phase,\n0.33, 50%, 90,\n0.67, 100%, 180,\n1.00, 12.5%, 270,\n",
    ] {
        assert_reads(text, &POINTS);
    }
}

#[test]
fn an_ambiguous_or_damaged_csv_is_refused() {
    assert_refuses("50,90\n100,180\n", "no header names the columns", "50,90");
    assert_refuses("amplitude,phse\n50,90\n", "no header names the columns", "amplitude,phse");
    assert_refuses("x,y\n50,5,90\n", "more values than the header's 2", "50,5,90");
    assert_refuses("x,y\n100,0\n\n50,\n", "no value in column 2", "50,");
    assert_refuses("x,y\n100,0\n50,n/a\n", "`n/a` is not a number", "50,n/a");
    assert_refuses("x\ty\n1,250\t0\n", "decimals or thousands", "1,250\t0");
    assert_refuses("x;y\n0,5;0\n1.250;0\n", "decimals or thousands", "1.250;0");
    assert_refuses("amplitude (Hz),phase\n100,0\n", "cannot be in `hz`", "amplitude (Hz),phase");
    assert_refuses("x,y,x\n100,0,0\n", "two columns have the same meaning", "x,y,x");
    assert_refuses("t,x,y\n0,100,0\n1,100,0\n5,100,0\n", "even steps", "1,100,0");
}

#[test]
fn no_row_of_a_csv_is_lost_in_silence() {
    assert_refuses("x,y\n100,0\n#DIV/0!,0\n", "`#DIV/0!` is not a number", "#DIV/0!,0");
    assert_refuses("x,y\n#N/A,#N/A\n100,0\n", "`#N/A` is not a number", "#N/A,#N/A");
    assert_refuses("x,y,note\n100,0,\"a\n50,0,b\n", "does not close", "100,0,\"a\n50,0,b");
    assert_refuses("x,y\n100,0\n# a,\"b\n50,0\n", "does not close", "# a,\"b\n50,0");
    assert_refuses(&"x,y,note\n100,0,a\n".repeat(2), "`x` is not a number", "x,y,note");
}

#[test]
fn sizes_past_the_limits_are_refused() {
    assert_refuses(&format!("x,y\n{}1,1\n", "0,0\n".repeat(MAX_POINTS)), "limit of 2000000 points", "1,1");
    let line = "0".repeat(MAX_LINE_BYTES + 1);
    assert_refuses(&line, "limit of 100000 bytes", &line);
}

#[test]
fn doubtful_scales_are_kept_and_reported() {
    assert_reads("x,y\n100.003,0\n", &[Complex64::new(1.00003, 0.0)]);
    let shape = parse("amplitude,phase\n1,3.1\n").unwrap();
    assert!((shape.samples[0] - Complex64::from_polar(0.01, 3.1_f64.to_radians())).norm() < 1e-15);
    assert!(shape.warnings[0].message.contains("read as degrees"));
    assert!(shape.warnings[1].message.contains("not scaled to 100: the largest is 1"));
}

fn written(format: ShapeFormat, title: &str) -> String {
    let mut bytes = Vec::new();
    write(format, &Waveform { title, samples: &POINTS, duration: 1e-3, peak_hz: 1e3 }, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn what_is_written_is_read_back() {
    for format in [ShapeFormat::Bruker, ShapeFormat::Csv, ShapeFormat::CsvXy] {
        assert_reads(&written(format, "three"), &POINTS);
    }
    assert!(written(ShapeFormat::Bruker, "three").contains("\n1.00000000E02, 1.80000000E02\n"));
}

#[test]
fn a_title_cannot_break_out_of_its_header_line() {
    let text = written(ShapeFormat::Bruker, "a\n##END= $$ µ");
    assert!(text.starts_with("##TITLE= a___END= __ _\n##JCAMP-DX="));
    assert_reads(&text, &POINTS);
}

#[test]
fn phases_stay_under_360() {
    assert_eq!(polar(&Complex64::new(1.0, -1e-12)), [100.0, 0.0]);
    assert_eq!(polar(&Complex64::new(-1.0, -0.0)), [100.0, 180.0]);
}
