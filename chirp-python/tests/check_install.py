"""Runs CHORUS from an installed module and its command, and checks the profile. It needs no pytest."""

import chirp_spin
import numpy as np
from support import EXAMPLES, REPOSITORY, chirp, read_table

# Of the 1,024 offsets, few enough for an unoptimised build.
STRIDE = 33

answer = read_table((REPOSITORY / "chirp-cli/tests/answers/chorus.csv").read_text())
experiment = chirp_spin.load(EXAMPLES / "chorus.toml")
experiment["sweep.offset.points"] = len(answer["Iz"][::STRIDE])
experiment.save("chorus.toml")
for table in experiment.run(tolerance=1e-6, executor=None), read_table(chirp("run", "chorus.toml").stdout):
    for column in ["Ix", "Iy", "Iz"]:
        np.testing.assert_allclose(table[column], answer[column][::STRIDE], rtol=0, atol=1e-6)
