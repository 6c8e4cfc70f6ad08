//! `chirp derive`.

use chirp_core::nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use serde_json::Value;

use crate::formula::{Names, evaluate};
use crate::support::{Folder, Outcome, repository_file};

type Matrix = DMatrix<Complex64>;

fn derive(declaration: impl AsRef<[u8]>, options: &str) -> Outcome {
    let folder = Folder::new();
    folder.write("system.txt", declaration);
    folder.chirp(&format!("derive system.txt {options}"))
}

fn json(declaration: &str) -> Value {
    serde_json::from_str::<Value>(&derive(declaration, "--format json").succeeds().stdout).unwrap()[0].take()
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().unwrap().iter()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn vector(formulas: &Value, names: &Names) -> DVector<Complex64> {
    DVector::from_vec(list(formulas).map(|formula| evaluate(text(formula), names)).collect())
}

fn place(entry: &Value) -> (usize, usize) {
    (entry["row"].as_u64().unwrap() as usize - 1, entry["column"].as_u64().unwrap() as usize - 1)
}

fn matrix(entries: &Value, shape: (usize, usize), names: &Names) -> Matrix {
    let mut matrix = Matrix::zeros(shape.0, shape.1);
    list(entries).for_each(|entry| matrix[place(entry)] = evaluate(text(&entry["value"]), names));
    matrix
}

/// Random values for the parameters, coordinates and vector, and then the value of each step.
fn random_names(report: &Value) -> Names {
    let (mut random, wei_norman) = (fastrand::Rng::with_seed(1), &report["wei_norman"]);
    let parameters = list(&report["parameters"]).map(|known| (text(&known["name"]), known["complex"] == true));
    let others = list(&wei_norman["coordinates"]).chain(list(&wei_norman["vector"])).map(|name| (text(name), true));
    let mut names = Names::new();
    for (name, is_complex) in parameters.chain(others) {
        let value = Complex64::new(random.f64() - 0.5, f64::from(is_complex) * (random.f64() - 0.5));
        assert!(names.insert(name.to_owned(), value / 2.0).is_none(), "{name} has two meanings");
    }
    for step in list(&wei_norman["steps"]) {
        let value = evaluate(text(&step["value"]), &names);
        assert!(names.insert(text(&step["name"]).to_owned(), value).is_none());
    }
    names
}

/// The matrices of ad Xₖ, from the printed commutators.
fn adjoints(report: &Value) -> Vec<Matrix> {
    let basis: Vec<_> = list(&report["basis"]).map(text).collect();
    let mut adjoints = vec![Matrix::zeros(basis.len(), basis.len()); basis.len()];
    for entry in list(&report["commutators"]) {
        let plain = (0..).zip(&basis).fold(text(&entry["value"]).to_owned(), |sum, (k, label)| {
            sum.replace(&format!("({label})"), &format!("operator{k}"))
        });
        for row in 0..basis.len() {
            let spellings =
                |k: usize| [basis[k].to_owned(), format!("operator{k}")].map(|name| (name, f64::from(k == row).into()));
            let (value, (a, b)) = (evaluate(&plain, &(0..basis.len()).flat_map(spellings).collect()), place(entry));
            (adjoints[a][(row, b)], adjoints[b][(row, a)]) = (value, -value);
        }
    }
    adjoints
}

/// Checks every printed formula against exponentials of the printed commutators.
fn check(declaration: &str) {
    let report = json(declaration);
    let (names, adjoints, printed) = (random_names(&report), adjoints(&report), &report["wei_norman"]);
    let (size, g) = (adjoints.len(), vector(&printed["coordinates"], &names));
    let assert_close = |a: &[Complex64], b: &[Complex64]| {
        assert!(a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).norm() < 1e-10), "{declaration}");
    };

    let gamma = vector(&printed["hamiltonian"], &names);
    let liouville: Matrix = adjoints.iter().zip(&gamma).map(|(adjoint, &gamma)| adjoint * gamma).sum();
    assert_close(matrix(&report["gamma"], (size, size), &names).as_slice(), liouville.as_slice());

    let (mut xi, mut product) = (Matrix::zeros(size, size), Matrix::identity(size, size));
    for k in 0..size {
        xi.set_column(k, &product.column(k));
        product *= (&adjoints[k] * g[k]).exp();
    }
    let (inverse, v) = (xi.clone().try_inverse().unwrap(), vector(&printed["vector"], &names));
    let acted_on = if v.is_empty() { Matrix::identity(size, size) } else { Matrix::from_columns(&[v]) };
    assert_close(matrix(&printed["xi"], acted_on.shape(), &names).as_slice(), (&xi * &acted_on).as_slice());
    assert_close(
        matrix(&printed["xi_inverse"], acted_on.shape(), &names).as_slice(),
        (&inverse * &acted_on).as_slice(),
    );
    assert_close(&[evaluate(text(&printed["determinant"]), &names)], &[xi.determinant()]);
    assert_close(vector(&printed["equations"], &names).as_slice(), (inverse * gamma * -Complex64::I).as_slice());
}

#[test]
fn the_formulas_of_many_algebras_are_right() {
    check(&repository_file("examples/su2.txt"));
    check(&repository_file("examples/pair.txt"));
    for body in [
        "spins: [I = 1/2], basis: ladder",
        "spins: [D = 1]",
        "spins: [P = 1/2, Q = 1/2]",
        "spins: [I = 2], basis: ladder",
        "basis: [X, Y, Z], commutators: [[X, Y] = Z, [Y, Z] = X, [Z, X] = Y]",
        "basis: [A, B, N, E], commutators: [[A, B] = E, [N, A] = -A, [N, B] = B]",
        "spins: [I = 1/2], hamiltonian: |g1: real, s2: complex| g1*Iz/pi + s2*s2*Ip + conj(s2)*Im",
    ] {
        check(&format!("struct S {{ {body}, derive: [wei_norman] }}"));
    }
}

#[test]
fn one_spin_reads_like_the_paper() {
    let printed = derive(repository_file("examples/su2.txt"), "").succeeds().stdout;
    let words = printed.split_whitespace().collect::<Vec<_>>().join(" ");
    for expected in [
        "Dimension 3, with 6 non-zero entries",
        "X 0 i*Z -i*Y",
        "[ 0 -i*omega i*c_y ]",
        "[ 1 -sinh(g1)*tanh(g2) -i*cosh(g1)*tanh(g2) ]",
        "[ 0 -i*sinh(g1)*sech(g2) cosh(g1)*sech(g2) ]",
        "det Ξ = cosh(g2)",
        "dg2/dt = -i*c_y*cosh(g1) + omega*sinh(g1)",
    ] {
        assert!(words.contains(expected), "no `{expected}` in\n{printed}");
    }
}

#[test]
fn a_complex_parameter_appears_with_its_conjugate() {
    let report = json(&repository_file("examples/pair.txt"));
    assert_eq!(list(&report["gamma"]).count(), 68);
    assert_eq!(list(&report["gamma"]).find(|entry| place(entry) == (0, 5)).unwrap()["value"], "sqrt(2)*conj(beta)");
}

#[test]
fn a_large_system_has_its_size_and_no_commutator_table() {
    let report = json("struct S { spins: [A = 1/2, B = 1/2, C = 1/2, D = 1/2, E = 1/2], couplings: [] }");
    // Each of the 15 one-spin operators moves half of the 4⁵ products.
    assert_eq!((&report["dimension"], &report["non_zeros"]), (&1023.into(), &(15 * 512).into()));
    assert_eq!((list(&report["gamma"]).count(), &report["commutators"]), (15 * 512, &Value::Null));
}

#[test]
fn latex_is_a_document_in_which_text_stays_text() {
    let declaration =
        "/// 100% of \\input{x} & $_#\nstruct A_b { spins: [P = 1/2], hamiltonian: |Ω: real, 角: real| Ω*Pz + 角*Pp }";
    let latex = derive(declaration, "--format latex").succeeds().stdout;
    assert!(latex.starts_with("\\documentclass") && latex.ends_with("\\end{document}\n"));
    for expected in
        [r"\section*{A\_b}", r"100\% of \textbackslash{}input\{x\} \& \$\_\#", r"\Omega", "[U+89D2]", "{P}_z"]
    {
        assert!(latex.contains(expected), "no `{expected}` in\n{latex}");
    }
}

#[test]
fn the_format_follows_the_extension() {
    let folder = Folder::new();
    folder.write("su2.txt", repository_file("examples/su2.txt"));
    for (extension, format) in [("tex", "latex"), ("json", "json"), ("out", "text")] {
        folder.chirp(&format!("derive su2.txt --output su2.{extension}")).succeeds();
        assert_eq!(
            folder.read(&format!("su2.{extension}")),
            folder.chirp(&format!("derive su2.txt -f {format}")).stdout
        );
    }
    folder.chirp("derive su2.txt --output su2.txt").refuses("already uses that file");
}

#[test]
fn any_encoding_gives_the_same_equations() {
    let plain = "struct S {\n  spins: [I = 1/2], // 5 µs\n  hamiltonian: |w: real| -w*Iz,\n}\n";
    let typed = format!("\u{feff}{}", plain.replace('-', "−").replace('\n', "\r\n"));
    let utf16: Vec<_> = typed.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows: Vec<_> = plain.chars().map(|c| c as u8).collect();
    for bytes in [typed.into_bytes(), utf16, windows] {
        assert_eq!(derive(bytes, "").succeeds().stdout, derive(plain, "").succeeds().stdout);
    }
}

#[test]
fn an_error_has_its_line_and_column() {
    derive("struct S {\n  spins: [I = 1/2],\n  hamiltonian: |w: real| w*Izz,\n}", "")
        .refuses("unknown operator")
        .says("system.txt:3:28")
        .says("did you mean `Iz`?");
    derive("", "").refuses("expected a declaration");
    derive("struct S { basis: [X] }\n".repeat(33), "").refuses("the limit is 32 systems").says("system.txt:33:8");
    derive(format!("struct S {{ basis: [{}X{}] }}", "(".repeat(9999), ")".repeat(9999)), "")
        .refuses("nested more than");
}
