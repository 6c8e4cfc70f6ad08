"""What a call from Python costs, and what a second worker gains. Install a release build first.

python chirp-python/benches/speed.py [call] [million] [workers]
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import chirp_spin
import numpy as np

CHORUS = Path(__file__).resolve().parents[2] / "examples/chorus.toml"
SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6}


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def library_seconds(path: Path) -> float:
    """The time that the command reports, which is that of the library's run alone."""
    arguments = [sys.executable, "-m", "chirp_spin", "run", str(path), "--threads", "1"]
    report = subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True).stderr
    number, unit = re.findall(r"([\d.]+) (\w+)$", report.strip())[0]
    return float(number) * SECONDS[unit]


def compare(name: str, path: Path, repeats: int) -> None:
    experiment = chirp_spin.load(path)
    pairs = [(library_seconds(path), seconds(lambda: experiment.run(threads=1))) for _ in range(repeats)]
    library, python = np.min(pairs, axis=0)
    print(f"{name}: library {library * 1e3:.2f} ms, Python {python * 1e3:.2f} ms, ratio {python / library:.2f}")


def call(options: argparse.Namespace) -> None:
    compare("CHORUS", CHORUS, 5 * options.repeats)


def million(options: argparse.Namespace) -> None:
    """A million values that are cheap to work out, so that handing them over would show."""
    experiment = chirp_spin.load(CHORUS)
    pulse = {"shape": "rectangular", "duration": "10 us", "flip": "90 deg"}
    experiment.update({"pulse": [pulse], "observe": ["Iz"], "sweep.offset.points": 1000, "time_points": 1000})
    with tempfile.TemporaryDirectory() as folder:
        experiment.save(path := Path(folder) / "million.toml")
        compare("a million values", path, options.repeats)


def workers(options: argparse.Namespace) -> None:
    """A sweep on a local Dask cluster, with one thread for each worker."""
    from distributed import Client, LocalCluster

    experiment = chirp_spin.load(CHORUS)
    experiment["sweep.offset.points"] = options.offsets

    def timed(count: int) -> float:
        cluster = LocalCluster(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        with cluster, Client(cluster) as client:
            client.run(lambda: chirp_spin.__version__)
            executor = client.get_executor(pure=False)
            return min(
                seconds(lambda: experiment.run(method="dop853", executor=executor, threads=1))
                for _ in range(options.repeats)
            )

    one, two = timed(1), timed(2)
    print(f"{options.offsets} offsets by dop853: one worker {one:.2f} s, two {two:.2f} s, speed-up {one / two:.2f}")


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (call, million, workers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(benchmarks))
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many is shown")
    parser.add_argument("--offsets", type=int, default=32768, help="the length of the workers' sweep")
    options = parser.parse_args()
    for name in options.names:
        benchmarks[name](options)


if __name__ == "__main__":
    main()
