"""A recogniser together with the preprocessing that feeds it."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gfs._checks import positive
from gfs._names import Name
from gfs._register import Custom, Json, fields
from gfs.errors import DataError, ParameterError
from gfs.har.features._catalogue import DEFAULT_WINDOW
from gfs.har.features._channels import AXES
from gfs.har.features._extraction import CustomFeature, FeaturePlan
from gfs.models import FeatureModel, Model, Rule

if TYPE_CHECKING:  # these are imported where they are used, so that printing goes without pandas
    import pandas as pd

    from gfs.har._recording import Recording
    from gfs.metrics import Report

_BLOCK_ROWS = 1 << 16
_SETTINGS = ("rate", "window", "body", "max_gap")


class ActivityModel(FeatureModel):
    """A recogniser that reads raw acceleration, because it holds its own preprocessing.

    Recordings are resampled to `rate`, and only the features that the recogniser reads are
    computed. After a gap the filters and the state start afresh. `fit_activity_model` makes one
    from labelled recordings.

    Parameters
    ----------
    recogniser : FuzzyStateMachine or SAXRecogniser
        Its inputs are named after features of the `FeatureBank`. If one is of the gyroscope, a
        sample has six numbers, as `input_names` says.
    rate, window, custom, body
        As in `FeatureBank`.
    max_gap : float, default=1.0
        As in `resample`.

    Examples
    --------
    >>> from gfs import FuzzyStateMachine, Partition, Rule
    >>> from gfs.har import ActivityModel, Recording
    >>> machine = FuzzyStateMachine(
    ...     ["level", "hanging"],
    ...     {"mean_raw_x": Partition([0.4, 0.6], ["low", "high"])},
    ...     [Rule(None, "level", {"mean_raw_x": ["low"]}),
    ...      Rule(None, "hanging", {"mean_raw_x": ["high"]})],
    ... )
    >>> ActivityModel(machine).predict(Recording([[1, 0, 0]] * 5, rate=50))
         time    state  level  hanging
    0  0.0000  hanging    0.0      1.0
    1  0.0625  hanging    0.0      1.0
    """

    kind = "activity_model"
    reads_tables = False
    _plan: FeaturePlan

    def __init__(
        self,
        recogniser: Model,
        rate: float = 16.0,
        window: int = DEFAULT_WINDOW,
        custom: Mapping[str, CustomFeature] | None = None,
        body: str = "highpass",
        max_gap: float = 1.0,
    ) -> None:
        if not all(hasattr(recogniser, name) for name in ("states", "input_names", "stream")):
            raise ParameterError(
                f"a {type(recogniser).__name__} is not a recogniser of sequences: "
                "it needs states, input_names and stream()"
            )
        self._recogniser = recogniser
        self._plan = FeaturePlan(recogniser.input_names, rate, window, body, custom)
        self._max_gap = positive(max_gap, "max_gap")

    @property
    def format_version(self) -> int:
        as_released = type(self) is ActivityModel and self.input_names == AXES
        return getattr(self.recogniser, "format_version", 1) if as_released else 2

    @property
    def states(self) -> tuple[Name, ...]:
        """The recogniser's states."""
        return tuple(self._recogniser.states)  # type: ignore[attr-defined]

    @property
    def features(self) -> tuple[str, ...]:
        """The names of the recogniser's inputs."""
        return tuple(self._plan.features)

    @property
    def rate(self) -> float:
        """Samples per second, of the features and of the predictions."""
        return self._plan.rate

    def predict(self, recording: "Recording") -> "pd.DataFrame":  # type: ignore[override]
        """Recognise the activities of a recording at any rate.

        Returns
        -------
        DataFrame
            A row per sample at `rate`: `time` in seconds, the most active `state`, and the
            activation of each state, then any numeric outputs. A state called "time" or "state"
            gets the column "time_activation" or "state_activation".
        """
        table = self.stream().feed(recording)
        if table.empty:
            raise DataError(f"{recording.name or 'recording'}: it has no samples")
        return table

    def report(self, recordings: Iterable["Recording"]) -> "Report":
        """How well it does on labelled recordings at any rate, as ``gfs score`` prints it."""
        from gfs.har._resampling import resample
        from gfs.metrics import Report

        states = {str(state).casefold(): state for state in self.states}
        labels, activations = [], []
        for recording in recordings:
            check_sensors(recording, self._plan)
            if recording.labels is None:
                raise DataError(f"{recording.name or 'recording'}: it has no labels")
            spelled = {
                one: states.get(str(one).casefold(), one) for one in set(recording.labels) - {None}
            }
            for piece in resample(recording, self.rate, self._max_gap):
                labels.append(np.frompyfunc(spelled.get, 1, 1)(piece.labels))
                activations.append(self.run(self._plan.samples(piece)))
        return Report.of(labels, activations, self.states, rate=self.rate)

    def run(self, X: Any) -> Any:
        """The activations after each row of `input_names` at the model's rate, or of `predict`."""
        from gfs.har._recording import Recording

        if isinstance(X, Recording):
            return self.predict(X).iloc[:, 2 : 2 + _width(self.recogniser)].to_numpy()
        return FeatureModel(self.recogniser, self.front).run(X)

    def explain(self, X: "ArrayLike | Recording", row: int) -> list[tuple[Rule, float]]:
        """The rules that fired at one `row` of `run`, with their firing or points."""
        from gfs.har._recording import Recording
        from gfs.har._resampling import resample

        if not isinstance(X, Recording):
            return super().explain(X, row)
        check_sensors(X, self._plan)
        pieces = resample(X, self.rate, self._max_gap)
        rows = sum(map(len, pieces))
        if not -rows <= row < rows:
            raise DataError(f"there is no row {row}: the predictions have {rows} rows")
        row %= rows
        while row >= len(pieces[0]):
            row -= len(pieces.pop(0))
        return super().explain(self._plan.samples(pieces[0]), row)

    def stream(self) -> "ActivityStream":  # type: ignore[override]
        """Start a recording that arrives by `.feed(chunk)` or `.step(xyz)`."""
        return ActivityStream(self._recogniser, self._plan, self._max_gap)

    def to_dict(self) -> Json:
        """Plain data from which `from_dict` rebuilds the model."""
        plan = self._plan
        settings = zip(_SETTINGS, (plan.rate, plan.window, plan.body, self._max_gap), strict=True)
        return {"kind": self.kind, **dict(settings), "recogniser": self.recogniser.to_dict()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], custom: Custom = None) -> Self:
        """Rebuild a model; `custom` gives the user's own features and operators by name."""
        fields(data, ("kind", *_SETTINGS, "recogniser"), "the activity model")
        recogniser = Model.restore(data["recogniser"], custom)
        return cls(recogniser, custom=custom, **{name: data[name] for name in _SETTINGS})

    def __repr__(self) -> str:
        return f"<ActivityModel at {self.rate:g} Hz: {self._recogniser!r}>"


class ActivityStream:
    """An `ActivityModel` part of the way through a recording. Its memory does not grow."""

    def __init__(self, recogniser: Model, plan: FeaturePlan, max_gap: float) -> None:
        import pandas as pd

        from gfs.har._resampling import Resampler

        self._recogniser, self._plan = recogniser, plan
        self._resampler = Resampler(plan.rate, max_gap)
        self._states = pd.Index(list(recogniser.states))  # type: ignore[attr-defined]
        self._width = _width(recogniser)
        self._restart()

    def step(self, sample: ArrayLike) -> np.ndarray:
        """The activations after one more sample of the model's `input_names`, at its rate."""
        return self._inference.step(self._features.step(sample))[: self._width]

    def feed(self, chunk: "Recording") -> "pd.DataFrame":
        """The rows of `ActivityModel.predict` that the next chunk of a recording completes."""
        import pandas as pd

        from gfs._sequences import activation_columns

        check_sensors(chunk, self._plan)
        columns = activation_columns([*self._states, *getattr(self._recogniser, "quantities", ())])
        times, activations = [np.empty(0)], [np.empty((0, len(columns)))]
        for first in range(0, len(chunk), _BLOCK_ROWS):
            for part, is_new in self._resampler.feed(chunk[first : first + _BLOCK_ROWS]):
                if is_new:
                    self._restart()
                times.append(part.time)
                activations.append(
                    self._inference.feed(self._features.feed(self._plan.samples(part)))
                )
        values = np.concatenate(activations)
        table = pd.DataFrame(values, columns=columns, copy=False)
        table.insert(0, "state", self._states[values[:, : len(self._states)].argmax(axis=1)])
        table.insert(0, "time", np.concatenate(times))
        return table

    def _restart(self) -> None:
        self._features = self._plan.stream()
        numeric = getattr(self._recogniser, "quantities", ())
        self._inference = (
            self._recogniser.with_outputs() if numeric else self._recogniser
        ).stream()


def _width(recogniser: Any) -> int:
    """The columns of a recogniser's own results. One that is no `Model` has only its states."""
    return len(getattr(recogniser, "output_names", recogniser.states))


def check_sensors(recording: "Recording", plan: FeaturePlan) -> None:
    """Refuse a recording without the gravity, or the gyroscope, that a feature needs."""
    from gfs.har._recording import Recording

    if not isinstance(recording, Recording):
        raise DataError(
            f"expected a Recording, not {type(recording).__name__}: "
            "use gfs.har.read_recording(path) or Recording(samples, rate)"
        )
    try:
        plan.samples(recording[:0])
    except DataError as error:
        raise DataError(f"{recording.name or 'recording'}: {error}") from None
    if recording.has_gravity:
        return
    for name, feature in plan.features.items():
        if not all(channel.startswith(("body_", "gyro_")) for channel in feature.channels):
            raise DataError(
                f"{recording.name or 'recording'}: it has no gravity (it looks like linear "
                f"acceleration), but the feature {name!r} needs it; record total acceleration"
            )
