import csv
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
from chirp_spin import Experiment

REPOSITORY = Path(__file__).resolve().parents[2]
EXAMPLES = REPOSITORY / "examples"
COMMAND = Path(sysconfig.get_path("scripts")) / "chirp"


def chirp(*arguments):
    """Runs the command that the package installed."""
    return subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True)


def read_table(text):
    header, *rows = csv.reader(text.splitlines())
    return dict(zip(header, np.array(rows, float).T, strict=True))


def hard_pulse(**keys):
    """A 90° pulse about x, of 25 kHz."""
    pulse = {"shape": "rectangular", "duration": "10 us", "flip": "90 deg"}
    return Experiment(**{"initial": "Iz", "observe": ["Iy", "Iz"], "spin": [{"name": "I"}], "pulse": [pulse], **keys})


def offsets(points, most="50 kHz"):
    return {"offset": {"from": f"-{most}", "to": most, "points": points}}


def rabi_z(offset_hz, rf_hz=25e3, seconds=10e-6):
    effective_hz = np.hypot(offset_hz, rf_hz)
    return 1 - 2 * (rf_hz / effective_hz * np.sin(np.pi * effective_hz * seconds)) ** 2
