"""Independent tasks on joblib's active backend, with the data that they share."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import joblib


class Workers:
    """Runs ``function(shared, *arguments)`` for many arguments, and yields results in order."""

    def __init__(self, shared: Any, n_jobs: int | None) -> None:
        self._shared, self._n_jobs = shared, n_jobs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        pass

    def map(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        calls = (joblib.delayed(function)(self._shared, *task) for task in tasks)
        return iter(joblib.Parallel(n_jobs=self._n_jobs, return_as="generator")(calls))
