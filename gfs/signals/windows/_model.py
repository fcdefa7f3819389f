"""A recogniser together with the window features that feed it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gfs import _sequences
from gfs._names import Name, name_array
from gfs.errors import ParameterError
from gfs.models import FeatureModel, Features, Model, ModelStream, Rule
from gfs.signals.windows._clock import run_through, stretches
from gfs.signals.windows._holes import Bridge, Holes, sound_stretches
from gfs.signals.windows._lengths import Length, in_rows
from gfs.signals.windows._plan import WindowPlan


class SignalModel(FeatureModel):
    """A model that reads raw rows, because it holds its window features.

    `fit_signal_model` and `bridged` make one. A row in a hole that is too long to bridge has NaN
    for activations, and None for its state.

    Parameters
    ----------
    recogniser : Model
        Its inputs are named after features of `front`, and only those are computed.
    front : gfs.models.Features
        The `plan_` of a fitted `WindowFeatures`.
    target : str, optional
        The column that held the labels, where ``gfs score`` looks for them.

    Examples
    --------
    >>> from gfs import FuzzyStateMachine, Partition, Rule
    >>> from gfs.signals import WindowFeatures
    >>> machine = FuzzyStateMachine(
    ...     ["calm", "rough"],
    ...     {"std_x0_w2": Partition([0.1, 0.2])},
    ...     [Rule(None, "calm", {"std_x0_w2": "low"}), Rule(None, "rough", {"std_x0_w2": "high"})],
    ... )
    >>> rows = [[5], [5], [6], [6]]
    >>> SignalModel(machine, WindowFeatures([2]).fit(rows).plan_).predict(rows).tolist()
    ['calm', 'calm', 'rough', 'calm']
    """

    kind = "signal_model"
    front: WindowPlan

    def __init__(self, recogniser: Model, front: Features, target: str | None = None) -> None:
        if not isinstance(recogniser, Model) or not isinstance(front, WindowPlan):
            raise ParameterError("SignalModel takes a model, and the plan_ of a WindowFeatures")
        super().__init__(recogniser, front.replace(output_names=recogniser.input_names))
        self.target = None if target is None else str(target)

    @property
    def states(self) -> tuple[Name, ...]:
        """The recogniser's states."""
        return self.output_names

    @property
    def row_rate(self) -> float | None:
        """The rows a second that it must be given, if that is known and matters."""
        return self.front.needed_rate

    @property
    def takes_missing(self) -> bool:
        """Whether it bridges holes."""
        return self.front.bridge > 0

    def run(self, X: ArrayLike) -> Any:
        """The activations after each row, shaped (rows, states); a list for a list of recordings.

        A table indexed by time must be at `row_rate`, and starts afresh after each long gap.
        """
        tables, places, many = _sequences.recordings(X)
        pairs = zip(tables, places, strict=True)
        outputs = [
            run_through(_bridge(self), table, place, self.row_rate) for table, place in pairs
        ]
        return outputs if many else outputs[0]

    def predict(self, X: ArrayLike) -> Any:
        """The most active state at each row; a list for a list of recordings."""
        if self.gives_numbers:
            return super().predict(X)

        def named(activations: np.ndarray) -> np.ndarray:
            states = name_array(self.states)[activations.argmax(axis=1)]
            lost = np.isnan(activations[:, 0])
            return np.where(lost, np.array(None), states) if lost.any() else states

        outputs = self.run(X)
        return list(map(named, outputs)) if isinstance(outputs, list) else named(outputs)

    def explain(self, X: ArrayLike, row: int) -> list[tuple[Rule, float]]:
        """The rules that fired at one `row` of `run`; none in a hole that is too long to bridge."""
        values = self.front.numbers(X, "the data", allow_nan=self.takes_missing)
        row = _sequences.row_within(row, len(values))
        starts = (rows.start for rows in stretches(X, "the data", self.row_rate))
        since_gap = values[max(start for start in starts if start <= row) : row + 1]
        filled, lost = Holes(self.front).fill(since_gap)
        if lost[-1]:
            return []
        *_, since_hole = sound_stretches(lost)
        return _unbridged(self).explain(filled[since_hole], len(filled[since_hole]) - 1)

    def stream(self) -> "SignalStream":
        """Start a recording whose raw rows arrive by `.step(row)` or `.feed(rows)`."""
        return SignalStream(self)

    def __repr__(self) -> str:
        return f"<SignalModel of {len(self.input_names)} columns: {self.recogniser!r}>"


class SignalStream(ModelStream):
    """A `SignalModel` part of the way through a recording. Its memory does not grow."""

    def __init__(self, model: SignalModel) -> None:
        super().__init__(model)
        self._bridge = _bridge(model)

    @property
    def notes(self) -> list[str]:
        return self._bridge.notes

    def afresh(self) -> "SignalStream":
        self._bridge.restart()
        return self

    def step(self, x: ArrayLike) -> np.ndarray:
        activations = self._bridge.step(x)
        self.rows += 1
        return activations

    def feed(self, X: ArrayLike) -> np.ndarray:
        activations = self._bridge.feed(X, self.place)
        self.rows += len(activations)
        return activations


def _unbridged(model: SignalModel) -> FeatureModel:
    front = model.front
    return FeatureModel(model.recogniser, front.replace(bridge=0) if front.bridge else front)


def _bridge(model: SignalModel) -> Bridge:
    return Bridge(model.front, _unbridged(model).stream, len(model.states))


def bridged(model: Model, length: Length) -> SignalModel:
    """The same model, but one that bridges holes of up to `length`, as `WindowFeatures` does.

    Examples
    --------
    >>> from gfs import FuzzyStateMachine, Partition, Rule
    >>> rules = [Rule(None, "off", {"light": "low"}), Rule(None, "on", {"light": "high"})]
    >>> machine = FuzzyStateMachine(["off", "on"], {"light": Partition([10, 50])}, rules)
    >>> bridged(machine, 1).predict([80, None, None, 0]).tolist()
    ['on', 'on', None, 'off']
    """
    if not (isinstance(model, Model) and model.has_memory and model.reads_tables):
        raise ParameterError(
            f"`bridge` is for models of a table's rows in order, not a {type(model).__name__}"
        )
    if not isinstance(model, SignalModel):
        model = SignalModel(model, WindowPlan(model.input_names))
    rows = in_rows(length, model.front.rate, "bridge")
    return model.replace(front=model.front.replace(bridge=rows))
