"""The examples give the same numbers from Python as from the command."""

import shutil

import chirp_spin
import numpy as np
import pytest
from support import EXAMPLES, chirp, read_table

MOST = {"points": 3, "slices": 2, "repeat": 2}
# Even shrunk, these take an unoptimised build too long.
HEAVY = ("four-spins", "psyche", "pure-shift", "six-spins", "slaser", "zq-filter")


def shrinking(value, key=""):
    """The changes that make an experiment small enough for an unoptimised build."""
    if isinstance(value, list):
        value = {str(number): entry for number, entry in enumerate(value, 1)}
    for name, own in value.items() if isinstance(value, dict) else ():
        if isinstance(own, int) and name in MOST and (name != "points" or "from" in value):
            yield key + name, min(own, MOST[name])
        elif name != "optimize":
            yield from shrinking(own, f"{key}{name}.")


@pytest.mark.filterwarnings("ignore::chirp_spin.ChirpWarning")
@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.toml")))
def test_example(name, tmp_path, request):
    path = shutil.copytree(EXAMPLES, tmp_path / "examples") / name
    experiment, tolerance = chirp_spin.load(path), 1e-6
    if not request.config.getoption("--whole-examples"):
        if name.startswith(HEAVY):
            pytest.skip("it needs a release build and --whole-examples")
        experiment.update(dict(shrinking(experiment.to_dict())))
        path.write_text(experiment.text)
        tolerance = 1e-2
    result = experiment.run(tolerance=tolerance)
    command = chirp("run", path, "--tolerance", tolerance)
    assert command.returncode == 0, command.stderr
    table = read_table(command.stdout)
    assert list(table) == [*result.axes, *result]
    for column, expected in table.items():
        actual = result[column] if column in result else result.coordinates(column)
        np.testing.assert_allclose(actual.ravel(), expected, rtol=0, atol=1e-12)


def test_the_command_has_its_exit_statuses():
    assert chirp("--version").stdout == f"chirp {chirp_spin.__version__}\n"
    assert [chirp(*arguments).returncode for arguments in (["--help"], ["walk"], ["run", "none.toml"])] == [0, 2, 2]
