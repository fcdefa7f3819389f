"""The rows of a table as a problem for additive rules."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gfs.kernels.refit import Ridge
from gfs.learners.additive._columns import Columns
from gfs.learners.additive._held_out import choose_size
from gfs.learners.additive._problem import Limits, Problem
from gfs.learners.engine._data import ClassWeight
from gfs.learners.tables._table_data import TableData

_SEARCHED_ROWS = 6000
_REFITTED_ROWS = 50_000
_FOLDS = 4
_FEW_KINDS, _LIKELY = 100, 0.1  # distinct rows; the chance that a new row is one of them
_RIDGE, _BEND = 0.4, 0.7  # the first in rows


def merged_rows(rows: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Where the distinct rows are, in an order of their own, and how many times each counts.

    So a whole weight is the same as repeating the row, and the order of the rows does not matter.
    Other weights are relative: they are scaled to a mean of 1.
    """
    weights = np.ones(len(rows)) if weights is None else weights
    kept = np.flatnonzero(weights)
    if (weights % 1).any():
        weights = weights / weights[kept].mean()
    keys = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        bits = np.where(np.isnan(column), np.inf, column + 0.0).view(np.uint64)
        keys = (keys ^ bits ^ (bits >> 32)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> 29
    _, first, which = np.unique(keys[kept], return_index=True, return_inverse=True)
    return kept[first], np.bincount(which, weights[kept])


def _repeat_by_chance(distinct: np.ndarray) -> bool:
    """Whether there are so few possible rows that a new one may well equal one of these."""
    counts = (np.unique(column, return_counts=True)[1] for column in distinct.T)
    chance = np.prod([np.sum((one / len(distinct)) ** 2) for one in counts])
    return bool(len(distinct) < _FEW_KINDS or len(distinct) * chance > _LIKELY)


class _Rows(NamedTuple):
    positions: np.ndarray  # in the table, class by class
    counts: np.ndarray  # how many times each is there
    weights: np.ndarray  # in the loss


class TableSample:
    """The distinct rows of a table, or as many of a long one as a search needs."""

    def __init__(self, data: TableData, class_weight: ClassWeight) -> None:
        self._inputs, self._labels, self._classes = data.inputs, data.labels, len(data.states)
        positions, counts = merged_rows(np.c_[data.inputs, data.labels], data.sample_weight)
        repeats = 1 if data.sample_weight is None else data.sample_weight[positions]
        weights = counts * data.row_weights(class_weight)[positions] / repeats
        order = np.argsort(data.labels[positions], kind="stable")
        order = order[weights[order] > 0]
        self._all = _Rows(positions[order], counts[order], weights[order])
        self._searched = self._thinned(_SEARCHED_ROWS)
        self.rows = self._worth(self._searched)
        categorical = [kind is not None for kind in data.categories]
        labels = data.labels[self._searched.positions]
        room = 1 / np.sqrt(np.bincount(labels)[labels])  # so that a rare class is not in a corner
        self.columns = Columns(data.inputs[self._searched.positions], categorical, weights=room)

    def problem(self, limits: Limits, rng: np.random.Generator) -> Problem:
        """The rows to search on, with the size chosen on `_FOLDS` folds of them."""
        # Rows are dealt to the folds in turn. One that chance has repeated is dealt as often, as it
        # will come again. Copies stay together, or a model would be tested on what it has seen.
        counts = self._searched.counts
        if (counts != 1).any() and not _repeat_by_chance(self._inputs[self._searched.positions]):
            counts = np.ones(len(counts))
        ends = counts.cumsum()

        def dealt(total: np.ndarray, fold: int) -> np.ndarray:
            return total // _FOLDS + (total % _FOLDS - fold).clip(0, 1)

        held = [(dealt(ends, k) - dealt(ends - counts, k))[None] / counts for k in range(_FOLDS)]
        problem = choose_size(self._problem(self._searched, limits), held, rng)
        if len(counts) < len(self._all.counts):
            problem.larger = partial(self._problem, self._thinned(_REFITTED_ROWS), limits)
        return problem

    def _problem(self, rows: _Rows, limits: Limits, only: Sequence[int] | None = None) -> Problem:
        values = self.columns.read(self._inputs, rows.positions, only=only)
        truth = (self._labels[rows.positions] == np.arange(self._classes)[:, None])[None]
        weights = rows.weights[None]
        unforced, ridge = np.full(weights.shape, -1), Ridge(_RIDGE / self._worth(rows), _BEND)
        return Problem(self.columns, limits, values, truth, weights, unforced, ridge)

    def _worth(self, rows: _Rows) -> float:
        """How many rows a sample is as good as. It holds more than its share of rare classes."""
        return float(np.sqrt(rows.counts.sum() * self._all.counts.sum()))

    def _thinned(self, most: int) -> _Rows:
        """About `most` rows. Rare classes keep more of theirs, and each class its weight."""
        positions, counts, weights = self._all
        if len(positions) <= most:
            return self._all
        labels = self._labels[positions]
        sizes = np.bincount(labels)
        quotas = np.ceil(most * np.sqrt(sizes) / np.sqrt(sizes).sum())
        kept = np.arange(len(labels)) - (sizes.cumsum() - sizes)[labels] < quotas[labels]
        totals, labels = np.bincount(labels, weights), labels[kept]
        scaled = weights[kept] * totals[labels] / np.bincount(labels, weights[kept])[labels]
        return _Rows(positions[kept], counts[kept], scaled)
