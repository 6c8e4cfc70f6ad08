"""The Hamiltonian and the dissipators of a molecule or a declared system, by docs/conventions.md."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dense_operators import Array, Operator, evaluate, level_operators, spin_operators

# The spin, and the gyromagnetic ratio in rad/s/T.
NUCLEI = {"1H": (0.5, 26.75221874e7), "2H": (1.0, 4.10662791e7), "13C": (0.5, 6.728284e7)}


@dataclass
class System:
    operators: dict[str, Operator]
    # Of the offset, the gradient's shift and each channel's field, all in rad/s. It is linear in them.
    hamiltonian: Callable[[float, float, list[complex]], Array]
    # How a pulse names each channel, the default first.
    channels: list[str | int]
    jumps: list[tuple[float, Operator]]
    # What relaxation adds to the slope of ρ, whatever ρ is.
    source: Array | float = 0.0
    # The names of the spins of each nucleus.
    spins: dict[str | int, list[str]] = field(default_factory=dict)


def larmor(experiment: dict[str, Any], nucleus: str) -> float:
    """In rad/s."""
    given = experiment.get("field", "0 T")
    return float(abs(NUCLEI[nucleus][1]) * evaluate(given) / (1 if given.endswith("T") else NUCLEI["1H"][1]))


def transmitter(experiment: dict[str, Any], nucleus: str) -> float:
    """In ppm."""
    return float(evaluate(experiment.get("transmitter", {}).get(nucleus, 0)))


def molecule(experiment: dict[str, Any]) -> System:
    copies = {
        spin["name"]: [spin["name"] + "_" * k for k in range(spin.get("count", 1))] for spin in experiment["spin"]
    }
    spins = {name: spin for spin in experiment["spin"] for name in copies[spin["name"]]}
    nucleus = {name: spin.get("nucleus", "1H") for name, spin in spins.items()}
    nuclei = list(dict.fromkeys(nucleus.values()))
    sizes = {name: evaluate(spin.get("spin", NUCLEI[nucleus[name]][0])) for name, spin in spins.items()}
    operators = spin_operators(sizes)
    matrix = {name: operator.matrix for name, operator in operators.items()}

    def hamiltonian(offset: float, gradient: float, fields: list[complex]) -> Array:
        total = 0
        for name, spin in spins.items():
            x, y, z = (matrix[name + axis] for axis in "xyz")
            shift = evaluate(spin.get("offset", 0)) + offset * (nucleus[name] == nuclei[0])
            if "shift" in spin:
                ppm = evaluate(spin["shift"]) - transmitter(experiment, nucleus[name])
                shift += 1e-6 * ppm * larmor(experiment, nucleus[name])
            shift += gradient * NUCLEI[nucleus[name]][1] / NUCLEI[nuclei[0]][1]
            rf = fields[nuclei.index(nucleus[name])]
            total += shift * z + evaluate(spin.get("quadrupole", 0)) * z @ z + rf.real * x + rf.imag * y
        for coupling in experiment.get("coupling", []):
            for first, second in itertools.product(*(copies[name] for name in coupling["spins"])):
                for axis in "xyz" if nucleus[first] == nucleus[second] else "z":
                    total += evaluate(coupling["j"]) * matrix[first + axis] @ matrix[second + axis]
        return total

    system = System(operators, hamiltonian, nuclei, [])
    system.spins = {own: [name for name in spins if nucleus[name] == own] for own in nuclei}
    is_thermal = experiment.get("equilibrium") == "thermal"
    polarised = {
        name: matrix[name + "z"] * (NUCLEI[nucleus[name]][1] / NUCLEI[nuclei[0]][1] if is_thermal else 1)
        for name in spins
    }
    operators["equilibrium"] = Operator(sum(polarised.values()))
    for name, spin in spins.items():
        if "t1" in spin or "t2" in spin:
            assert sizes[name] == 0.5, "these jumps give the rates 1/T1 and 1/T2 only for a spin of 1/2"
            r1 = 1 / evaluate(spin["t1"]) if "t1" in spin else 0.0
            r2 = 1 / evaluate(spin["t2"]) if "t2" in spin else r1 / 2
            rates = {"p": r1 / 2, "m": r1 / 2, "z": 2 * r2 - r1}
            system.jumps += [(rate, operators[name + axis]) for axis, rate in rates.items()]
            system.source += r1 * polarised[name]
    return system


def declared(experiment: dict[str, Any]) -> System:
    body = experiment["system"]["declaration"].split("{", 1)[1].rsplit("}", 1)[0]
    parts = re.split(r"\b(spins|levels|hamiltonian|lindblad):", body)[1:]
    # A value loses its list of parameters, and the comma after it.
    keys = {key: text.split("|")[-1].strip(", \n") for key, text in zip(parts[::2], parts[1::2], strict=True)}
    if "levels" in keys:
        operators = level_operators(re.findall(r"\w+", keys["levels"]))
    else:
        operators = spin_operators(
            {name: evaluate(size) for name, size in re.findall(r"(\w+) = ([\d/]+)", keys["spins"])}
        )
    channels: list[str | int] = list(range(1, max(pulse.get("channel", 1) for pulse in experiment["pulse"]) + 1))

    def value(key: str, offset: float, gradient: float, fields: list[complex]) -> Any:
        controls = {"offset": offset, "gradient": gradient, "rf": fields[0]}
        controls |= {f"rf{channel}": field for channel, field in zip(channels, fields, strict=True)}
        parameters = {name: evaluate(text, controls) for name, text in experiment["system"]["parameters"].items()}
        return evaluate(keys[key], operators | parameters)

    jumps = value("lindblad", 0, 0, [0j] * len(channels)) if "lindblad" in keys else []
    return System(operators, lambda *controls: value("hamiltonian", *controls).matrix, channels, jumps)
