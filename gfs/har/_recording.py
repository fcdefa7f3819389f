"""One accelerometer recording."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples of one three-axis accelerometer, with their labels if there are any."""

    acceleration: np.ndarray
    rate: float
    time: np.ndarray = None  # type: ignore[assignment]
    labels: np.ndarray | None = None
    degrees: pd.DataFrame | None = None
    gyroscope: np.ndarray | None = None
    start: float | None = None
    name: str = ""
    person: str | None = None

    def __post_init__(self) -> None:
        if self.time is None:
            object.__setattr__(self, "time", np.arange(len(self.acceleration)) / self.rate)

    def __len__(self) -> int:
        return len(self.acceleration)

    @property
    def target(self) -> pd.DataFrame | np.ndarray | None:
        """What a learner takes as `y`: the degrees if there are any, or else the labels."""
        return self.labels if self.degrees is None else self.degrees
