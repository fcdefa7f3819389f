"""What additive rules are fitted to, and how large they may be."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gfs.kernels.refit import AdditiveScorer, Ridge, Rules
from gfs.learners.additive._columns import PLACES, Columns

BINS = 16
INPUT_COST = 0.5  # of reading one more input, in conditions
STEEPNESS = 0.3  # the width, on a scale, of a ramp that doubles the charge for its rule's weight


def same_rows(random_state: object) -> np.random.Generator:
    """What draws a problem: alike for all restarts, to compare their errors, and after resuming."""
    return np.random.default_rng(random_state if isinstance(random_state, int | np.integer) else 0)


@dataclass(frozen=True)
class Limits:
    """What rules may be.

    Attributes
    ----------
    allowed
        (states + 1, states): the sources and targets that a rule may have. The last source is any.
    rules, conditions, inputs
        The most of each in a model.
    length
        The most conditions in a rule.
    size
        The most that `sizes` may add up to.
    timed, tuned
        Whether a condition may be on the time in state, and whether its knots may move.
    cost
        What a condition adds to the error.
    input_costs
        For each input and the time in state, what reading it adds, in conditions.
    """

    allowed: np.ndarray
    rules: int
    conditions: int
    inputs: int
    length: int
    cost: float
    input_costs: np.ndarray
    size: float = np.inf
    timed: bool = False
    tuned: bool = True


def lengths(rules: Rules) -> np.ndarray:
    """The number of conditions of each rule."""
    return (rules.links[:, 2:] >= 0).sum(axis=1)


def sizes(rules: Rules) -> np.ndarray:
    """How much each rule gives a reader to take in, counted in conditions."""
    corners = rules.corners
    two_sided = ((corners[..., 0] >= 0) & (corners[..., 3] <= 1)).sum(axis=1)
    return 1 + lengths(rules) + two_sided / 2


class Problem:
    """Clips of training rows in the kernel, and the limits on the rules. It is ``run.scorer``.

    The arguments are those of `AdditiveScorer`, with the `columns` that `values` are of.
    `held_out` is the squared error of greedy models of each size on rows left out, once that is
    known. Growth begins with the rules of `start`, if there are any. `larger`, if there is more
    to learn from, gives more rows or longer clips of some columns, for a last refit.
    """

    def __init__(
        self,
        columns: Columns,
        limits: Limits,
        values: np.ndarray,
        truth: np.ndarray,
        weights: np.ndarray,
        forced: np.ndarray,
        ridge: Ridge,
    ) -> None:
        self.columns, self.limits = columns, limits
        steepness = STEEPNESS * ~columns.crisp
        self.scorer = AdditiveScorer(
            values, columns.scales, steepness, truth, weights, forced, ridge
        )
        self.held_out: np.ndarray | None = None
        self.start: Rules | None = None
        self.larger: Callable[[Sequence[int]], Problem] | None = None

    @cached_property
    def bins(self) -> np.ndarray:
        """(rows, columns): the part of its scale that holds each value; `BINS` for NaN."""
        values = self.scorer.values
        bins, step = np.zeros(values.shape, np.uint8), (len(PLACES) - 1) // BINS
        for edges in self.columns.scales[:, step:-1:step].T.astype(np.float32):
            bins += values > edges[:, None]
        bins[np.isnan(values)] = BINS
        return bins.T.copy()

    def within(self, size: float) -> Self:
        """The same rows, for rules of at most this size."""
        other = copy.copy(self)
        other.limits = replace(self.limits, size=size)
        return other

    def reweighted(self, weights: np.ndarray) -> Self:
        """The same rows with other weights."""
        other, old = copy.copy(self), self.scorer
        other.bins = self.bins
        values = old.values.copy() if self.limits.timed else old.values  # it holds the ages too
        rows = values, old.scales, old.steepness, old.truth
        other.scorer = AdditiveScorer(*rows, weights, old.forced, old.ridge)
        return other

    def inputs(self, rules: Rules) -> np.ndarray:
        """Whether the rules read each input, and last the time in state."""
        read, columns = np.zeros(len(self.limits.input_costs), bool), rules.links[:, 2:]
        read[self.columns.inputs[columns[columns >= 0]]] = True
        return read

    def cost(self, rules: Rules) -> float:
        """What the rules' size and their inputs add to the error."""
        limits = self.limits
        return limits.cost * (sizes(rules).sum() + limits.input_costs @ self.inputs(rules))

    def fits(self, rules: Rules) -> bool:
        """Whether the rules are within the limits."""
        limits = self.limits
        return bool(
            len(rules.links) <= limits.rules
            and lengths(rules).sum() <= limits.conditions
            and sizes(rules).sum() <= limits.size
            and self.inputs(rules).sum() <= limits.inputs
        )

    def error(self, rules: Rules) -> float:
        """The log loss, plus what the weights and the size are charged."""
        return self.scorer.error(rules) + self.cost(rules)

    def refit(self, rules: Rules, steps: int, corners: bool = False) -> tuple[Rules, float]:
        """The rules with better weights, and perhaps corners; and their error with their cost."""
        rules, error = self.scorer.refit(rules, steps, corners and self.limits.tuned)
        return rules, error + self.cost(rules)
