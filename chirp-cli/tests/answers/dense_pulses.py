"""The pulses of an experiment, by the formulas of docs/experiment-files.md."""

import cmath
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from dense_operators import evaluate
from scipy.integrate import quad

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


@dataclass
class Pulse:
    keys: dict[str, Any]
    start: float
    # Whether its tails are cut, as they are in a step.
    is_confined: bool = False

    def __post_init__(self) -> None:
        self.duration = evaluate(self.keys["duration"])
        self.bandwidth, self.phase, self.carrier = (
            evaluate(self.keys.get(key, 0)) for key in ("bandwidth", "phase", "carrier")
        )
        self.shape, self.n = self.keys["shape"], self.keys.get("n", 40)
        self.envelope = self.keys.get("envelope", "super-gaussian") if self.shape in ("chirp", "saltire") else None
        self.amplitude = self.peak()
        # The amplitude, the phase and the gradient of each point.
        self.points = (
            np.loadtxt(EXAMPLES / self.keys["file"], delimiter=",", skiprows=1) if self.shape == "file" else None
        )

    def peak(self) -> float:
        """In rad/s."""
        if "rf" in self.keys:
            return float(evaluate(self.keys["rf"]))
        sweep_rate = abs(self.bandwidth) / self.duration
        if "q" in self.keys:
            return math.sqrt(sweep_rate * self.keys["q"])
        flip = evaluate(self.keys["flip"])
        if self.shape == "chirp":
            return math.sqrt(sweep_rate * 2 / math.pi * math.log(2 / (1 + math.cos(flip))))
        if self.shape == "sinc":
            return float(flip / self.duration / quad(self.sinc, -0.5, 0.5, epsabs=1e-13, epsrel=1e-13)[0])
        return float(flip * math.sqrt(sweep_rate / math.pi) if self.shape == "saltire" else flip / self.duration)

    def sinc(self, x: float) -> float:
        return float(np.sinc(self.bandwidth / math.tau * self.duration * x) * (0.54 + 0.46 * math.cos(math.tau * x)))

    def point(self, inside: float) -> list[float]:
        """The row of its file that plays at a time. A formula has the whole amplitude and gradient."""
        if self.points is None:
            return [100, 0, 100]
        return list(self.points[int((inside - self.start) / self.duration * len(self.points))])

    def edges(self) -> list[float]:
        """The times at which it jumps or has a kink."""
        if self.points is not None:
            return list(self.start + np.linspace(0, self.duration, len(self.points) + 1))
        ramp = self.keys.get("ramp", 0)
        return [self.start + fraction * self.duration for fraction in (0, ramp, 0.5, 1 - ramp, 1)]

    def field(self, time: float, inside: float) -> complex:
        """In rad/s. `inside` is a time between the same two edges."""
        x = (time - self.start) / self.duration - 0.5
        has_tails = self.envelope == "super-gaussian" and not self.is_confined
        if not (abs(x) < 5 if has_tails else self.start < inside < self.start + self.duration):
            return 0j
        if self.envelope == "super-gaussian":
            height = math.exp(-4 * (2 * x) ** self.n)
        elif self.envelope == "wurst":
            height = 1 - abs(math.sin(math.pi * x)) ** self.n
        elif self.envelope == "quarter-sine":
            height = math.sin(math.pi / 2 * min(1, (0.5 - abs(x)) / self.keys["ramp"]))
        else:
            height = 1.0
        origin = {"centre": self.start + self.duration / 2, "start": self.start, "zero": 0}[
            self.keys.get("phase_at", "centre")
        ]
        sweep, angle = self.bandwidth * self.duration / 2, self.phase + self.carrier * (time - origin)
        if self.shape == "chirp":
            angle += sweep * x * x
        elif self.shape == "saltire":
            height *= math.cos(sweep * x * x)
        elif self.shape == "sech":
            beta = self.keys.get("beta", 10.6)
            height /= math.cosh(beta * x)
            angle += sweep / beta * math.log(math.cosh(beta * x))
        elif self.shape == "sinc":
            height = self.sinc(x)
        elif self.shape == "file":
            percent, degrees, _ = self.point(inside)
            height, angle = percent / 100, angle + math.radians(degrees)
        else:
            assert self.shape == "rectangular", self.shape
        return cmath.rect(self.amplitude * height, angle)


def placed_pulses(experiment: dict[str, Any]) -> list[Pulse]:
    pulses: list[Pulse] = []
    for keys in experiment["pulse"]:
        previous_end = pulses[-1].start + pulses[-1].duration if pulses else 0.0
        start = evaluate(keys["start"]) if "start" in keys else previous_end + evaluate(keys.get("delay", 0))
        pulses.append(Pulse(keys, start))
    return pulses
