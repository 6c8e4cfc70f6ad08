//! Times diffsol and `ode_solvers` on hand-written equations, and prints a line for each run.

mod equations;

use std::error::Error;
use std::f64::consts::TAU;
use std::time::Instant;

use diffsol::{NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason, Vector};
use equations::{CrossDrive, Equations, Stirap, ZeroField};
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{Dop853, Dopri5, SVector, System};

type Result<T> = std::result::Result<T, Box<dyn Error>>;
/// Takes a state between two times, to a tolerance.
type Solver<E, const N: usize> = fn(E, [f64; N], [f64; 2], f64) -> Result<[f64; N]>;

const TOLERANCES: [f64; 12] = [1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 3e-10, 1e-10, 3e-11];
/// A peer solves each offset alone, so its cost for each is measured on this many, evenly spread.
const MEMBERS: usize = 8;
/// A solver's ladder of tolerances ends at this many seconds for a member, or at this error.
const SLOW: f64 = 0.05;
const LEAST_ERROR: f64 = 1e-7;

struct Adapter<E>(E);

impl<E: Equations<N>, const N: usize> System<f64, SVector<f64, N>> for Adapter<E> {
    fn system(&self, time: f64, state: &SVector<f64, N>, slope: &mut SVector<f64, N>) {
        *slope = self.0.slope(time, &(*state).into()).into();
    }
}

/// The crate's default controller, with no limit on the steps, no test for stiffness and no dense output.
macro_rules! ode_solver {
    ($name:ident, $solver:ident, $beta:expr, $least:expr, $most:expr) => {
        fn $name<E: Equations<N>, const N: usize>(
            equations: E,
            state: [f64; N],
            [from, to]: [f64; 2],
            tolerance: f64,
        ) -> Result<[f64; N]> {
            let (length, start) = (to - from, SVector::from(state));
            let mut solver = $solver::from_param(
                Adapter(equations),
                from,
                to,
                length,
                start,
                tolerance,
                tolerance,
                0.9,
                $beta,
                $least,
                $most,
                length,
                0.0,
                u32::MAX,
                u32::MAX,
                OutputType::Sparse,
            );
            solver.integrate()?;
            Ok((*solver.y_out().last().ok_or("no output")?).into())
        }
    };
}
ode_solver!(dopri5, Dopri5, 0.04, 0.2, 10.0);
ode_solver!(dop853, Dop853, 0.0, 0.333, 6.0);

fn tsit45<E: Equations<N>, const N: usize>(
    equations: E,
    state: [f64; N],
    [from, to]: [f64; 2],
    tolerance: f64,
) -> Result<[f64; N]> {
    // diffsol has fixed bounds on its steps that suit times of order 1.
    let length = to - from;
    let problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(tolerance)
        .atol([tolerance])
        .h0(1e-4)
        .rhs(move |state, _, time, out| {
            let slope = equations.slope(from + time * length, &std::array::from_fn(|k| state[k]));
            out.iter_mut().zip(slope).for_each(|(out, slope)| *out = slope * length);
        })
        .init(move |_, _, out| out.copy_from_slice(&state), N)
        .build()?;
    let mut solver = problem.tsit45()?;
    solver.config_mut().maximum_number_timesteps = usize::MAX;
    solver.set_stop_time(1.0)?;
    while !matches!(solver.step()?, OdeSolverStopReason::TstopReached) {}
    Ok(std::array::from_fn(|k| solver.state().y.get_index(k)))
}

/// The seconds that a member takes, and the largest error. Each member is its rows of the answer.
fn run<E: Equations<N>, const N: usize>(
    solve: Solver<E, N>,
    members: &[&[Vec<f64>]],
    tolerance: f64,
) -> Result<(f64, f64)> {
    let (start, mut error) = (Instant::now(), 0.0_f64);
    for rows in members {
        let (equations, mut state, mut now) = (E::at(TAU * rows[0][0]), E::initial(), 0.0);
        for (&time, row) in E::TIMES.iter().zip(*rows).filter(|(time, _)| **time > 0.0) {
            (state, now) = (solve(equations, state, [now, time], tolerance)?, time);
            let pairs = E::report(&state).into_iter().rev().zip(row.iter().rev());
            error = pairs.fold(error, |error, (value, expected)| error.max((value - expected).abs()));
        }
    }
    Ok((start.elapsed().as_secs_f64() / members.len() as f64, error))
}

fn measure<E: Equations<N>, const N: usize>(answers: &str) -> Result<()> {
    let csv = std::fs::read_to_string(format!("{answers}/{}.csv", E::NAME))?;
    let rows = csv.lines().skip(1).map(|line| line.split(',').map(|cell| Ok(cell.parse()?)).collect());
    let rows: Vec<Vec<f64>> = rows.collect::<Result<_>>()?;
    let members: Vec<_> = rows.chunks(E::TIMES.len()).collect();
    let members: Vec<_> = (0..MEMBERS).map(|k| members[k * (members.len() - 1) / (MEMBERS - 1)]).collect();
    let solvers: [(_, Solver<E, N>); 3] =
        [("ode_solvers Dopri5", dopri5), ("ode_solvers Dop853", dop853), ("diffsol Tsit45", tsit45)];
    for (name, solve) in solvers {
        for tolerance in TOLERANCES {
            let (mut seconds, error) = run(solve, &members, tolerance)?;
            for _ in 0..if seconds < SLOW { 2 } else { 0 } {
                seconds = seconds.min(run(solve, &members, tolerance)?.0);
            }
            println!("run\t{}\t{name}\t{tolerance:e}\t{seconds:e}\t{error:e}", E::NAME);
            if seconds > SLOW || error < LEAST_ERROR {
                break;
            }
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    let answers = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../chirp-cli/tests/answers");
    measure::<ZeroField, 12>(answers)?;
    measure::<CrossDrive, 16>(answers)?;
    measure::<Stirap, 9>(answers)
}
