"""Where people wait for an activity model: a step, a short prediction, and the first fit.

All on a simulated minute. A step is measured in calls of np.add(x, x), and a command against
`python -c "import numpy, pandas"`.
"""

import os
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import report
from gfs import load
from gfs.har import simulate_rehab_test


def in_turns(work, baseline, turns):
    """The ratio of the shortest times of two calls that take turns."""
    times = [(report.seconds(work), report.seconds(baseline)) for _ in range(turns)]
    ours, theirs = np.min(times, axis=0)
    return ours / theirs


def step_cost(model, turns):
    stream, x = model.stream(), np.array([0.1, 0.2, 0.9])
    step, add = timeit.Timer(lambda: stream.step(x)), timeit.Timer(lambda: np.add(x, x))
    step.timeit(3)
    return in_turns(lambda: step.timeit(1000), lambda: add.timeit(1000), turns)


def measure(quick):
    turns = 1 if quick else 5
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}

        def python(*arguments):
            command = [sys.executable, *map(str, arguments)]
            return subprocess.run(command, env=environment, capture_output=True, check=True).stderr

        importing = partial(python, "-c", "import numpy, pandas")
        gfs = partial(python, "-m", "gfs")
        for rate in (16, 100):
            [run] = simulate_rehab_test(people=1, runs=1, rate=rate)
            table = pd.DataFrame(run.acceleration, columns=list("xyz")).round(4)
            table.assign(time=run.time, label=run.labels).to_csv(
                f"{folder}/{rate}.csv", index=False
            )
        model, said, rows = Path(folder, "model.json"), [], []

        def fit():
            said.append(gfs("har", "fit", f"{folder}/16.csv", "-o", model))

        importing()
        unit = report.seconds(importing, turns)
        for which, repeats in (("first", 1), ("second", min(3, turns))):
            ratio = report.seconds(fit, repeats) / unit
            notice = ", which says that it is compiling" * (b"Compiling" in said[-1])
            rows.append((f"The {which} gfs har fit{notice}", ratio, np.nan))
        for rate in (16, 100):
            predict = partial(
                gfs, "predict", model, f"{folder}/{rate}.csv", "-o", f"{folder}/out.csv"
            )
            rows.append((f"gfs predict at {rate} Hz", in_turns(predict, importing, turns), 2.2))
        rows.append(("gfs show", in_turns(partial(gfs, "show", model), importing, turns), 1.2))
        loaded = load(model)
        step = step_cost(loaded, 6 * turns)
        rows.append((f"A step with {len(loaded.features)} features", step, 40))
    title = f"An activity model on a simulated minute; the imports take {unit:.2f} s"
    return {title: pd.DataFrame(rows, columns=["work", "ratio", "target"])}
