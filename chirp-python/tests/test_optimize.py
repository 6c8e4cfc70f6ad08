import pickle

import numpy as np
import pytest
from chirp_spin import ChirpWarning, InputError
from support import hard_pulse, offsets


def inversion(duration, **options):
    pulse = {"shape": "rectangular", "duration": duration, "rf": "10 kHz", "points": 12}
    aim = {"objective": "target-state", "target": "-Iz", "fidelity": 0.99, "vary": [{"pulse": 1, "waveform": "phase"}]}
    return hard_pulse(pulse=[pulse], sweep=offsets(5, "3 kHz"), optimize=aim | options)


def test_a_tuning_finds_the_inverting_flip():
    vary = [{"pulse": 1, "flip": {"min": "10 deg", "max": "270 deg"}}]
    optimized = hard_pulse(optimize={"objective": "target-state", "target": "-Iz", "vary": vary}).optimize()
    assert optimized.succeeded and optimized.fidelity is None
    assert float(optimized.experiment["pulse.1.flip"].removesuffix("deg")) == pytest.approx(180, abs=0.1)


@pytest.mark.filterwarnings("ignore::chirp_spin.ChirpWarning")
def test_a_design_carries_its_shape():
    optimized = pickle.loads(pickle.dumps(inversion("120 us").optimize()))
    assert optimized.succeeded and len(optimized.history) == optimized.evaluations
    assert [len(shape) for shape in optimized.experiment.shapes.values()] == [12]
    assert np.mean(optimized.experiment.run()["Iz"]) < -0.98
    assert "<img" in optimized._repr_html_()


def test_falling_short_is_a_warning():
    with pytest.warns(ChirpWarning, match="was not reached"):
        assert not inversion("10 us", max_evaluations=5).optimize().succeeded


def test_it_needs_the_table():
    with pytest.raises(InputError, match="needs an `.optimize.` table"):
        hard_pulse().optimize()
