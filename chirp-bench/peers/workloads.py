"""The example experiments and their answers, as the peers need them."""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
# A peer solves each offset alone, so its cost for each is measured on every so many.
STRIDE = 31
UNITS = {"ms": 1e-3, "us": 1e-6, "Hz": math.tau, "kHz": math.tau * 1e3, "rad/s": 1.0, "deg": math.pi / 180}


def quantity(text: str) -> float:
    """Read a quantity in seconds, rad/s or radians."""
    number, unit = text.split()
    return float(number) * UNITS[unit]


@dataclass
class Pulse:
    """A chirp or a saltire with the default envelope, in seconds and rad/s."""

    is_saltire: bool
    centre: float
    duration: float
    rf: float
    sweep: float  # The phase at x = 1.


@dataclass
class Workload:
    """An experiment file, with the answer for each member that is timed, or for their mean."""

    name: str
    file: dict[str, Any]
    pulses: list[Pulse]
    shifts: Any  # What each member adds to every spin's offset, in rad/s.
    answer: Any
    end: float


def load(name: str) -> Workload:
    """Read one of the examples, or the experiment beside its answer. Any gradient must last throughout."""
    paths = [ROOT / folder / f"{name}.toml" for folder in ["chirp-cli/tests/answers", "examples"]]
    file = tomllib.loads(next(filter(Path.exists, paths)).read_text())
    answer = np.loadtxt(ROOT / "chirp-cli" / "tests" / "answers" / f"{name}.csv", delimiter=",", skiprows=1)
    pulses, end = [], 0.0
    for table in file["pulse"]:
        duration, bandwidth = quantity(table["duration"]), quantity(table["bandwidth"])
        end += quantity(table.get("delay", "0 ms")) + duration
        rf = amplitude(table, bandwidth / math.tau / duration)
        pulses.append(Pulse(table["shape"] == "saltire", end - duration / 2, duration, rf, bandwidth * duration / 2))
    if "slices" not in file:
        first, last = (quantity(file["sweep"]["offset"][key]) for key in ("from", "to"))
        shifts = np.linspace(first, last, len(answer))
        return Workload(name, file, pulses, shifts[::STRIDE], answer[::STRIDE, 1:], end)
    positions = (np.arange(file["slices"]) + 0.5) / file["slices"] - 0.5
    return Workload(name, file, pulses, quantity(file["gradient"][0]["span"]) * positions, answer, end)


def amplitude(table: dict[str, Any], sweep_rate: float) -> float:
    """Find a pulse's peak field in rad/s, from its sweep rate in Hz/s."""
    if "rf" in table:
        return quantity(table["rf"])
    flip = quantity(table["flip"])
    if table["shape"] == "saltire":
        return flip * math.sqrt(2 * sweep_rate)
    return 2 * math.sqrt(sweep_rate * math.log(2 / (1 + math.cos(flip))))


def report(workload: Workload, solver: str, setting: float, seconds: float, values: Any) -> None:
    """Print one run, whose time is for all its members."""
    error = np.abs(values - workload.answer).max()
    print("run", workload.name, solver, setting, seconds / len(workload.shifts), error, sep="\t", flush=True)
