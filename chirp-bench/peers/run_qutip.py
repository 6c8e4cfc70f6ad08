"""QuTiP at its best: vern9 with compiled coefficients in Hilbert space, on the faster of its matrix formats.

Only the solver's run is timed: not the set-up, the compilation or the expectation values.
"""

import math
import time
from typing import Any

import numpy as np
import qutip
from workloads import Pulse, Workload, load, quantity, report

TOLERANCES = [1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8]


def field(pulses: list[Pulse], part: str) -> Any:
    """Compile the x (`cos`) or y (`sin`) field. Pulses that are off cost one comparison."""
    terms = []
    for pulse in pulses:
        x = f"((t - {pulse.centre!r}) * {1 / pulse.duration!r})"
        value = f"{pulse.rf!r} * exp(-4.0 * (2.0 * {x}) ** 40) * {part}({pulse.sweep!r} * {x} * {x})"
        terms.append(f"({value} if abs({x}) < 0.53 else 0.0)")
    compiled = qutip.coefficient(" + ".join(terms))
    if type(compiled).__name__ != "StrCoefficient":
        raise RuntimeError("QuTiP could not compile its coefficients; it needs a C++ compiler")
    return compiled


class Problem:
    """A workload's operators."""

    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        spins = workload.file["spin"]
        self.names: dict[str, Any] = {"sqrt": math.sqrt}
        for index, spin in enumerate(spins):
            for axis, which in zip("xyzpm", "xyz+-", strict=True):
                factors = [qutip.jmat(0.5, which) if k == index else qutip.qeye(2) for k in range(len(spins))]
                self.names[spin["name"] + axis] = qutip.tensor(factors)
        self.total: dict[str, Any] = {axis: sum(self.names[spin["name"] + axis] for spin in spins) for axis in "xyz"}
        self.still: Any = sum(quantity(spin.get("offset", "0 Hz")) * self.names[spin["name"] + "z"] for spin in spins)
        for coupling in workload.file.get("coupling", []):
            first, second = coupling["spins"]
            self.still += quantity(coupling["j"]) * sum(self.names[first + a] * self.names[second + a] for a in "xyz")
        self.fields = {"x": field(workload.pulses, "cos")}
        if not workload.pulses[0].is_saltire:
            self.fields["y"] = field(workload.pulses, "sin")

    def operator(self, text: str) -> Any:
        """Read an operator of the examples, whose grammar is Python's too."""
        return eval(text, self.names)

    def solve(self, shift: float, tolerance: float, layout: str) -> tuple[float, list[float]]:
        """Return the seconds that one member takes, and what it reports."""
        driven = [[self.total[axis].to(layout), value] for axis, value in self.fields.items()]
        hamiltonian = qutip.QobjEvo([(self.still + shift * self.total["z"]).to(layout), *driven])
        options = {"method": "vern9", "atol": tolerance, "rtol": tolerance, "nsteps": 10**8, "normalize_output": False}
        solver = qutip.SESolver(hamiltonian, options=options)
        # One spin starts in a pure state, which is half the work of a propagator.
        is_pure = len(self.workload.file["spin"]) == 1
        start = (qutip.basis(2, 0) if is_pure else qutip.qeye_like(self.still)).to("dense")
        before = time.perf_counter()
        final = solver.run(start, [0.0, self.workload.end]).final_state
        seconds = time.perf_counter() - before
        initial = self.operator(self.workload.file["initial"])
        state = final.proj() if is_pure else final * initial * final.dag()
        observables = map(self.operator, self.workload.file["observe"])
        values = [complex((o.dag() * state).tr() / (o.dag() * o).tr()) for o in observables]
        return seconds, [part for value in values for part in (value.real, value.imag)[: 1 if initial.isherm else 2]]


def main() -> None:
    for name in ["chorus", "psyche", "four-spins", "six-spins"]:
        problem = Problem(load(name))
        times = {
            layout: min(problem.solve(0.0, 1e-6, layout)[0] for _ in range(3)) for layout in ["dense", "csr", "dia"]
        }
        layout = min(times, key=times.__getitem__)
        for tolerance in TOLERANCES:
            seconds, values = zip(
                *(problem.solve(shift, tolerance, layout) for shift in problem.workload.shifts), strict=True
            )
            reported = np.mean(values, axis=0) if "slices" in problem.workload.file else np.array(values)
            report(problem.workload, "QuTiP", tolerance, sum(seconds), reported)


if __name__ == "__main__":
    main()
