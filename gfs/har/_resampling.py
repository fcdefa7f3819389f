"""Causal, anti-aliased resampling to an even rate."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gfs.errors import DataError
from gfs.har._recording import Recording, concatenate, derive, positive, take

_BLOCK_ROWS = 1 << 17
_SAME_RATE = 0.02  # Rates within this fraction of each other need no anti-aliasing.
_MAX_RATIO = 10_000


def resample(recording: Recording, rate: float = 16.0, max_gap: float = 1.0) -> list[Recording]:
    """Resample a recording to an even rate, and split it at its gaps.

    Samples are interpolated linearly at their own times, so jitter and lost samples do no harm.
    Samples that share a timestamp are taken to follow each other at the nominal rate. When the
    rate falls, a causal low-pass filter (Chebyshev II, order 6) weakens everything above half
    the new rate by about 40 dB, and delays slow movement by about one new sample. An output
    row depends on nothing later than the first input row at or after its time, and takes the
    labels of the last input row at or before it. A recording already at `rate` keeps its values.

    Parameters
    ----------
    recording : Recording
    rate : float
        The new rate in Hz.
    max_gap : float
        The longest interval, in seconds, to interpolate across. A longer one starts a new piece.

    Returns
    -------
    list of Recording
        The pieces. Their `time` still counts from the start of `recording`.

    Examples
    --------
    >>> time = np.r_[0:200, 500:600] / 100
    >>> pieces = resample(Recording(np.ones((300, 3)), rate=100, time=time))
    >>> [(len(piece), float(piece.time[0])) for piece in pieces]
    [(32, 0.0), (16, 5.0)]
    """
    resampler = Resampler(rate, max_gap)
    if not len(_checked(recording)):
        raise DataError(f"{recording.name or 'recording'}: there are no rows to resample")
    pieces: list[list[Recording]] = []
    for first in range(0, len(recording), _BLOCK_ROWS):
        for part, is_new in resampler.feed(recording[first : first + _BLOCK_ROWS]):
            if is_new:
                pieces.append([])
            pieces[-1].append(part)
    return [concatenate(parts) for parts in pieces]


class Resampler:
    """`resample` for a recording that arrives in chunks: the same numbers, in constant memory.

    Parameters
    ----------
    rate, max_gap : float
        As in `resample`.

    Examples
    --------
    >>> recording, resampler = Recording(np.ones((200, 3)), rate=100), Resampler(16)
    >>> resampler.feed(recording[:100])
    [(<Recording: 16 rows at 16 Hz>, True)]
    >>> resampler.feed(recording[100:])
    [(<Recording: 16 rows at 16 Hz>, False)]
    """

    def __init__(self, rate: float = 16.0, max_gap: float = 1.0) -> None:
        self.rate = positive(rate, "rate")
        self.max_gap = positive(max_gap, "max_gap")
        self._last: Recording | None = None  # The latest input row,
        self._last_time = -math.inf  # its time once repeated stamps are spread out,
        self._repeats = 0  # and how many rows before it had the same stamp.

    def feed(self, chunk: Recording) -> list[tuple[Recording, bool]]:
        """Take the next rows; return the resampled parts, each with whether it starts a piece.

        The chunk's `time` must carry on from the chunk before. No part is empty.
        """
        if not len(_checked(chunk)):
            return []
        last = self._last
        if last is None:
            self._design(chunk)
            rows, time = chunk, self._spread(chunk.time)
        else:
            _check_continues(last, chunk)
            rows = concatenate([last, chunk])
            time = self._spread(rows.time)
        self._last, self._last_time = take(chunk, np.array([-1])), time[-1]

        parts = []
        gaps = np.flatnonzero(np.diff(time) > self.max_gap + 1e-6) + 1
        for first, end in pairwise([0, *gaps, len(time)]):
            is_new = bool(first > 0 or last is None)
            if is_new:
                self._piece = _Piece(time[first])
            part = self._advance(rows[first:end], time[first:end])
            if len(part):
                parts.append((part, is_new))
        return parts

    def _design(self, chunk: Recording) -> None:
        """Choose the even grid to interpolate on, `_factor` times finer than the output."""
        ratio = chunk.rate / self.rate
        name = chunk.name or "recording"
        if chunk.rate * self.max_gap < 1 - _SAME_RATE:
            raise DataError(
                f"{name}: at {chunk.rate:g} Hz every interval is a gap of more than "
                f"{self.max_gap:g} s; check the unit of time"
            )
        if not 1 / _MAX_RATIO <= ratio <= _MAX_RATIO:
            raise DataError(f"{name}: cannot resample from {chunk.rate:g} to {self.rate:g} Hz")
        self._period = 1 / chunk.rate
        # Stamps this near a grid point, in steps, lie on it: a file rounds them.
        self._tolerance = 0.1 if abs(ratio - 1) <= _SAME_RATE else 1e-4
        self._factor, self._filter = 1, None
        if ratio > 1 + _SAME_RATE:
            from scipy.signal import cheby2  # Slow to import, and often not needed.

            self._factor = max(8, math.ceil(ratio - 0.1))
            self._filter = cheby2(6, 40, 1 / self._factor, output="sos")

    def _spread(self, stamps: np.ndarray) -> np.ndarray:
        """Space repeated stamps at the nominal rate. The first is the last chunk's, if any."""
        index = np.arange(len(stamps))
        run_start = np.where(np.diff(stamps, prepend=stamps[0]) > 0, index, -self._repeats)
        repeats = index - np.maximum.accumulate(run_start)
        self._repeats = int(repeats[-1])
        time = stamps + repeats * self._period
        time[0] = max(time[0], self._last_time)
        return np.maximum.accumulate(time)

    def _advance(self, rows: Recording, time: np.ndarray) -> Recording:
        """Emit every output row of the current piece up to the last of `time`."""
        piece, factor = self._piece, self._factor
        position = (time - piece.origin) * (self.rate * factor)
        nearest = np.rint(position)
        position = np.where(np.abs(position - nearest) <= self._tolerance, nearest, position)
        grid = np.arange(piece.steps, math.floor(position[-1]) + 1)
        kept = slice(-piece.steps % factor, None, factor)
        piece.steps += len(grid)
        if not len(grid):
            return rows[:0]

        # Each grid point lies in (before, after], so no later row can change it.
        after = np.searchsorted(position, grid)
        before = np.where(position[after] == grid, after, after - 1)
        span = position[after] - position[before]
        weight = (grid - position[before]) / np.where(span > 0, span, 1)
        signals = rows.acceleration
        if rows.gyroscope is not None:
            signals = np.hstack([signals, rows.gyroscope])
        values = signals.take(before, axis=0)
        values += (signals.take(after, axis=0) - values) * weight[:, None]
        if self._filter is not None:
            values = piece.smooth(self._filter, values)
        values = values[kept]
        return derive(
            take(rows, before[kept]),
            acceleration=values[:, :3].copy(),
            gyroscope=None if rows.gyroscope is None else values[:, 3:].copy(),
            time=piece.origin + grid[kept] // factor / self.rate,
            rate=self.rate,
        )


@dataclass
class _Piece:
    """The state of the resampler since the last gap."""

    origin: float
    steps: int = 0
    level: np.ndarray | None = None
    memory: np.ndarray | None = None

    def smooth(self, sections: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Filter the departure from the first sample, so that the filter starts settled."""
        from scipy.signal import sosfilt

        if self.level is None:
            self.level = values[0].copy()
            self.memory = np.zeros((len(sections), 2, values.shape[1]))
        values, self.memory = sosfilt(sections, values - self.level, axis=0, zi=self.memory)
        return values + self.level


def _checked(recording: Recording) -> Recording:
    if not isinstance(recording, Recording):
        raise DataError(f"expected a Recording, not {type(recording).__name__}")
    return recording


def _check_continues(last: Recording, chunk: Recording) -> None:
    name = chunk.name or "recording"
    if chunk.time[0] < last.time[0]:
        raise DataError(
            f"{name}: time runs backwards, from {last.time[0]:g} s at the end of one chunk "
            f"to {chunk.time[0]:g} s at the start of the next"
        )
    for field in ("labels", "degrees", "gyroscope"):
        if (getattr(last, field) is None) != (getattr(chunk, field) is None):
            raise DataError(f"{name}: some chunks have {field} and others do not")
