"""The equation of motion, for every member of an ensemble at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from dense_operators import Array
from dense_pulses import Pulse
from dense_systems import System
from scipy.integrate import DOP853

TOLERANCE = 1e-13
# A control this large keeps the constant terms from rounding its own.
LARGE = 2.0**30


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def integrate(slope: Callable[[float, Array], Array], value: Array, length: float) -> Array:
    def flat_slope(time: float, flat: Array) -> Array:
        return slope(time, flat.reshape(value.shape)).ravel()

    solver = DOP853(flat_slope, 0, value.ravel(), length, rtol=TOLERANCE, atol=TOLERANCE)
    while solver.status == "running":
        solver.step()
    assert solver.status == "finished"
    return solver.y.reshape(value.shape)


def exponential(hamiltonian: Array, time: float) -> Array:
    energies, vectors = np.linalg.eigh(hamiltonian)
    return (vectors * np.exp(-1j * time * energies)[..., None, :]) @ adjoint(vectors)


class Equation:
    """Offsets, RF scales and the shifts from a gradient are arrays that broadcast against a stack of matrices."""

    def __init__(self, system: System, offsets: Array, rf_scales: Array) -> None:
        self.system, self.rf_scales = system, rf_scales
        self.silence = [0j] * len(system.channels)
        self.at_rest = system.hamiltonian(0, 0, self.silence)
        self.static = self.at_rest + offsets * (system.hamiltonian(LARGE, 0, self.silence) - self.at_rest) / LARGE
        self.per_shift = (system.hamiltonian(0, LARGE, self.silence) - self.at_rest) / LARGE
        self.per_field = {name: [self.term(name, unit) for unit in (1 + 0j, 1j)] for name in system.channels}

    def term(self, name: str | int, unit: complex) -> Array:
        fields = [LARGE * unit * (channel == name) for channel in self.system.channels]
        return (self.system.hamiltonian(0, 0, fields) - self.at_rest) / LARGE

    def drive(self, keys: dict[str, Any], field: complex) -> Array:
        """The Hamiltonian of a field on the channel that a pulse names."""
        x, y = self.per_field[keys.get("nucleus", keys.get("channel", self.system.channels[0]))]
        return self.rf_scales * (field.real * x + field.imag * y)

    def hamiltonian(self, pulses: list[Pulse], start: float, end: float, shifts: Array) -> Callable[[float], Array]:
        """As a function of the time since `start`, within an interval that has no edge in it."""
        free, inside = self.static + shifts * self.per_shift + 0 * self.rf_scales, (start + end) / 2
        return lambda elapsed: free + sum(self.drive(own.keys, own.field(start + elapsed, inside)) for own in pulses)

    def advance(self, rho: Array, pulses: list[Pulse], start: float, end: float, shifts: Array) -> Array:
        hamiltonian = self.hamiltonian(pulses, start, end, shifts)

        def slope(elapsed: float, rho: Array) -> Array:
            now = hamiltonian(elapsed)
            change = -1j * (now @ rho - rho @ now) + self.system.source
            for rate, operator in self.system.jumps:
                jump, back = operator.matrix, adjoint(operator.matrix)
                change += rate * (jump @ rho @ back - (back @ jump @ rho + rho @ back @ jump) / 2)
            return change

        return integrate(slope, rho + 0 * hamiltonian(0), end - start)

    def propagator(self, pulses: list[Pulse], start: float, end: float, shifts: Array) -> Array:
        """For a system that does not relax."""
        hamiltonian = self.hamiltonian(pulses, start, end, shifts)
        if all(pulse.shape == "file" and pulse.carrier == 0 for pulse in pulses):
            return exponential(hamiltonian(0), end - start)
        identity = np.eye(len(self.at_rest)) + 0 * hamiltonian(0)
        return integrate(lambda elapsed, value: -1j * hamiltonian(elapsed) @ value, identity, end - start)
