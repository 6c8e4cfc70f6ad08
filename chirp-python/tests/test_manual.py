"""The Python code of the manual runs as it is written."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import EXAMPLES, REPOSITORY


@pytest.mark.parametrize("page", ["docs/python.md", "chirp-python/README.md"])
def test_page(page):
    shutil.copytree(EXAMPLES, "examples")
    blocks = re.findall(r"^```python\n(.*?)^```", (REPOSITORY / page).read_text(), re.MULTILINE | re.DOTALL)
    assert blocks
    # A batch cluster cannot be started here.
    Path("page.txt").write_text("\n".join(block for block in blocks if "dask_jobqueue" not in block))
    # With `-c`, as in a notebook, a worker process has no script to run again.
    script = "import warnings, chirp_spin; warnings.simplefilter('error', chirp_spin.ChirpWarning)\n"
    subprocess.run([sys.executable, "-c", script + "exec(open('page.txt').read())"], check=True)
