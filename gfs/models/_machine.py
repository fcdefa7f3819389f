"""The fuzzy finite state machine."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gfs import _sequences
from gfs._checks import number_within, one_of
from gfs.errors import DataError, ParameterError
from gfs.fuzzy import T_NORMS, Operator, Partition
from gfs.fuzzy._partition import Name, distinct_names, memberships, plain
from gfs.models._base import FuzzyModel
from gfs.models._rule import Rule


class FuzzyStateMachine(FuzzyModel):
    """A handful of rules that follow a signal through time.

    At each row a rule fires to the degree
    ``weight × t_norm(activation of its source, degree of each condition)``, where a condition's
    labels are joined by `t_conorm`. Then, by `inference`:

    - ``"weighted"``: a state's next activation is the firing of the rules into it over the
      firing of all rules. If that total is at most 1e-6 the activations are kept, and an
      activation of at most 1e-6 becomes 0.
    - ``"single_winner"``: the state is crisp, and the rule that fires most sets it. If none
      fires above `threshold` the state is kept. A tie goes to the state listed first.

    Parameters
    ----------
    states
        Their names, in the order of the output's columns.
    inputs
        A partition for each input, in the order of an input array's columns.
    rules
        Their order does not matter.
    initial
        Where each recording starts: a state, or a degree for each. By default uniform, or the
        first state under single-winner inference.
    inference
        ``"weighted"`` or ``"single_winner"``.
    t_norm
        ``"min"``, ``"product"``, ``"lukasiewicz"`` or a function of two degrees.
    t_conorm
        ``"lukasiewicz"``, ``"max"``, ``"probabilistic_sum"`` or a function of two degrees.
    threshold
        The firing that a single winner must exceed.

    Examples
    --------
    >>> machine = FuzzyStateMachine(
    ...     states=["resting", "walking"],
    ...     inputs={"sma": Partition([0.05, 0.1, 0.4, 0.6])},
    ...     rules=[
    ...         Rule("resting", "resting", {"sma": ["low"]}),
    ...         Rule("resting", "walking", {"sma": ["medium", "high"]}),
    ...     ],
    ... )
    >>> machine.run([[0.01], [0.5]]).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """

    _kind = "state_machine"
    inputs: Mapping[str, Partition]

    def __init__(
        self,
        states: Iterable[Name],
        inputs: Mapping[str, Partition],
        rules: Iterable[Rule],
        initial: Name | Sequence[float] | Mapping[Any, float] | None = None,
        inference: str = "weighted",
        t_norm: Operator = "min",
        t_conorm: Operator = "lukasiewicz",
        threshold: float = 0.0,
    ) -> None:
        self.states = distinct_names(states, "states")
        self.inference = one_of(inference, "inference", ("weighted", "single_winner"))
        self.threshold = number_within(threshold, "threshold", 0, 1e12)
        if self.threshold and inference == "weighted":
            raise ParameterError("a threshold applies to single_winner inference only")
        self.initial = self._initial_degrees(plain(initial))
        self._define(self.states, inputs, rules, t_norm, t_conorm)
        for name, partition in self.inputs.items():
            if not isinstance(partition, Partition):
                raise ParameterError(f"the input {name!r} of a machine must be a Partition")
        # Knots at infinity pad the partitions to one length; their labels are never looked up.
        counts = np.array([len(partition.labels) for partition in self.inputs.values()])
        self._knots = np.full((len(counts), 2 * counts.max() - 2), np.inf)
        for row, partition in zip(self._knots, self.inputs.values(), strict=True):
            row[: len(partition.knots)] = partition.knots
        self._real_labels = np.arange(counts.max()) < counts[:, None]

    def _initial_degrees(self, initial: Any) -> tuple[float, ...]:
        count = len(self.states)
        if initial is None:
            if self.inference == "weighted":
                return (1 / count,) * count
            initial = self.states[0]
        if isinstance(initial, Name):
            initial = {initial: 1.0}
        if isinstance(initial, Mapping):
            for state in initial:
                if state not in self.states:
                    raise ParameterError(
                        f"initial: unknown state {state!r}; use {list(self.states)}"
                    )
            initial = [initial.get(state, 0.0) for state in self.states]
        degrees = tuple(number_within(degree, "an initial degree", 0, 1) for degree in initial)
        if len(degrees) != count or abs(sum(degrees) - 1) > 1e-6:
            raise ParameterError(f"initial must be {count} degrees that sum to 1, not {degrees}")
        if self.inference == "single_winner" and set(degrees) - {0.0, 1.0}:
            raise ParameterError("under single_winner inference, initial must name one state")
        return degrees

    def run(self, X: Any) -> Any:
        """The activations after each row, shaped (rows, states); a list for a list of recordings.

        The columns of a DataFrame are matched by name, and other columns are ignored.
        """
        tables, where, many = _sequences.recordings(X)
        outputs = []
        for table, place in zip(tables, where, strict=True):
            outputs.append(Stream(self, place).feed(table))
            if not len(outputs[-1]):
                raise DataError(f"{place} is empty")
        return outputs if many else outputs[0]

    def predict(self, X: Any) -> Any:
        """The most active state after each row; a list for a list of recordings."""
        return most_active(self.run(X), self.states)

    def stream(self) -> "Stream":
        """A new pass through a recording, fed a sample or a chunk at a time."""
        return Stream(self, "the stream")

    def explain(self, X: Any, row: int) -> list[tuple[Rule, float]]:
        """The rules that fired at one `row` of a recording, with their firing, strongest first."""
        values = _sequences.as_matrix(X, self.input_names, "the data")
        if not -len(values) <= row < len(values):
            raise DataError(f"there is no row {row}: the data has {len(values)} rows")
        stream = self.stream()
        stream.feed(values[: row % len(values) + 1])
        return stream.fired()

    def _settings(self) -> dict[str, str]:
        starts = zip(self.states, self.initial, strict=True)
        settings = {
            "states": ", ".join(map(str, self.states)),
            "initial": ", ".join(f"{state} {degree:.2g}" for state, degree in starts if degree),
            **super()._settings(),
        }
        if self.threshold:
            settings["inference"] += f", among the rules that fire above {self.threshold:g}"
        return settings


def most_active(activations: Any, states: Sequence[Any]) -> Any:
    """The name of the largest column in each row, for one array or a list of them."""
    if isinstance(activations, list):
        return [most_active(recording, states) for recording in activations]
    return name_array(states)[activations.argmax(axis=1)]


def name_array(names: Sequence[Any]) -> np.ndarray:
    """Names as an array, without turning numbers into text."""
    return np.array(names, dtype=None if len(set(map(type, names))) == 1 else object)


class Stream:
    """A machine part of the way through a recording, made by `FuzzyStateMachine.stream`.

    However the rows are divided between `step` and `feed`, the numbers are those of `run`.
    A refused sample leaves the stream as it was.
    """

    def __init__(self, machine: FuzzyStateMachine, place: str = "the stream") -> None:
        self._machine = machine
        self._place = place
        self._rows = 0
        self._state = np.array(machine.initial)
        self._firing = np.zeros(len(machine.rules))

    @property
    def activations(self) -> np.ndarray:
        """The activation of each state after the latest sample."""
        return self._state.copy()

    @property
    def state(self) -> Name:
        """The most active state after the latest sample."""
        return self._machine.states[self._state.argmax()]

    def fired(self) -> list[tuple[Rule, float]]:
        """The rules that fired at the latest sample, with their firing, strongest first."""
        return self._machine._ranked(self._firing)

    def step(self, x: Any) -> np.ndarray:
        """Read one sample, given in input order or by name, and return the activations."""
        if isinstance(x, pd.Series) and any(isinstance(name, str) for name in x.index):
            x = x.to_dict()
        if isinstance(x, Mapping):
            for name in self._machine.inputs:
                if name not in x:
                    raise DataError(f"{self._place}, row {self._rows} has no column {name!r}")
            x = [x[name] for name in self._machine.inputs]
        if np.ndim(x) == 2 and len(x) == 1:
            return self.feed(x)[0]
        return self.feed(np.atleast_1d(x)[None])[0]

    def feed(self, X: Any) -> np.ndarray:
        """Read the next rows and return the activations after each."""
        from gfs.models._recurrence import advance, compiled_advance

        m = self._machine
        values = _sequences.as_matrix(X, m.input_names, self._place, first_row=self._rows)
        out = np.empty((len(values), len(m.states)))
        if isinstance(m.t_norm, str):
            proceed, t_norm = compiled_advance, (list(T_NORMS).index(m.t_norm), None)
        else:
            proceed, t_norm = advance, (-1, m.t_norm)  # type: ignore[assignment]
        rules = (m._sources, m._targets, m._weights, m.inference == "single_winner", m.threshold)
        for start in range(0, len(values), m._chunk):
            rows = slice(start, start + m._chunk)
            labels = memberships(values[rows], m._knots).transpose(1, 2, 0)[m._real_labels]
            antecedents = np.ascontiguousarray(m._antecedents(m._conditions(labels)))
            proceed(antecedents, *rules, *t_norm, self._state, self._firing, out[rows])
        self._rows += len(values)
        return out
