"""blochsimulator on CHORUS: rotations under a piecewise constant field, in C."""

import math
import time

import numpy as np
from blochsimulator.blochsimulator_cy import simulate_bloch
from workloads import load, report

# Its gyromagnetic ratio, in rad/s for each gauss.
GAMMA = 26753.0
NO_RELAXATION = 1e30


def main() -> None:
    workload = load("chorus")
    for steps in [30_000, 100_000, 300_000, 1_000_000, 1_500_000, 2_000_000, 3_000_000]:
        step = workload.end / steps
        times = (np.arange(steps) + 0.5) * step
        field = np.zeros(steps, dtype=complex)
        for pulse in workload.pulses:
            x = (times - pulse.centre) / pulse.duration
            field += pulse.rf * np.exp(-4 * (2 * x) ** 40 + 1j * pulse.sweep * x * x)
        inputs = (field / GAMMA, np.zeros((steps, 3)), np.full(steps, step), NO_RELAXATION, NO_RELAXATION)
        before = time.perf_counter()
        x, y, z = simulate_bloch(*inputs, workload.shifts / math.tau, np.zeros((1, 3)))
        seconds = time.perf_counter() - before
        # Its rotations are the mirror image of ours, in the xz plane.
        report(workload, "blochsimulator", 1 / steps, seconds, np.stack([x.ravel(), -y.ravel(), z.ravel()], axis=1))


if __name__ == "__main__":
    main()
