"""Time and memory of the whole feature bank on eight hours at 16 Hz, against pandas.

The baseline computes the same features with `rolling().apply(raw=True)` and numpy on a slice, and
is scaled up by the number of rows. It is given the filtered signals for nothing, and uses pandas'
compiled rolling correlation, which `apply` cannot express. Its values are checked against ours;
they differ where a window is so still that our correlation fades to 0.
"""

import re
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import report
from gfs.har import FeatureBank, feature_names, simulate_rehab_test

RATE, WINDOW = 16, 10
SIGNALS = [f"{s}_{axis}" for s in ("raw", "gravity", "body") for axis in ("x", "y", "z", "mag")]


def _moment(x: np.ndarray, order: int) -> float:
    return np.mean(((x - x.mean()) / x.std()) ** order)


def _peak_interval(x: np.ndarray) -> float:
    peaks = np.flatnonzero(x[1:-1] - np.maximum(x[:-2], x[2:]) > 2**-13)
    return np.diff(peaks).mean() * 1000 / RATE if len(peaks) > 1 else 0.0


def _slope(x: np.ndarray, reach: int) -> float:
    d = np.arange(-reach, reach + 1)
    return d @ x[: len(d)] / (d @ d)


def _share(x: np.ndarray, index: int, relative: bool) -> float:
    low, width = (x.min(), np.ptp(x)) if relative else (-3, 6)
    return np.count_nonzero(((x - low) * 10 / width).astype(int).clip(0, 9) == index) / len(x)


STATISTICS: dict[str, Callable[[np.ndarray], float]] = {
    "mean": np.mean,
    "std": np.std,
    "var": np.var,
    "min": np.min,
    "max": np.max,
    "range": np.ptp,
    "skewness": lambda x: _moment(x, 3),
    "kurtosis": lambda x: _moment(x, 4) - 3,
    "rms": lambda x: np.sqrt(x @ x / len(x)),
    "energy": lambda x: x @ x,
    "mad": lambda x: np.abs(x - x.mean()).mean(),
    "intensity": lambda x: np.abs(np.diff(x)).mean() * RATE,
    "peak_interval": _peak_interval,
    **{f"delta{reach}": partial(_slope, reach=reach) for reach in range(1, 6)},
    **{f"sdc{k}": partial(_slope, reach=1) for k in range(3)},
    **{f"rbin{k}": partial(_share, index=k, relative=True) for k in range(10)},
    **{f"abin{k}": partial(_share, index=k, relative=False) for k in range(10)},
}
SPANS = {
    "intensity": WINDOW + 1,
    **{f"delta{reach}": 2 * reach + 1 for reach in range(1, 6)},
    **{f"sdc{k}": 3 + 3 * k for k in range(3)},
}


def with_pandas(name: str, signals: pd.DataFrame) -> pd.Series:
    """One feature of the default bank, the way it is usually written."""

    def rolled(series: pd.Series, kind: str = "mean") -> pd.Series:
        return series.rolling(SPANS.get(kind, WINDOW)).apply(STATISTICS[kind], raw=True)

    body = signals[["body_x", "body_y", "body_z"]]
    if name in signals:
        return signals[name]
    if name == "sma":
        return rolled(body.abs().sum(axis=1))
    if name == "amount_of_movement":
        return sum(rolled(body[axis], "range") for axis in body)
    if name == "vibration":
        return rolled((signals["raw_mag"] ** 2 - signals["gravity_mag"] ** 2).abs())
    kind, signal, axes = re.fullmatch(r"(\w+)_(\w+)_(\w+)", name).groups()
    if kind not in ("corr", "tilt"):
        return rolled(signals[f"{signal}_{axes}"], kind)
    first, second = (signals[f"{signal}_{axis}"] for axis in axes)
    if kind == "corr":
        return first.rolling(WINDOW).corr(second)
    return rolled(first.abs() + second.abs())


def main() -> None:
    options = report.parser(__doc__).parse_args()
    rows, slice_rows = (10_000, 200) if options.quick else (8 * 3600 * RATE, 4000)
    runs = simulate_rehab_test()
    samples = np.resize(np.vstack([run.acceleration for run in runs]), (rows, 3))
    bank, names = FeatureBank(), feature_names()

    signals = FeatureBank(SIGNALS).transform(samples[:slice_rows])
    theirs: dict[str, pd.Series] = {}
    baseline = report.seconds(lambda: theirs.update({n: with_pandas(n, signals) for n in names}))
    baseline *= rows / (slice_rows - WINDOW)
    same = np.isclose(bank.transform(samples[:slice_rows]), pd.DataFrame(theirs), atol=1e-6)
    ours = report.seconds(lambda: bank.transform(samples), repeats=3)

    tracemalloc.start()
    bank.transform(samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    result = {
        "rows": rows,
        "features": len(names),
        "gfs (s)": ours,
        "pandas, extrapolated (s)": baseline,
        "times faster": baseline / ours,
        "peak allocated (MB)": peak / 1e6,
        "equal values": same[WINDOW:].mean(),
    }
    title = "The default bank on simulated data"
    report.publish("features", {title: pd.DataFrame([result])}, options.output)


if __name__ == "__main__":
    main()
