"""The interpreter's lock, Ctrl-C and the progress bar."""

import signal
import sys
import threading

import pytest
from chirp_spin import Interrupted
from support import hard_pulse, offsets


def endless():
    """Far more work than a test's time allows."""
    pulse = {"shape": "chirp", "duration": "100 ms", "bandwidth": "1 MHz", "q": 5}
    return hard_pulse(pulse=[pulse], sweep=offsets(100_000))


@pytest.fixture
def ctrl_c_once_the_bar_shows(monkeypatch):
    """Another thread sends the signal, which it can do only if the work has released the lock."""
    shown = threading.Event()

    class Terminal:
        def write(self, text):
            shown.set()

        def flush(self):
            pass

    def start():
        monkeypatch.setattr(sys, "stderr", Terminal())
        threading.Thread(target=lambda: shown.wait(60) and signal.raise_signal(signal.SIGINT), daemon=True).start()

    # A job in the background starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield start
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_stops_a_run(ctrl_c_once_the_bar_shows):
    ctrl_c_once_the_bar_shows()
    with pytest.raises(KeyboardInterrupt):
        endless().run(method="dopri5", progress=True)
    assert hard_pulse().run(progress=False)["Iy"] == pytest.approx(-1, abs=1e-6)


@pytest.mark.filterwarnings("ignore::chirp_spin.ChirpWarning")
def test_ctrl_c_keeps_the_best_design(ctrl_c_once_the_bar_shows):
    pulse = {"shape": "rectangular", "duration": "20 us", "rf": "10 kHz", "points": 20}
    aim = {"objective": "target-state", "target": "-Iz", "fidelity": 0.99, "vary": [{"pulse": 1, "waveform": "phase"}]}
    experiment = hard_pulse(pulse=[pulse], sweep=offsets(9), optimize=aim | {"starts": 1000, "max_evaluations": 10**6})
    ctrl_c_once_the_bar_shows()
    with pytest.raises(Interrupted) as caught:
        experiment.optimize(progress=True)
    assert not caught.value.best.succeeded and len(caught.value.best.experiment.shapes) == 1
