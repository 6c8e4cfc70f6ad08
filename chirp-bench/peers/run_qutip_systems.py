"""QuTiP at its best on three declared systems: vern9 with compiled coefficients, on the fastest of its matrix formats.

The closed systems are solved in Hilbert space. Only the solver's run is timed.
"""

import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import qutip
from workloads import ROOT

TOLERANCES = [1e-4, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9]
# QuTiP solves each offset alone, so its cost for each is measured on this many, evenly spread.
MEMBERS = 8


@dataclass
class System:
    """The Hamiltonian is still + offset·per_offset + the driven terms, in rad/s."""

    name: str
    still: Any
    per_offset: Any
    driven: list[tuple[Any, Any]]
    initial: Any
    observe: list[Any]
    times: list[float]
    jumps: list[Any] = field(default_factory=list)


def chirp(lowering: Any, start: float, duration: float, bandwidth: float, rf: float, n: int) -> list[tuple[Any, Any]]:
    """Give the terms (f·lowering + conjugate)/2 of a chirp f with a super-Gaussian envelope."""
    x = f"((t - {start + duration / 2!r}) * {1 / duration!r})"
    envelope, phase = (
        f"{math.pi * rf!r} * exp(-4.0 * (2.0 * {x}) ** {n})",
        f"{math.pi * bandwidth * duration!r} * {x} * {x}",
    )
    operators = {"cos": lowering + lowering.dag(), "sin": 1j * (lowering - lowering.dag())}
    return [(operator, qutip.coefficient(f"{envelope} * {part}({phase})")) for part, operator in operators.items()]


def inversion(lowering: Any) -> list[tuple[Any, Any]]:
    """Give the terms of a chirp of 1 ms over 300 kHz, with an adiabaticity of 5."""
    return chirp(lowering, 0.0, 1e-3, 300e3, math.sqrt(300e3 * 5 / (math.tau * 1e-3)), 40)


def systems() -> list[System]:
    sx, sy, sz, lowering = (qutip.jmat(1, axis) for axis in "xyz-")
    zero_field = System("zero-field", math.tau * 30e3 * sz**2, sz, inversion(lowering), sz, [sx, sy, sz], [1e-3])

    a = {axis: qutip.tensor(qutip.jmat(0.5, axis), qutip.qeye(2)) for axis in "xyz-"}
    b = {axis: qutip.tensor(qutip.qeye(2), qutip.jmat(0.5, axis)) for axis in "xyz-"}
    driven, observe = inversion(a["-"] + 0.6 * a["z"] * b["-"]), [a["x"], a["z"], 2 * a["z"] * b["y"]]
    cross_drive = System("cross-drive", math.tau * 3e3 * a["z"], a["z"] + b["z"], driven, a["z"], observe, [1e-3])

    g, e, r = (qutip.basis(3, level) for level in range(3))
    driven = chirp(e * g.dag(), 2.4e-6, 8e-6, 0.3e6, 6e6, 2) + chirp(e * r.dag(), 0.0, 8e-6, 0.2e6, 6e6, 2)
    jumps = [math.sqrt(2e6) * g * e.dag(), 1e3 * r * e.dag(), math.sqrt(5e3) * (g.proj() - r.proj())]
    observe, times = [g.proj(), e.proj(), r.proj(), g * r.dag()], list(np.linspace(0.0, 10.4e-6, 6))
    stirap = System("stirap", math.tau * 1e6 * e.proj(), e.proj(), driven, g.proj(), observe, times, jumps)
    return [zero_field, cross_drive, stirap]


def solve(system: System, offset: float, tolerance: float, layout: str) -> tuple[float, Any]:
    """Return the seconds that one member takes, and what it reports at each time."""
    still = (system.still + offset * system.per_offset).to(layout)
    hamiltonian = qutip.QobjEvo([still, *([operator.to(layout), value] for operator, value in system.driven)])
    options = {"method": "vern9", "atol": tolerance, "rtol": tolerance, "nsteps": 10**8, "normalize_output": False}
    if system.jumps:
        solver = qutip.MESolver(hamiltonian, [jump.to(layout) for jump in system.jumps], options=options)
        start, times = system.initial, system.times
    else:
        solver = qutip.SESolver(hamiltonian, options=options)
        start, times = qutip.qeye_like(still), [0.0, *system.times]
    before = time.perf_counter()
    states = solver.run(start.to("dense"), times).states
    seconds = time.perf_counter() - before
    if not system.jumps:
        states = [unitary * system.initial * unitary.dag() for unitary in states[1:]]

    def parts(operator: Any, state: Any) -> list[float]:
        value = complex((operator.dag() * state).tr() / (operator.dag() * operator).tr())
        return [value.real] if operator.isherm else [value.real, value.imag]

    return seconds, np.array(
        [[part for operator in system.observe for part in parts(operator, state)] for state in states]
    )


def main() -> None:
    for system in systems():
        table = np.loadtxt(ROOT / "chirp-cli" / "tests" / "answers" / f"{system.name}.csv", delimiter=",", skiprows=1)
        members = table.reshape(-1, len(system.times), table.shape[1])
        members = members[np.arange(MEMBERS) * (len(members) - 1) // (MEMBERS - 1)]
        times = {
            layout: min(solve(system, 0.0, 1e-6, layout)[0] for _ in range(3)) for layout in ["dense", "csr", "dia"]
        }
        layout = min(times, key=times.__getitem__)
        for tolerance in TOLERANCES:
            seconds, values = zip(
                *(solve(system, math.tau * rows[0, 0], tolerance, layout) for rows in members), strict=True
            )
            error = np.abs(np.array(values) - members[:, :, -values[0].shape[1] :]).max()
            print("run", system.name, "QuTiP", tolerance, sum(seconds) / MEMBERS, error, sep="\t", flush=True)


if __name__ == "__main__":
    main()
