"""Makes the stored answers, with dense density matrices and SciPy's DOP853.

Each is that of the experiment of its name, in this folder or else among the examples.
It shares no code with Chirp, and needs NumPy and SciPy. All of the answers take several minutes.

    python dense_answers.py [NAME ...]            compares with what is stored
    python dense_answers.py --write [NAME ...]    stores the answers
"""

import argparse
import csv
import itertools
import math
import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from dense_equation import Equation, adjoint
from dense_operators import Array, coefficient, evaluate, midpoints, outer_axes, spaced
from dense_pulses import EXAMPLES, placed_pulses
from dense_steps import solve_steps
from dense_systems import System, declared, molecule

FOLDER = Path(__file__).resolve().parent
# The stored answers are good to this. The tests ask for 1e-8.
AGREEMENT = 1e-9


def solve_pulses(experiment: dict[str, Any], system: System) -> tuple[dict[str, Array], dict[str, Array]]:
    """The axes, from the outermost, and the other columns."""
    pulses = placed_pulses(experiment)
    gradients = [
        [evaluate(own[key]) for key in ("start", "duration", "span")] for own in experiment.get("gradient", [])
    ]
    edges = [time for pulse in pulses for time in pulse.edges()]
    edges += [time for start, duration, _ in gradients for time in (start, start + duration)]
    end = evaluate(experiment.get("duration", max(edges)))
    times = np.linspace(0, end, experiment["time_points"]) if "time_points" in experiment else np.array([end])

    sweep = {"offset": np.zeros(1), "rf_scale": np.ones(1)}
    sweep |= {key: spaced(given) for key, given in experiment.get("sweep", {}).items()}
    offsets, rf_scales, positions = outer_axes(*sweep.values(), midpoints(experiment.get("slices", 1)))
    equation = Equation(system, offsets, rf_scales)
    initial = evaluate(experiment["initial"], system.operators).matrix
    states = {0.0: initial + 0 * (offsets + rf_scales + positions)}
    for start, stop in itertools.pairwise(sorted({0.0, *times, *(time for time in edges if time < end)})):
        span = sum(span for on, length, span in gradients if on < (start + stop) / 2 < on + length)
        states[stop] = equation.advance(states[start], pulses, start, stop, span * positions)
    rho = np.stack([states[time].mean(axis=2) for time in times], axis=2)

    columns = {}
    for name in experiment["observe"]:
        operator = evaluate(name, system.operators).matrix
        values = coefficient(operator, rho)
        if all(np.allclose(matrix, adjoint(matrix)) for matrix in (operator, initial)):
            columns[name] = values.real
        else:
            columns |= {f"re({name})": values.real, f"im({name})": values.imag}
    return {"offset_hz": sweep["offset"] / math.tau, "rf_scale": sweep["rf_scale"], "time_s": times}, columns


def solve(experiment: dict[str, Any]) -> dict[str, Array]:
    """The columns of the table."""
    system = declared(experiment) if "system" in experiment else molecule(experiment)
    axes, values = (solve_steps if "step" in experiment else solve_pulses)(experiment, system)
    grids = zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)
    columns = {name: grid for name, grid in grids if len(axes[name]) > 1} | values
    return {name: column.ravel() for name, column in columns.items()}


def difference(columns: dict[str, Array], stored: Path) -> float:
    """The largest, which is relative where a value is above 1."""
    header, *rows = csv.reader(stored.read_text().splitlines())
    old, new = np.array(rows, dtype=float), np.column_stack(list(columns.values()))
    if header != list(columns) or old.shape != new.shape:
        return math.inf
    return float(np.max(np.abs(new - old) / np.maximum(1, np.abs(old))))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("names", nargs="*", default=sorted(path.stem for path in FOLDER.glob("*.csv")))
    arguments = parser.parse_args()
    disagreements = 0
    for name in arguments.names:
        experiment = next(path for folder in (FOLDER, EXAMPLES) if (path := folder / f"{name}.toml").exists())
        columns, stored = solve(tomllib.loads(experiment.read_text())), FOLDER / f"{name}.csv"
        if arguments.write:
            table = np.column_stack(list(columns.values()))
            np.savetxt(stored, table, fmt="%.12g", delimiter=",", header=",".join(columns), comments="")
        else:
            error = difference(columns, stored)
            print(f"{name:20} differs by {error:.1e}", flush=True)
            disagreements += not error <= AGREEMENT
    return int(disagreements > 0)


if __name__ == "__main__":
    sys.exit(main())
