"""What the Pittsburgh and the boosting classifier share: short rules, scored by one kernel."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import joblib
import numpy as np
import pandas as pd
from deap import base

from gfs._checks import whole_number
from gfs.fuzzy import Operator, Partition
from gfs.kernels.tables import RuleScorer, rule_scorer
from gfs.learners.engine._run import Run
from gfs.learners.tables._placing import place_labels, place_over_range
from gfs.learners.tables._table_data import TableData
from gfs.learners.tables._table_learner import TableLearner
from gfs.models import FuzzyRuleBase


class Problem(NamedTuple):
    """What a search starts from: a rule base without rules, and the rows in the kernel."""

    template: FuzzyRuleBase
    knots: np.ndarray  # the template's, shaped (inputs, knots)
    bounds: list[tuple[float, float] | None]
    scorer: RuleScorer


@dataclass(kw_only=True, eq=False, repr=False)
class RuleLearner(TableLearner):
    """`PittsburghClassifier` describes the settings."""

    _format_1_defaults: ClassVar[Mapping[str, object]] = {"_as_format_1": True}
    _as_format_1 = False  # whose genes hold knots as shares of another range

    max_rules: int = 30
    max_conditions: int = 3
    labels: int = 3
    t_norm: Operator = "min"
    t_conorm: Operator = "lukasiewicz"
    mutation_rate: float | None = None  # type: ignore[assignment]

    def make_toolbox(self, run: Run) -> base.Toolbox:
        toolbox = super().make_toolbox(run)
        if self.mutation_rate is None:
            toolbox.register("mutate", toolbox.mutate, rate=1 / run.genome.size)
        return toolbox

    def _problem(
        self, data: TableData, inference: str, overlap: float, shape: type[Partition] = Partition
    ) -> Problem:
        rows, merged = self._distinct_rows(data)
        given = np.bincount(merged, data.row_weights())
        weights = np.bincount(merged, data.row_weights(self.class_weight))
        values, targets = data.inputs[rows], data.targets[rows]
        inputs: dict[str, Any] = dict(zip(data.input_names, data.categories, strict=True))
        knots = np.zeros((len(inputs), shape.knot_count(self.labels)))
        bounds: list[tuple[float, float] | None] = [None] * len(inputs)
        for v, name in enumerate(data.input_names):
            if inputs[name] is None:
                first, bounds[v] = (
                    place_over_range(values[:, v], self.labels, overlap)
                    if self._as_format_1
                    else place_labels(values[:, v], given, self.labels, overlap)
                )
                inputs[name] = shape.like(first)
                knots[v] = inputs[name].knots
        heaviest = data.states[(weights @ targets).argmax()]
        template = FuzzyRuleBase(
            data.states, inputs, [], inference, self.t_norm, self.t_conorm, heaviest, self.missing
        )
        # Penalties are counted in rows, so weights that are mere shares must not shrink the table.
        weights = weights / (weights.sum() / max(given.sum(), np.count_nonzero(data.row_weights())))
        threads = joblib.effective_n_jobs(self.n_jobs or 1)
        scorer = rule_scorer(template, values, bounds, targets, weights, threads)
        return Problem(template, knots, bounds, scorer)

    def _distinct_rows(self, data: TableData) -> tuple[np.ndarray, np.ndarray]:
        """The rows to score, and the place of every row among them.

        Equal rows are merged and put in an order of their own, those of no weight last. So the
        model does not depend on the order of the table, and a weight of 2 is a row given twice.
        A `fitness` gets the rows as they are.
        """
        if self._as_format_1 or self.fitness is not None:
            return np.arange(len(data)), np.arange(len(data))
        cells = pd.DataFrame(data.inputs, copy=False).assign(label=data.labels)
        keys = pd.util.hash_pandas_object(cells, index=False).to_numpy() >> 1
        keys[data.row_weights() == 0] |= 1 << 63
        return np.unique(keys, return_index=True, return_inverse=True)[1:]

    def check_settings(self) -> None:
        numeric = copy.copy(self)
        numeric.mutation_rate = 0.0 if self.mutation_rate is None else self.mutation_rate
        super(RuleLearner, numeric).check_settings()
        whole_number(self.max_rules, "max_rules", 1)
        whole_number(self.max_conditions, "max_conditions", 1)
        whole_number(self.labels, "labels", 2)
