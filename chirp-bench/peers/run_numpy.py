"""Whole experiments in NumPy.

Reads one as JSON, and prints the seconds that it took and then the real and imaginary part of each point of its signal.
"""

import json
import sys
import time
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Experiment = dict[str, Any]

PROTON_RATIO = 26.75221874e7
LEAST_RUNS = 3


def operators(experiment: Experiment) -> tuple[Real, Real, Real]:
    """Returns the Hamiltonian of free evolution in rad/s, F⁺, and the diagonal of Fz."""
    spins = len(experiment["offsets_hz"])
    states = np.arange(2**spins)
    z = np.array([0.5 - (states >> spin & 1) for spin in range(spins)])
    hamiltonian = np.diag(2 * np.pi * np.array(experiment["offsets_hz"]) @ z)
    for a, b, j_hz in experiment["couplings"]:
        hamiltonian[states, states] += 2 * np.pi * j_hz * z[a] * z[b]
        opposed = states[z[a] != z[b]]
        hamiltonian[opposed, opposed ^ (1 << a | 1 << b)] += np.pi * j_hz
    raising = np.zeros_like(hamiltonian)
    for spin in range(spins):
        down = states[z[spin] < 0]
        raising[down ^ 1 << spin, down] = 1
    return hamiltonian, raising, z.sum(axis=0)


def powers(base: Complex, count: int) -> Complex:
    """Returns the powers from 0 of each entry, as rows."""
    rows = np.ones((count, len(base)), complex)
    for power in range(1, count):
        np.multiply(rows[power - 1], base, out=rows[power])
    return rows


def acquire(experiment: Experiment, hamiltonian: Real, raising: Real, total_z: Real, state: Complex | None) -> Complex:
    """Diagonalises each block of total z, drops the weakest lines, and sums the rest as products of matrices.

    With no state, it is Fx.
    """
    blocks = [np.flatnonzero(total_z == value) for value in np.unique(total_z)]
    solved = [(block, *np.linalg.eigh(hamiltonian[np.ix_(block, block)])) for block in blocks]
    all_frequencies, all_amplitudes = [], []
    for (lower, below, left), (upper, above, right) in pairwise(solved):
        weights = left.T @ raising[np.ix_(upper, lower)].T @ right
        own = weights / 2 if state is None else left.T @ state[np.ix_(lower, upper)] @ right
        all_frequencies.append((above[None, :] - below[:, None]).ravel())
        all_amplitudes.append((weights * own).ravel() * 4 / len(total_z))
    frequencies, amplitudes = np.concatenate(all_frequencies), np.concatenate(all_amplitudes)
    order = np.argsort(np.abs(amplitudes))
    kept = order[np.cumsum(np.abs(amplitudes[order])) > 0.9 * experiment["tolerance"]]

    side = int(np.ceil(np.sqrt(experiment["points"])))
    signal = np.zeros((side, side), complex)
    for lines in np.array_split(kept, 1 + len(kept) // 512):
        turn = frequencies[lines] / experiment["width_hz"]
        signal += (powers(np.exp(1j * side * turn), side) * amplitudes[lines]) @ powers(np.exp(1j * turn), side).T
    return signal.ravel()[: experiment["points"]]


def fid(experiment: Experiment) -> Complex:
    """Returns the signal after an ideal pulse."""
    return acquire(experiment, *operators(experiment), None)


def propagators(hamiltonians: Real | Complex, duration: float) -> Complex:
    """Returns exp(−iHt) for a stack of matrices."""
    energies, vectors = np.linalg.eigh(hamiltonians)
    result: Complex = vectors * np.exp(-1j * duration * energies)[..., None, :] @ vectors.conj().swapaxes(-1, -2)
    return result


def slaser(experiment: Experiment) -> Complex:
    """Returns the signal of semi-LASER. One set of propagators serves all four pulses. Each axis is averaged alone."""
    hamiltonian, raising, total_z = operators(experiment)
    duration, rf_hz, gradient = experiment["pulse"]
    positions = ((np.arange(experiment["slices"]) + 0.5) / experiment["slices"] - 0.5) * experiment["length"]
    shifts = PROTON_RATIO * gradient * positions[:, None, None] * np.diag(total_z)
    pulse = np.eye(len(total_z), dtype=complex)
    for x, y, factor in experiment["shape"]:
        field = np.pi * rf_hz * (complex(x, -y) * raising + complex(x, y) * raising.T)
        pulse = propagators(hamiltonian + field + factor * shifts, duration / len(experiment["shape"])) @ pulse
    delay = propagators(hamiltonian, 2e-3)
    echo = delay @ pulse @ delay
    orders = total_z[:, None] - total_z[None, :]
    state = raising.T.astype(complex) / 2
    for _ in "xy":
        for order in (1, -1):
            state = echo @ state @ echo.conj().swapaxes(-1, -2) * (orders == order)
        state = state.mean(axis=0)
    return acquire(experiment, hamiltonian, raising, total_z, state)


def main() -> None:
    """Times the experiment by the best of several runs."""
    experiment = json.load(sys.stdin)
    simulate = slaser if experiment["name"].startswith("slaser") else fid
    seconds = []
    for _ in range(LEAST_RUNS):
        start = time.perf_counter()
        signal = simulate(experiment)
        seconds.append(time.perf_counter() - start)
    print(min(seconds), *signal.view(float))


if __name__ == "__main__":
    main()
