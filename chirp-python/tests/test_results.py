import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from chirp_spin import InputError
from support import chirp, hard_pulse, offsets, rabi_z


def grid():
    return hard_pulse(sweep=offsets(5) | {"rf_scale": {"from": 0.5, "to": 1.5, "points": 3}}, time_points=4)


def test_each_axis_is_a_named_dimension():
    result = grid().run()
    dataset = result.to_xarray()
    assert result.dims == dataset["Iz"].dims == ("offset_hz", "rf_scale", "time_s")
    expected = rabi_z(dataset.offset_hz, 25e3 * dataset.rf_scale, dataset.time_s)
    assert abs(dataset["Iz"] - expected).max() < 1e-6
    assert np.shares_memory(dataset["Iz"].values, result["Iz"]) and dataset.offset_hz.units == "Hz"


def test_times_that_differ_are_all_kept():
    experiment = hard_pulse(time_points=3)
    experiment["pulse.1.duration"] = {"from": "10 us", "to": "20 us", "points": 2}
    times = experiment.run().to_xarray()["time_s"]
    np.testing.assert_allclose(times.values, [[0, 5e-6, 10e-6], [0, 10e-6, 20e-6]])


def test_a_complex_operator_is_one_array_too():
    result = hard_pulse(observe=["Ix + i*Iy"]).run()
    assert list(result) == ["re(Ix + i*Iy)", "im(Ix + i*Iy)"]
    # The coefficient of O in −Iy is Tr(O†·−Iy)/Tr(O†O).
    assert result["Ix + i*Iy"] == pytest.approx(0.5j, abs=1e-6)
    with pytest.raises(KeyError, match="only re"):
        result["Iz"]


@pytest.mark.filterwarnings("ignore:a plot has two axes")
def test_files_and_plots_are_the_commands():
    grid().save("experiment.toml")
    command = chirp("run", "experiment.toml", "--plot", "theirs.svg")
    result = grid().run()
    result.save("ours.csv")
    assert Path("ours.csv").read_text() == command.stdout
    pickle.loads(pickle.dumps(result.plot())).save("ours.svg")
    assert Path("ours.svg").read_text() == Path("theirs.svg").read_text()
    with pytest.raises(InputError, match="JCAMP-DX holds only"):
        result.save("ours.jdx")


def test_a_notebook_shows_a_summary_and_a_plot():
    page = hard_pulse(sweep=offsets(50)).run()._repr_html_()
    assert "50 offset_hz" in page and "base64,iVBORw0KGgo" in page and "--output" not in page


def test_a_run_imports_no_optional_package():
    hard_pulse().save("hard.toml")
    script = "import sys, chirp_spin; print(chirp_spin.load('hard.toml').run(), *sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numpy" in modules and not {"xarray", "sympy", "dask", "distributed"} & set(modules)
