"""Simulate and design swept-frequency pulses for NMR, EPR and MRI.

An `Experiment` has the keys and units of Chirp's experiment files::

    experiment = chirp_spin.load("chorus.toml")
    experiment["sweep.offset.points"] = 256
    result = experiment.run(tolerance=1e-6)
    result["Iz"], result.axes["offset_hz"]
"""

from ._errors import ChirpError, ChirpWarning, InputError, RunError
from ._experiment import Experiment, Interrupted, Optimized, load
from ._figure import Figure
from ._native import VERSION as _VERSION
from ._result import Result
from ._shape import Shape
from ._system import System, WeiNorman
from ._waveform import Waveform

__version__ = _VERSION
__all__ = [
    "ChirpError",
    "ChirpWarning",
    "Experiment",
    "Figure",
    "InputError",
    "Interrupted",
    "Optimized",
    "Result",
    "RunError",
    "Shape",
    "System",
    "Waveform",
    "WeiNorman",
    "load",
]
