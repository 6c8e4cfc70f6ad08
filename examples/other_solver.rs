//! Integrates a generated right-hand side with another crate's solver, and compares with Chirp's own.

use chirp_core::{Complex64, Model, Pulse, Sequence, Simulation, spin_system};
use ode_solvers::{Dopri5, OutputType, Vector3};

spin_system! {
    struct One { spins: [I = 1/2] }
}

/// In rad/s.
const OFFSET: f64 = 2e4;

/// The spin, under a field that depends on time.
struct Driven<F>(F);

impl<F: Fn(f64) -> Complex64> ode_solvers::System<f64, Vector3<f64>> for Driven<F> {
    fn system(&self, time: f64, state: &Vector3<f64>, slope: &mut Vector3<f64>) {
        One::rhs(&OneParameters { offset_i: OFFSET, rf: self.0(time) }, state.as_slice(), slope.as_mut_slice());
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sweep = Sequence::new().pulse(Pulse::chirp(1e-3, 50e3).q(0.5).build()?);
    let mut solver = Dopri5::new(Driven(sweep.field(0)), 0.0, sweep.end(), sweep.end(), Vector3::z(), 1e-10, 1e-10);
    solver.set_output(OutputType::Sparse);
    solver.integrate()?;
    let theirs = solver.y_out().last().ok_or("the solver gave no output")?;

    let model = Model::new::<One>(|c| OneParameters { offset_i: OFFSET, rf: c.rf(0) })?;
    let ours = Simulation::new(&model, &sweep).initial("Iz").run()?;
    for (theirs, ours) in theirs.iter().zip(ours.values(0, 0)) {
        println!("ode_solvers {theirs:9.6}, Chirp {:9.6}", ours.re);
        assert!((theirs - ours.re).abs() < 1e-6);
    }
    Ok(())
}

#[test]
fn the_solvers_agree() {
    main().unwrap();
}
