"""Scores for sequences of activations.

Each score takes the targets `y`, the `activations` (rows, states) and the names of the `states`,
for one recording or as lists of recordings. Unlabelled rows are never scored. Rows with blended
degrees, the transitions, count for the MAE but not for accuracy.

Examples
--------
>>> y = ["sit", "sit", None, "walk"]
>>> activations = [[1, 0], [0.25, 0.75], [0, 1], [0, 1]]
>>> round(accuracy(y, activations, ["sit", "walk"]), 2), mae(y, activations, ["sit", "walk"])
(0.67, 0.25)
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gfs import _sequences
from gfs.errors import DataError

__all__ = ["accuracy", "balanced_accuracy", "confusion_matrix", "mae", "spurious_changes"]

_Pair = tuple[np.ndarray, np.ndarray]


def _pairs(y: Any, activations: Any, states: Sequence[Any]) -> list[_Pair]:
    outputs, where, many = _sequences.recordings(activations)
    ys = _sequences.split_targets(y, len(outputs), many)
    pairs = []
    for labels, output, place in zip(ys, outputs, where, strict=True):
        degrees = _sequences.as_matrix(output, [str(state) for state in states], place)
        pairs.append((_sequences.as_targets(labels, list(states), len(degrees), place), degrees))
    return pairs


def _labelled(y: Any, activations: Any, states: Sequence[Any]) -> _Pair:
    targets, degrees = map(np.concatenate, zip(*_pairs(y, activations, states), strict=True))
    keep = targets.any(axis=1)
    if not keep.any():
        raise DataError("there is nothing to score: no row is labelled")
    return targets[keep], degrees[keep]


def confusion_matrix(y: Any, activations: Any, states: Sequence[Any]) -> pd.DataFrame:
    """Counts of true states (rows) against the most active state (columns).

    Rows with blended degrees are counted apart, in a last row named ``"(transition)"`` that is
    present only if there are any.
    """
    targets, degrees = _labelled(y, activations, states)
    counts = np.zeros((len(states) + 1, len(states)), dtype=int)
    np.add.at(counts, (_sequences.crisp_labels(targets), degrees.argmax(axis=1)), 1)
    table = pd.DataFrame(
        counts,
        index=pd.Index([*states, "(transition)"], name="true"),
        columns=pd.Index(list(states), name="predicted"),
    )
    return table if counts[-1].any() else table.iloc[:-1]


def _crisp_counts(y: Any, activations: Any, states: Sequence[Any]) -> np.ndarray:
    counts = confusion_matrix(y, activations, states).to_numpy()[: len(states)]
    if not counts.any():
        raise DataError("accuracy needs rows with a crisp label, and there are none; use mae")
    return counts


def accuracy(y: Any, activations: Any, states: Sequence[Any]) -> float:
    """The share of crisply labelled rows whose most active state is the labelled one."""
    counts = _crisp_counts(y, activations, states)
    return float(counts.trace() / counts.sum())


def balanced_accuracy(y: Any, activations: Any, states: Sequence[Any]) -> float:
    """The mean recall of the states that occur in `y`."""
    counts = _crisp_counts(y, activations, states)
    rows = counts.sum(axis=1)
    return float(np.mean(counts.diagonal()[rows > 0] / rows[rows > 0]))


def mae(y: Any, activations: Any, states: Sequence[Any], *, per_state: bool = False) -> Any:
    """The mean of abs(activation − target) over labelled rows and states.

    With `per_state`, a Series of the mean over rows for each state.
    """
    targets, degrees = _labelled(y, activations, states)
    errors = np.abs(degrees - targets).mean(axis=0)
    return pd.Series(errors, index=list(states), name="mae") if per_state else float(errors.mean())


def spurious_changes(y: Any, activations: Any, states: Sequence[Any], *, rate: float) -> float:
    """Changes of the most active state beyond those of the labels, per labelled minute.

    Each unbroken stretch of labelled rows is counted alone. `rate` is in rows per second.
    """
    excess = rows = 0
    for targets, degrees in _pairs(y, activations, states):
        labelled = targets.sum(axis=1) > 0
        stretch = np.cumsum(~labelled)[1:]
        within = labelled[1:] & labelled[:-1]
        found, true = (
            np.bincount(stretch, within & (np.diff(table.argmax(axis=1)) != 0))
            for table in (degrees, targets)
        )
        excess += int(np.maximum(found - true, 0).sum())
        rows += int(labelled.sum())
    if not rows:
        raise DataError("there is nothing to score: no row is labelled")
    return excess * 60 * rate / rows
