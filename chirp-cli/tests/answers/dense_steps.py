"""Experiments that are made of steps, by docs/experiment-files.md and docs/spectra.md."""

import cmath
import itertools
import math
from typing import Any

import numpy as np
from dense_equation import Equation, adjoint, exponential
from dense_operators import Array, coefficient, evaluate, midpoints, outer_axes, spaced
from dense_pulses import Pulse
from dense_systems import NUCLEI, System, larmor, transmitter


class Player:
    """It holds ρ by offset, x, y and z, and averages over the sample only at the end."""

    def __init__(self, experiment: dict[str, Any], system: System) -> None:
        sweep, self.sample = experiment.get("sweep", {}), experiment.get("sample", {})
        self.axes = {"offset_hz": spaced(sweep["offset"]) / math.tau} if "offset" in sweep else {}
        self.axes |= {f"{axis}_m": spaced(sweep[axis]) for axis in "xyz" if axis in sweep}
        positions = {axis: evaluate(own["length"]) * midpoints(own["slices"]) for axis, own in self.sample.items()}
        values = [positions.get(axis, self.axes.get(f"{axis}_m", [0.0])) for axis in "xyz"]
        offsets, *self.positions = outer_axes(math.tau * self.axes.get("offset_hz", np.zeros(1)), *values)
        self.system, self.equation = system, Equation(system, offsets, 1.0)
        self.propagators: dict[str, Array] = {}
        self.initial = evaluate(experiment["initial"], system.operators).matrix + 0 * offsets
        self.time = 0.0

    def final_state(self, steps: list[dict[str, Any]], variables: dict[str, float]) -> Array:
        rho, self.time = self.initial, 0.0
        for step in steps:
            rho = self.play(rho, step, variables)
        return rho.mean(axis=tuple(1 + "xyz".index(axis) for axis in self.sample), keepdims=True)

    def play(self, rho: Array, step: dict[str, Any], variables: dict[str, float]) -> Array:
        if "repeat" in step:
            for inner in step["repeat"] * step["steps"]:
                rho = self.play(rho, inner, variables)
            return rho
        if "select" in step:
            names = self.system.spins[step.get("nucleus", self.system.channels[0])]
            m = sum(np.diag(self.system.operators[name + "z"].matrix).real for name in names)
            return rho * np.isin(np.rint(np.subtract.outer(m, m)), step["select"])
        parts = step.get("together", [step] if "shape" in step else [])
        if parts and all(part["shape"] == "ideal" for part in parts):
            angles = [cmath.rect(evaluate(part["flip"]), evaluate(part.get("phase", 0))) for part in parts]
            rotation = exponential(sum(map(self.equation.drive, parts, angles)), 1.0)
            return rotation @ rho @ adjoint(rotation)
        length = max(evaluate(part["duration"]) for part in parts) if parts else evaluate(step["delay"], variables)
        return self.evolve(rho, parts, length, step.get("gradient", {}))

    def evolve(self, rho: Array, parts: list[dict[str, Any]], length: float, gradient: dict[str, str]) -> Array:
        follows_clock = any(part.get("phase_at") == "zero" for part in parts)
        start, self.time = self.time * follows_clock, self.time + length
        pulses = [Pulse(part, start + (length - evaluate(part["duration"])) / 2, is_confined=True) for part in parts]
        ratio = NUCLEI[str(self.system.channels[0])][1]
        shifts = sum(ratio * evaluate(own) * self.positions["xyz".index(axis)] for axis, own in gradient.items())
        edges = sorted({start, start + length, *(time for pulse in pulses for time in pulse.edges())})
        pieces = [
            (pulses, on, off, shifts * (pulses[0].point((on + off) / 2)[2] / 100 if pulses else 1))
            for on, off in itertools.pairwise(edges)
        ]
        if self.system.jumps:
            for piece in pieces:
                rho = self.equation.advance(rho, *piece)
            return rho
        key = repr((parts, start, length, gradient))
        if key not in self.propagators:
            self.propagators[key] = np.eye(rho.shape[-1])
            for piece in pieces:
                self.propagators[key] = self.equation.propagator(*piece) @ self.propagators[key]
        return self.propagators[key] @ rho @ adjoint(self.propagators[key])

    def signal(self, rho: Array, nucleus: str, dwell: float, points: int) -> Array:
        """Its last axis is time."""
        matrices = [[self.system.operators[name + axis].matrix for axis in "xy"] for name in self.system.spins[nucleus]]
        values = []
        for _ in range(points):
            values.append(sum(coefficient(x, rho) + 1j * coefficient(y, rho) for x, y in matrices))
            rho = self.evolve(rho, [], dwell, {})
        return np.stack(values, axis=-1)


def solve_steps(experiment: dict[str, Any], system: System) -> tuple[dict[str, Array], dict[str, Array]]:
    """The axes, from the outermost, and the other columns. A variable must be a range of times."""
    player = Player(experiment, system)
    variables = {name: spaced(given) for name, given in experiment.get("variables", {}).items()}
    cases = [dict(zip(variables, values, strict=True)) for values in itertools.product(*variables.values())]
    rho = np.stack([player.final_state(experiment["step"], case) for case in cases])
    acquire = experiment.get("acquire", {})
    axes = {f"{name}_s": values for name, values in variables.items() if name != acquire.get("join")} | player.axes
    if not acquire:
        observed = {name: evaluate(name, system.operators).matrix for name in experiment["observe"]}
        return axes, {name: coefficient(operator, rho).real for name, operator in observed.items()}

    nucleus, dwell = acquire.get("nucleus", system.channels[0]), math.tau / evaluate(acquire["width"])
    signal = player.signal(rho, nucleus, dwell, acquire["points"])
    if "join" in acquire:
        assert not axes, "a joined signal must be the only one"
        signal = signal.ravel()
    times = dwell * np.arange(signal.shape[-1])
    signal *= np.exp(-evaluate(acquire.get("line_width", 0)) / 2 * times - 1j * evaluate(acquire.get("phase", 0)))
    if acquire.get("report") == "fid":
        return axes | {"time_s": times}, {"re": signal.real, "im": signal.imag}

    frequencies = np.fft.fftshift(np.fft.fftfreq(len(times) * acquire.get("zero_fill", 1), dwell))
    signal[..., 0] /= 2
    spectrum = signal @ np.exp(-1j * math.tau * np.outer(times, frequencies)) / len(times)
    shifts = transmitter(experiment, nucleus) + 1e6 * math.tau * frequencies / larmor(experiment, nucleus)
    return axes | {"frequency_hz": frequencies}, {
        "shift_ppm": shifts + 0 * spectrum.real,
        "re": spectrum.real,
        "im": spectrum.imag,
    }
