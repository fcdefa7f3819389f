"""The stateless fuzzy rule base."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gfs import _sequences
from gfs._checks import number_within, one_of
from gfs.errors import DataError, ParameterError
from gfs.fuzzy import Categories, Operator, Partition
from gfs.fuzzy._partition import Name, distinct_names, plain
from gfs.models._base import FuzzyModel
from gfs.models._machine import most_active
from gfs.models._rule import Rule

_PLACE = "the data"


class FuzzyRuleBase(FuzzyModel):
    """Rules that classify each row of a table by itself.

    A rule fires to the degree ``weight × t_norm(degree of each condition)``. A class scores the
    largest firing of its rules under ``"single_winner"`` inference, and their sum under
    ``"additive"``. The highest score wins, and a tie goes to the class listed first.

    Parameters
    ----------
    classes
        Their names, in the order of the output's columns.
    inputs
        A `Partition` for each numeric input and `Categories` for each categorical one. A
        category that is not listed meets no condition.
    rules
        Rules whose source is None.
    inference
        ``"single_winner"`` or ``"additive"``.
    t_norm, t_conorm
        As for `FuzzyStateMachine`.
    default
        The class of a row on which no rule fires; the first class unless given.
    missing
        The degree of any condition on a missing value: 0 silences the rule and 1 ignores the
        condition. With None, a missing value is refused.

    Examples
    --------
    >>> rules = FuzzyRuleBase(
    ...     classes=["fine", "fever"],
    ...     inputs={"temperature": Partition([37, 38])},
    ...     rules=[Rule(None, "fever", {"temperature": ["high"]})],
    ... )
    >>> rules.predict([[36.5], [39.0]]).tolist()
    ['fine', 'fever']
    """

    _kind = "rule_base"

    def __init__(
        self,
        classes: Iterable[Name],
        inputs: Mapping[str, Partition | Categories],
        rules: Iterable[Rule],
        inference: str = "single_winner",
        t_norm: Operator = "min",
        t_conorm: Operator = "lukasiewicz",
        default: Name | None = None,
        missing: float | None = None,
    ) -> None:
        self.classes = distinct_names(classes, "classes")
        self.inference = one_of(inference, "inference", ("single_winner", "additive"))
        self.default = self.classes[0] if default is None else plain(default)
        if self.default not in self.classes:
            raise ParameterError(f"default: unknown class {default!r}; use {list(self.classes)}")
        self.missing = None if missing is None else number_within(missing, "missing", 0, 1)
        self._define(self.classes, inputs, rules, t_norm, t_conorm)
        for r, rule in enumerate(self.rules):
            if rule.source is not None:
                raise ParameterError(f"rule {r}: a rule base has no states, so use source None")

    def run(self, X: Any) -> np.ndarray:
        """Each class's share of the scores, shaped (rows, classes)."""
        parts = []
        gather = np.add if self.inference == "additive" else np.maximum
        for firing in self._firings(X):
            scores = np.zeros((len(self.classes), firing.shape[1]))
            for target, degrees in zip(self._targets, firing, strict=True):
                gather(scores[target], degrees, out=scores[target])
            scores[self.classes.index(self.default), ~scores.any(axis=0)] = 1.0
            parts.append((scores / scores.sum(axis=0)).T)
        return np.concatenate(parts)

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row."""
        return most_active(self.run(X), self.classes)

    def explain(self, X: Any, row: int) -> list[tuple[Rule, float]]:
        """The rules that fired at one `row` of a table, with their firing, strongest first."""
        firing = np.concatenate(list(self._firings(X)), axis=1)
        if not -firing.shape[1] <= row < firing.shape[1]:
            raise DataError(f"there is no row {row}: the data has {firing.shape[1]} rows")
        return self._ranked(firing[:, row])

    def _firings(self, X: Any) -> Iterator[np.ndarray]:
        """The firing of the rules, shaped (rules, rows), for one chunk of rows after another."""
        columns, absent = self._columns(X)
        for start in range(0, absent.shape[1], self._chunk):
            rows = slice(start, start + self._chunk)
            pairs = zip(self.inputs.values(), columns, strict=True)
            labels = np.concatenate([kind.memberships(column[rows]).T for kind, column in pairs])
            conditions = self._conditions(labels)
            conditions[absent[self._condition_inputs, rows]] = self.missing or 0.0
            yield self._antecedents(conditions) * self._weights[:, None]

    def _columns(self, X: Any) -> tuple[list[np.ndarray], np.ndarray]:
        """Each input's values, and where they are missing."""
        if isinstance(X, list | tuple):
            X = np.array(X, dtype=object)  # or numbers beside text would become text
        table = _sequences.pick_columns(X, self.input_names, _PLACE)
        if not len(table):
            raise DataError(f"{_PLACE} is empty")
        columns, absent = [], []
        for v, (name, kind) in enumerate(self.inputs.items()):
            column = np.asarray(table.iloc[:, v] if hasattr(table, "iloc") else table[:, v])
            if isinstance(kind, Partition):
                column = _sequences.as_matrix(column, [name], _PLACE, allow_nan=True)[:, 0]
            absent.append(pd.isna(column))
            if self.missing is None and absent[-1].any():
                raise DataError(
                    f"{_PLACE}, row {absent[-1].argmax()}, column {name!r} is NaN (a missing "
                    "value), which this rule base refuses; see its `missing` argument"
                )
            if isinstance(kind, Categories):
                _check_categories(name, kind, column[~absent[-1]])
            else:
                column = np.where(absent[-1], 0, column)
            columns.append(column)
        return columns, np.array(absent)

    def _settings(self) -> dict[str, str]:
        settings = {
            "classes": ", ".join(map(str, self.classes)),
            **super()._settings(),
            "when no rule fires": str(self.default),
        }
        if self.missing is not None:
            settings["a condition on a missing value"] = f"holds to degree {self.missing:g}"
        return settings


def _check_categories(name: str, kind: Categories, values: np.ndarray) -> None:
    """Refuse text where numbers are listed, or the reverse: no value could ever match."""
    listed = {isinstance(label, str) for label in kind.labels}
    if len(values) and not any(isinstance(value, str) in listed for value in values):
        raise DataError(
            f"{_PLACE}, column {name!r} holds values such as {plain(values[0])!r}, but its "
            f"categories are {'text' if True in listed else 'not text'}, such as {kind.labels[0]!r}"
        )
