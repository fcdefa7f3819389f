"""Stream simulated 100 Hz files through the reader and the resampler, beside pandas.read_csv."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import report
from gfs.har import Resampler, iter_recording

RATE = 100


def write(path: Path, minutes: int, *, dated: bool) -> None:
    """Write `time,x,y,z,label` with seconds or with dates, repeating one minute of noise."""
    values = np.random.default_rng(0).normal([0, 0, 1], 0.1, (60 * RATE, 3))
    template = "".join(
        (f"@:{row / RATE:06.3f}" if dated else f"@{row // RATE:02}.{row % RATE:02}")
        + f",{x:.4f},{y:.4f},{z:.4f},walking\n"
        for row, (x, y, z) in enumerate(values)
    )
    with path.open("w") as file:
        file.write("time,x,y,z,label\n")
        for minute in range(minutes):
            if dated:
                start = pd.Timestamp("2024-01-01") + pd.Timedelta(minutes=minute)
                file.write(template.replace("@", f"{start:%F %H:%M}"))
            else:  # A minute of rows every 100 s, so that the resampler meets gaps too.
                file.write(template.replace("@", str(minute)))


def baseline(path: Path) -> None:
    """Parse the cells, with no checks and no conversion of dates."""
    for _ in pd.read_csv(path, chunksize=100_000):
        pass


def stream(path: Path, *, resample: bool) -> None:
    """Read the file in chunks, as `gfs predict` does."""
    resampler = Resampler()
    for chunk in iter_recording(path):
        if resample:
            resampler.feed(chunk)


def peak_megabytes(path: Path) -> float:
    """The most memory that reading and resampling hold at once."""
    tracemalloc.start()
    stream(path, resample=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    """Run the benchmark."""
    options = report.parser(__doc__).parse_args()
    short = 1 if options.quick else 48
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        write(path, 1, dated=False)
        stream(path, resample=True)  # Imports are not timed.
        for minutes, dated in [(short, False), (10 * short, False), (short, True)]:
            write(path, minutes, dated=dated)
            reading = report.seconds(partial(stream, path, resample=False))
            rows.append(
                {
                    "time column": "dates" if dated else "seconds",
                    "hours": minutes / 60,
                    "read (s)": reading,
                    "read / pandas": reading / report.seconds(partial(baseline, path)),
                    "read and resample (s)": report.seconds(partial(stream, path, resample=True)),
                    "peak MB": peak_megabytes(path),
                }
            )
    report.publish("reading", {"Simulated files at 100 Hz": pd.DataFrame(rows)}, options.output)


if __name__ == "__main__":
    main()
