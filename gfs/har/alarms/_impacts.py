"""Candidates for a fall: the hard knocks of one wrist, each described by a few numbers.

The numbers are lengths and angles, so the mounting and the wrist make no difference. They come
from means over eighths of a second, with the magnitude cut at 4 g, so the rate and the range of
the sensor make little.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gfs.errors import DataError
from gfs.har._recording import STANDARD_GRAVITY, Recording
from gfs.har.alarms._second import MIN_SAMPLES, Blocks, Second, usable

KNOCK, RANGE = 2.2, 4.0  # g
APART = 2  # s on either side, in which a candidate is the highest peak
EXERCISE = 0.8  # of its height, which a peak in each of the seconds before it makes exercise
BEFORE, AFTER = 3, 3  # s of signal that describe it
LEAST_BEFORE, LEAST_AFTER = 0.5, 1.0  # s without which it is not judged
VERDICT = AFTER + 1  # s until it is judged; one is spare, for the other wrist's later impact
BINS, POINTS = 8, 8  # a second, and in each bin
QUIET_JOLTS, QUIET_UNREST = 1.0, 0.03  # g; less tells of the sensor's noise, not of the wearer
SAME_POSTURE, SAME_UNREST = 10.0, 0.3  # `new_posture` and `unrest_left` of a wrist that moves on
FEATURES = (
    "peak",
    "blow",
    "shock",
    "lead_in",
    "sinking",
    "new_posture",
    "jolts_before",
    "unrest_after",
    "unrest_left",
)

_GRID = (np.arange(-BEFORE * BINS * POINTS, AFTER * BINS * POINTS) + 0.5) / (BINS * POINTS)


class Impact(NamedTuple):
    time: float
    features: dict[str, float]


class ImpactFinder:
    """The last seconds of one wrist, in which to look for an impact."""

    def __init__(self) -> None:
        size = BEFORE + 1 + VERDICT
        self._seconds = deque([Second(0, "not_started")] * size, maxlen=size)
        self._peaks = deque([0.0] * size, maxlen=size)

    def add(self, second: Second) -> None:
        self._seconds.append(second)
        self._peaks.append(0.0 if second.lost else min(second.peak, RANGE))

    def find(self, age: int = VERDICT) -> Impact | None:
        """The impact in the second that came `age` before the last, if there is one."""
        at = len(self._peaks) - 1 - age
        if (peak := self._peaks[at]) <= KNOCK:
            return None
        peaks = list(self._peaks)
        if max(peaks[at - APART : at]) >= peak or max(peaks[at + 1 : at + 1 + APART]) > peak:
            return None
        if min(peaks[at - BEFORE : at]) > max(KNOCK, EXERCISE * peak):
            return None
        around = list(self._seconds)[at - BEFORE : at + AFTER + 1]
        parts = [second.samples for second in around if not second.lost]
        rows, counts = np.concatenate(parts), np.array([len(part) for part in parts])
        # Stamps may come in bursts, so only the first and the last of each second are believed.
        ends = np.cumsum(counts)
        believed = np.column_stack([ends - counts, ends - 1]).ravel()
        time = np.interp(np.arange(len(rows)), believed, rows[believed, 0])
        magnitude = np.linalg.norm(rows[:, 1:], axis=1)
        cut = np.minimum(magnitude, RANGE)
        own = sum(not second.lost for second in around[:BEFORE])
        first = ends[own] - counts[own]
        moment = float(time[first + cut[first : ends[own]].argmax()])
        if moment - time[0] < LEAST_BEFORE or time[-1] - moment < LEAST_AFTER:
            return None
        channels = [*(rows[:, 1:].T * (cut / magnitude)), cut]
        features = {"peak": peak} | _describe(*_binned(time - moment, channels))
        if features["new_posture"] < SAME_POSTURE and features["unrest_left"] > SAME_UNREST:
            return None
        return Impact(moment, features)


def _binned(time: np.ndarray, channels: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The mean acceleration and magnitude in each bin. Signal that is lacking mirrors the rest."""
    grid = np.where(time[0] > _GRID, np.minimum(2 * time[0] - _GRID, -LEAST_BEFORE), _GRID)
    grid = np.where(time[-1] < grid, np.maximum(2 * time[-1] - grid, 0.75 * LEAST_AFTER), grid)
    fine = np.array([np.interp(grid, time, channel) for channel in channels])
    means = fine.reshape(4, -1, POINTS).mean(axis=2)
    return means[:3].T, means[3]


def _during(start: float, end: float) -> slice:
    return slice(round((BEFORE + start) * BINS), round((BEFORE + end) * BINS))


def _describe(acceleration: np.ndarray, magnitude: np.ndarray) -> dict[str, float]:
    """The features after `peak`, as `find_impacts` defines them."""
    steps = np.linalg.norm(np.diff(acceleration, axis=0), axis=1)
    unrest = np.abs(magnitude - 1)
    after = max(unrest[_during(1, 3)].mean(), QUIET_UNREST)
    middle = magnitude[_during(-1.5, 1.5)]
    speed = np.cumsum(middle - middle.mean()) * STANDARD_GRAVITY / BINS
    postures = acceleration.reshape(-1, BINS // 2, 3).sum(axis=1)  # one each half second
    postures /= np.maximum(np.linalg.norm(postures, axis=1, keepdims=True), 1e-9)
    nearest = (postures[: 2 * BEFORE - 1] @ postures[2 * BEFORE + 1 :].T).max()
    return {
        "blow": magnitude[_during(-0.25, 0.25)].max(),
        "shock": steps[_during(-0.5, 0.5)].sum(),
        "lead_in": magnitude[_during(-1, -0.25)].mean(),
        "sinking": -speed.sum() / BINS,
        "new_posture": math.degrees(math.acos(min(max(nearest, -1), 1))),
        "jolts_before": max(steps[_during(-3, -1)].sum(), QUIET_JOLTS),
        "unrest_after": after,
        "unrest_left": after / max(unrest[_during(-1, 1)].mean(), 1e-9),
    }


def find_impacts(recording: Recording) -> pd.DataFrame:
    """The impacts of one wrist that `AlarmMonitor` would judge, to learn your own rules from.

    An impact is a magnitude above 2.2 g that is the highest within two seconds either way. It is
    left out if it follows three seconds of nearly as hard ones, or if the wrist moves on in the
    same posture. Times below are seconds from it, and a step is the change of acceleration in an
    eighth of a second.

    Returns
    -------
    DataFrame
        A row per impact, indexed by its `time` in the recording.

        - `peak`: its magnitude in g, at most 4.
        - `blow`: the highest mean magnitude of an eighth of a second, from −0.25 to 0.25.
        - `shock`, `jolts_before`: the sum of the steps in g, from −0.5 to 0.5, and from −3 to −1.
          The second is at least 1, since less depends on the sensor's noise.
        - `lead_in`: the mean magnitude from −1 to −0.25.
        - `sinking`: the height lost from −1.5 to 1.5 in metres, if all motion were vertical.
        - `new_posture`: the least angle in degrees between a posture before and one after.
        - `unrest_after`: the mean distance of the magnitude from 1 g, from 1 to 3; at least 0.03.
        - `unrest_left`: that, as a share of the same from −1 to 1.

    Examples
    --------
    >>> from gfs.har import simulate_day
    >>> left, _ = simulate_day(hours=0.1, fall_at=100)
    >>> find_impacts(left).index.tolist()
    [100.0]
    """
    if not isinstance(recording, Recording):
        raise DataError(f"find_impacts needs a Recording, not {type(recording).__name__}")
    rows = np.column_stack([recording.time, recording.acceleration])
    rows = rows[usable(recording.acceleration)]
    finder, found = ImpactFinder(), []
    for second in _seconds(rows) if len(rows) else ():
        finder.add(second)
        if impact := finder.find():
            found.append(impact)
    times = pd.Index([impact.time for impact in found], name="time", dtype=float)
    return pd.DataFrame([impact.features for impact in found], times, list(FEATURES), dtype=float)


def _seconds(rows: np.ndarray) -> Iterator[Second]:
    """The seconds of the rows, with enough lost ones in each gap and at the end to flush them."""
    blocks = Blocks(rows[:, 0])
    peaks = blocks.reduce(np.maximum, np.linalg.norm(rows[:, 1:], axis=1)).tolist()
    gaps = np.minimum(np.diff(blocks.numbers, append=math.inf) - 1, VERDICT).astype(int)
    for number, peak, part, gap in zip(
        blocks.numbers, peaks, blocks.split(rows), gaps, strict=True
    ):
        yield Second(number, "" if len(part) >= MIN_SAMPLES else "gap", peak=peak, samples=part)
        yield from [Second(number, "gap")] * gap
