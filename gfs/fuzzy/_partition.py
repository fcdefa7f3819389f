"""The linguistic labels of one input."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gfs.errors import DataError, ParameterError

Name = str | int | float | bool

_USUAL_LABELS = {
    2: ("low", "high"),
    3: ("low", "medium", "high"),
    4: ("very low", "low", "high", "very high"),
    5: ("very low", "low", "medium", "high", "very high"),
}


def plain(name: Any) -> Any:
    """A numpy scalar as the Python value it holds."""
    return name.item() if isinstance(name, np.generic) else name


def distinct_names(names: Iterable[Any], what: str) -> tuple[Any, ...]:
    """Check that `names` are distinct pieces of text or finite numbers, at least one."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ParameterError(f"{what} must be a list of names, not {names!r}")
    seen: dict[Any, None] = {}
    for name in map(plain, names):
        if not isinstance(name, Name) or (isinstance(name, float) and not np.isfinite(name)):
            raise ParameterError(f"{what} must be text or finite numbers, not {name!r}")
        if name in seen:
            raise ParameterError(f"{what} must be distinct, but {name!r} is there twice")
        seen[name] = None
    if not seen:
        raise ParameterError(f"{what} must not be empty")
    return tuple(seen)


def memberships(x: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Degrees of the labels, on a new last axis, of values `x` under `knots` (..., 2(L − 1))."""
    x, start, end = x[..., None], knots[..., 0::2], knots[..., 1::2]
    with np.errstate(all="ignore"):
        ramps = np.where(x <= start, 0.0, np.where(x >= end, 1.0, (x - start) / (end - start)))
    degrees = np.ones((*ramps.shape[:-1], ramps.shape[-1] + 1))
    degrees[..., 1:] = ramps
    degrees[..., :-1] -= ramps
    return degrees


@dataclass(frozen=True, init=False)
class Partition:
    """Trapezoid labels over a numeric input that sum to 1 everywhere (a Ruspini partition).

    Ramp k rises from 0 at knot 2k to 1 at knot 2k + 1, and label k is ramp k − 1 minus ramp k.
    The outer labels are open-ended. Two equal knots make a step, just above their value.

    Parameters
    ----------
    knots
        2(L − 1) ascending numbers, for L labels.
    labels
        Their names. Three labels default to low, medium and high.

    Examples
    --------
    >>> Partition([0, 2, 5, 6]).memberships([0.5, 9]).tolist()
    [[0.75, 0.25, 0.0], [0.0, 0.0, 1.0]]
    """

    knots: tuple[float, ...]
    labels: tuple[str, ...]

    def __init__(self, knots: ArrayLike, labels: Sequence[str] | None = None) -> None:
        try:
            points = np.array(knots, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise ParameterError(f"knots must be numbers, not {knots!r}") from None
        if points.ndim != 1 or len(points) < 2 or len(points) % 2:
            raise ParameterError(f"L labels need a list of 2(L − 1) knots, not {points.tolist()}")
        if not (np.abs(points) < 1e300).all():
            raise ParameterError(f"knots must be finite, not {points.tolist()}")
        if (np.diff(points) < 0).any():
            raise ParameterError(f"knots must be in ascending order, not {points.tolist()}")
        count = len(points) // 2 + 1
        if labels is None:
            labels = _USUAL_LABELS.get(count) or [f"level {k + 1}" for k in range(count)]
        names = distinct_names(labels, "labels")
        if len(names) != count:
            raise ParameterError(f"{len(points)} knots make {count} labels, not {len(names)}")
        object.__setattr__(self, "knots", tuple(points.tolist()))
        object.__setattr__(self, "labels", names)

    def memberships(self, x: ArrayLike) -> np.ndarray:
        """The degree of each label at `x`, on a new last axis. NaN and infinity are refused."""
        values = np.asarray(x, dtype=float)
        bad = np.flatnonzero(~np.isfinite(values))
        if len(bad):
            raise DataError(f"row {bad[0]} is {values.flat[bad[0]]}, which has no membership")
        return memberships(values, np.array(self.knots))

    @classmethod
    def from_cmeans(
        cls, x: ArrayLike, labels: int | Sequence[str] = 3, *, random_state: int = 0
    ) -> "Partition":
        """Centre the labels on the fuzzy c-means clusters of `x`, found by scikit-fuzzy.

        Each ramp spans the middle half of the way between two neighbouring centres.
        """
        from gfs.fuzzy._skfuzzy import cmeans_knots

        if isinstance(labels, int):
            return cls(cmeans_knots(x, labels, random_state))
        return cls(cmeans_knots(x, len(labels), random_state), labels)

    @classmethod
    def from_skfuzzy(cls, variable: Any) -> "Partition":
        """Read a scikit-fuzzy variable, whose terms must be trapezoids that sum to 1."""
        from gfs.fuzzy._skfuzzy import read_variable

        return cls(*read_variable(variable))

    def to_skfuzzy(self, name: str, universe: ArrayLike | None = None) -> Any:
        """This partition as a ``skfuzzy.control.Antecedent``; the knots join its `universe`."""
        from gfs.fuzzy._skfuzzy import make_variable

        return make_variable(self, name, universe)

    def __str__(self) -> str:
        knots = [f"{knot:.4g}" for knot in self.knots]
        cores = [f"{a} to {b}" for a, b in zip(knots[1:-1:2], knots[2:-1:2], strict=True)]
        spans = [f"up to {knots[0]}", *cores, f"from {knots[-1]}"]
        return ", ".join(f"{label} {span}" for label, span in zip(self.labels, spans, strict=True))


@dataclass(frozen=True, init=False)
class Categories:
    """The values of a categorical input of a rule base. Each value is a crisp label.

    Examples
    --------
    >>> Categories(["red", "green"]).memberships(["green", "blue"]).tolist()
    [[0.0, 1.0], [0.0, 0.0]]
    """

    labels: tuple[Name, ...]

    def __init__(self, labels: Iterable[Name]) -> None:
        object.__setattr__(self, "labels", distinct_names(labels, "categories"))

    def memberships(self, x: Iterable[Any]) -> np.ndarray:
        """A row per value: 1 under its own label, and all 0 for a value that is not listed."""
        position = {label: k for k, label in enumerate(self.labels)}
        codes = np.array([position.get(value, -1) for value in x], dtype=int)
        return (codes[:, None] == np.arange(len(self.labels))).astype(float)

    def __str__(self) -> str:
        return ", ".join(map(str, self.labels))
