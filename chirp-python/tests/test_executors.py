import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from chirp_spin import InputError
from distributed import Client, LocalCluster, WorkerPlugin
from support import hard_pulse, offsets, rabi_z


def long_sweep():
    """A hard pulse, played from an array that is on no disk."""
    pulse = {"shape": "file", "file": np.ones(20), "duration": "10 us", "rf": "25 kHz"}
    return hard_pulse(pulse=[pulse], sweep=offsets(2001))


def assert_is_whole(result):
    np.testing.assert_allclose(result["Iz"], rabi_z(np.linspace(-50e3, 50e3, 2001)), rtol=0, atol=1e-6)
    assert result.error_estimate <= 1e-6


def test_the_number_of_workers_changes_no_digit():
    with ThreadPoolExecutor(1) as one, ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as two:
        result = long_sweep().run(executor=one)
        assert result == long_sweep().run(executor=two)
    assert_is_whole(result)


@pytest.mark.parametrize("shares", [1, 3, 1000])
def test_a_samples_average_is_shared(shares):
    steps = [
        {"shape": "ideal", "flip": "90 deg"},
        {"delay": "1 ms", "gradient": {"z": "1 mT/m"}},
    ]
    experiment = hard_pulse(pulse=None, step=steps, sample={"z": {"length": "10 mm", "slices": 50}})
    with ThreadPoolExecutor(2) as executor:
        result = experiment.run(executor=executor, shares=shares, tolerance=1e-3)
    positions = (np.arange(50) - 24.5) * 10e-3 / 50
    assert result["Iy"] == pytest.approx(-np.mean(np.cos(2.6752219e8 * 1e-3 * 1e-3 * positions)), abs=1e-6)


def test_an_uneven_list_is_shared():
    hertz = np.geomspace(1e3, 50e3, 12)
    with ThreadPoolExecutor(2) as executor:
        result = hard_pulse(sweep={"offset": [f"{own} Hz" for own in hertz]}).run(executor=executor, shares=3)
    np.testing.assert_allclose(result["Iz"], rabi_z(hertz), rtol=0, atol=1e-6)


def test_a_workers_error_reaches_the_caller():
    with ThreadPoolExecutor(1) as executor, pytest.raises(InputError, match="tolerance"):
        long_sweep().run(executor=executor, tolerance=5)


class DiesOnce(WorkerPlugin):
    """Ends the first worker to begin its third task."""

    def __init__(self, marker):
        self.marker, self.begun = marker, 0

    def transition(self, key, start, finish, **_):
        self.begun += finish == "executing"
        if self.begun == 3:
            try:
                self.marker.touch(exist_ok=False)
            except FileExistsError:
                return
            os._exit(1)


def test_a_dask_cluster_gives_the_whole_result_even_if_a_worker_dies():
    marker = Path("died").resolve()
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        result = long_sweep().run(executor=client.get_executor(), threads=1)
        assert_is_whole(result)
        np.testing.assert_allclose(result["Iy"], long_sweep().run()["Iy"], rtol=0, atol=2e-6)

        client.register_plugin(DiesOnce(marker))
        assert long_sweep().run(executor=client.get_executor(), threads=1) == result
        assert marker.exists()
        with pytest.raises(TypeError, match="get_executor"):
            long_sweep().run(executor=client)
