"""Quantities and operators as experiment files write them, as numbers and dense matrices."""

import math
import re
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

Array = Any

PREFIXES = {"": 1.0, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
# Frequencies are held in rad/s.
UNITS = {
    **{prefix + "s": factor for prefix, factor in PREFIXES.items()},
    **{prefix + "Hz": math.tau * factor for prefix, factor in PREFIXES.items()},
    **{"rad/s": 1.0, "/s": 1.0, "rad": 1.0, "deg": math.pi / 180},
    **{"ppm": 1.0, "T": 1.0, "mT/m": 1e-3, "G/cm": 1e-2, "cm": 1e-2, "mm": 1e-3},
}
FUNCTIONS = {"sqrt": math.sqrt, "conj": np.conj, "re": np.real, "im": np.imag, "pi": math.pi}


def evaluate(text: str | float, names: dict[str, Any] | None = None) -> Any:
    """The value of an expression, in SI units and rad/s. It is run as Python, so it must be trusted."""
    units = "|".join(sorted(UNITS, key=len, reverse=True))
    source = re.sub(rf"(?<=\d) ({units})\b", lambda unit: f"*{UNITS[unit[1]]!r}", str(text)).replace("^", "**")
    return eval(f"({source})", {"__builtins__": {}, **FUNCTIONS, **(names or {})})


@dataclass
class Operator:
    """A matrix whose `*` is the matrix product."""

    matrix: Array
    # NumPy's scalars then leave the product to this class.
    __array_ufunc__ = None

    def __add__(self, other: "Operator") -> "Operator":
        return Operator(self.matrix + other.matrix)

    def __sub__(self, other: "Operator") -> "Operator":
        return Operator(self.matrix - other.matrix)

    def __mul__(self, other: "Operator | complex") -> "Operator":
        return Operator(self.matrix @ other.matrix if isinstance(other, Operator) else self.matrix * other)

    def __rmul__(self, factor: complex) -> "Operator":
        return Operator(factor * self.matrix)

    def __truediv__(self, divisor: complex) -> "Operator":
        return Operator(self.matrix / divisor)

    def __pow__(self, power: int) -> "Operator":
        return Operator(np.linalg.matrix_power(self.matrix, power))


def spin_operators(spins: dict[str, float]) -> dict[str, Operator]:
    """Ix, Iy, Iz, Ip and Im of each named spin, in the product of all their spaces."""
    sizes = [round(2 * spin) + 1 for spin in spins.values()]
    operators = {}
    for place, (name, spin) in enumerate(spins.items()):
        m = spin - np.arange(sizes[place])
        up = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
        own = {"x": (up + up.T) / 2, "y": (up - up.T) / 2j, "z": np.diag(m), "p": up, "m": up.T}
        for axis, matrix in own.items():
            factors = [matrix if other == place else np.eye(size) for other, size in enumerate(sizes)]
            operators[name + axis] = Operator(reduce(np.kron, factors).astype(complex))
    return operators


def level_operators(levels: list[str]) -> dict[str, Operator]:
    """A_B = |A><B| for each pair of levels."""
    kets = dict(zip(levels, np.eye(len(levels), dtype=complex), strict=True))
    return {f"{row}_{column}": Operator(np.outer(kets[row], kets[column])) for row in levels for column in levels}


def spaced(given: dict[str, Any]) -> Array:
    """The values of a range."""
    return np.linspace(evaluate(given["from"]), evaluate(given["to"]), given["points"])


def midpoints(slices: int) -> Array:
    return (np.arange(slices) + 0.5) / slices - 0.5


def outer_axes(*values: Array) -> list[Array]:
    """Each list along an axis of its own, before the two axes of a matrix."""
    return [grid[..., None, None] for grid in np.ix_(*values)]


def coefficient(operator: Array, rho: Array) -> Array:
    """Tr(O†ρ)/Tr(O†O)."""
    return np.einsum("ij,...ij", operator.conj(), rho) / np.vdot(operator, operator).real
