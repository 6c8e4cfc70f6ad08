"""Check that an independent reader, nmrglue, opens the JCAMP-DX of `chirp run` with the right axis.

Usage: check_jcamp.py CHIRP
"""

import io
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import nmrglue
import numpy as np

Labels = dict[str, list[str]]

# A line of 13C at 77 ppm, and one of twice its height at 30 ppm. Both lie on points of the spectrum.
EXPERIMENT = """
field = "400 MHz"
transmitter = { 13C = "60 ppm" }
initial = "Ax + Bx"
spin = [
    { name = "A", nucleus = "13C", shift = "77 ppm" },
    { name = "B", nucleus = "13C", shift = "30 ppm", count = 2 },
]

[acquire]
width = "128 ppm"
points = 512
line_width = "100 Hz"
"""
CARBON_MHZ = 400 * 6.728284 / 26.75221874


def run(chirp: str, experiment: str) -> tuple[Labels, np.ndarray, np.ndarray]:
    """The labels and the complex values that nmrglue reads, and the same results as CSV."""
    command = [chirp, "run", "-"]
    table = subprocess.run(command, input=experiment, text=True, check=True, stdout=subprocess.PIPE).stdout
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "result.jdx")
        subprocess.run([*command, "--output", path], input=experiment, text=True, check=True)
        labels, (real, imaginary) = nmrglue.jcampdx.read(path)
    return labels, real + 1j * imaginary, np.genfromtxt(io.StringIO(table), delimiter=",", names=True)


def abscissa(labels: Labels, points: int) -> np.ndarray:
    """The x of each point, in the file's unit."""
    first, last = (float(labels[key][0].split(",")[0]) for key in ["FIRST", "LAST"])
    return np.linspace(first, last, points)


def check_spectrum(chirp: str) -> None:
    """The lines lie at their shifts, which fall from the first point to the last."""
    labels, values, table = run(chirp, EXPERIMENT)
    axis = nmrglue.jcampdx.guess_udic(labels, values)[0]
    np.testing.assert_equal([axis["label"], axis["size"]], ["13C", 512])
    np.testing.assert_allclose([axis["obs"], axis["sw"]], [CARBON_MHZ, 128 * CARBON_MHZ * 511 / 512])
    shifts = abscissa(labels, len(values)) / axis["obs"]
    peaks = nmrglue.peakpick.pick(values.real, pthres=values.real.max() / 4, cluster=False, est_params=False)
    np.testing.assert_allclose(shifts[peaks["X_AXIS"].astype(int)], [77, 30])
    np.testing.assert_allclose(shifts, table["shift_ppm"][::-1], atol=1e-9)
    np.testing.assert_allclose(values, (table["re"] + 1j * table["im"])[::-1], atol=1e-9)


def check_signal(chirp: str) -> None:
    """The times are right, and nmrglue's own transform puts the taller line at its offset."""
    labels, values, table = run(chirp, EXPERIMENT + 'report = "fid"')
    np.testing.assert_equal(labels["DATATYPE"], ["NMR FID"])
    times = abscissa(labels, len(values))
    np.testing.assert_allclose(times, np.arange(512) / (128 * CARBON_MHZ))
    np.testing.assert_allclose(values, table["re"] + 1j * table["im"], atol=2e-9)
    offsets = np.fft.fftshift(np.fft.fftfreq(len(times), times[1]))
    np.testing.assert_allclose(offsets[nmrglue.proc_base.fft(values).real.argmax()], (30 - 60) * CARBON_MHZ)


def check_array(chirp: str) -> None:
    """Each value of a variable has a block, and the first is the one that nmrglue gives."""
    labels, values, table = run(chirp, EXPERIMENT + 'phase = "turn"\n[variables]\nturn = ["90 deg", "0 deg", "45 deg"]')
    np.testing.assert_equal([labels["TITLE"], len(labels["_datatype_NMRSPECTRUM"])], [["turn_deg = 90"], 2])
    np.testing.assert_allclose(values, (table["re"] + 1j * table["im"])[511::-1], atol=1e-9)


if __name__ == "__main__":
    # nmrglue warns of what it cannot read, and goes on.
    warnings.simplefilter("error", UserWarning)
    for check in [check_spectrum, check_signal, check_array]:
        check(sys.argv[1])
    print("nmrglue reads the spectrum, the signal and the array")
