"""Draw error against time from the runs on standard input, into the file named by the argument."""

import sys
from collections import defaultdict

from matplotlib import rcParams
from matplotlib.figure import Figure

TARGET = 1e-6


def main() -> None:
    runs: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for line in sys.stdin:
        workload, solver, _, seconds, error = line.split("\t")
        runs[workload][solver].append((float(seconds), float(error)))
    solvers = sorted({solver for of_workload in runs.values() for solver in of_workload})

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chirp"})
    figure = Figure(figsize=(10.5, 9.0), layout="constrained")
    *panels, corner = figure.subplots(3, 3).flat
    handles = {}
    for axes, (workload, of_workload) in zip(panels, runs.items(), strict=True):
        for solver, points in of_workload.items():
            style = "o-" if solver.startswith("Chirp") else "s--"
            (handles[solver],) = axes.loglog(*zip(*points, strict=True), style, color=f"C{solvers.index(solver)}", ms=3)
        axes.axhline(TARGET, color="0.6", linewidth=0.8)
        axes.set(title=workload, xlabel="time a member (s)", ylabel="largest error")
    corner.axis("off")
    corner.legend([handles[solver] for solver in solvers], solvers, loc="center", frameon=False)
    figure.savefig(sys.argv[1], metadata={"Date": None})


if __name__ == "__main__":
    main()
