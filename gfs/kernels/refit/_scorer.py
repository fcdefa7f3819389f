"""Scoring additive rules on fixed rows, and refitting their weights and corners."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gfs.kernels.refit import _loops as loops

_HESSIAN_ROWS = 1000  # those that matter most stand for the rest
_SCAN_ROWS = 700
_DAMPING = 0.1, 10  # of a corner: a share of its own curvature, and a multiple of the ridge
_LONGEST_MOVE = 0.15  # of a corner along its scale, in one step
_RETREATS = 10  # many, as a machine that latches makes the gradient far too hopeful
_SETTLED = 1e-4  # a step that promises less than this share of the error is not taken


class Rules(NamedTuple):
    """Additive rules under the product t-norm, a row each. `_loops` describes the columns."""

    links: np.ndarray
    numbers: np.ndarray

    def take(self, rows: np.ndarray | list[int] | slice) -> "Rules":
        return Rules(self.links[rows].copy(), self.numbers[rows].copy())

    def join(self, other: "Rules") -> "Rules":
        return Rules(*map(np.concatenate, zip(self, other, strict=True)))

    @property
    def corners(self) -> np.ndarray:
        """(rules, conditions, 4), a view of `numbers`."""
        return self.numbers[:, 1:].reshape(len(self.numbers), self.links.shape[1] - 2, 4)


class Ridge(NamedTuple):
    """A `charge` for half the square of a weight, which grows in a straight line beyond `bend`.

    A square spreads the points over rules that say much the same, which is robust but wordy.
    """

    charge: float
    bend: float


class AdditiveScorer:
    """The log loss of additive rules on clips that run side by side. A table is clips of one row.

    Methods that take no rules speak of those last given to `error` or `refit`.

    Parameters
    ----------
    values
        (columns, steps × clips), NaN where missing. The last column is kept for the time in state.
    scales
        (columns, points): each column's values at even places from 0 to 1.
    steepness
        For each column, what a narrow ramp adds to the ridge. At 0 its corners are never moved.
    truth, weights, forced
        (steps, states, clips) degrees; (steps, clips) shares of the loss; and for each of those
        the state that is forced before the row is read, or −1. A clip starts undecided.
    ridge
        What the weights are charged.
    """

    def __init__(
        self,
        values: np.ndarray,
        scales: np.ndarray,
        steepness: np.ndarray,
        truth: np.ndarray,
        weights: np.ndarray,
        forced: np.ndarray,
        ridge: Ridge,
    ) -> None:
        self.values, self.scales, self.steepness, self.ridge = values, scales, steepness, ridge
        self.truth, self.forced = np.ascontiguousarray(truth, np.float32), forced.astype(np.int32)
        self.weights = np.ascontiguousarray(weights / weights.sum(), np.float32)
        steps, self.states, clips = truth.shape
        self._before = np.ones((self.states + 1, steps, clips), np.float32)  # the last is any state
        self._shares, self._slopes = np.empty((2, *truth.shape), np.float32)
        self._pull = np.empty((self.states, steps, clips), np.float32)
        self._spare = np.empty((3 + self.states, clips), np.float32)
        self._room = np.empty((0, weights.size), np.float32)
        self.pull = self._pull.reshape(self.states, -1)
        self.loss = np.inf

    def error(self, rules: Rules) -> float:
        """The log loss, plus the charge for the weights."""
        if len(rules.links) > len(self._room):
            self._room = np.empty((2 * len(rules.links), self.weights.size), np.float32)
        self._firing = self._room[: len(rules.links)]
        self._rules, self._ramps = rules, loops.ramps(self.scales, *rules)
        age, shape = len(self.values) - 1, self.weights.shape
        loops.conjoin(self.values, age, *self._ramps, self._firing)
        gates, ages = self._firing.reshape(-1, *shape), self.values[age].reshape(shape)
        rows = self.truth, self.weights, self.forced, age
        work = gates, self._before, self._shares, self._pull, self._slopes, ages, self._spare
        self.loss = loops.run(rows, work, *rules, *self._ramps)
        charges, widening = self._stiffness(rules, self._ramps[0])
        roots = np.sqrt(1 + (rules.numbers[:, 0] / self.ridge.bend) ** 2)
        heaviness = self.ridge.bend**2 * (roots - 1)
        self._charges, self._widening = (
            charges / roots,
            self.ridge.charge * heaviness[:, None] * widening,
        )
        return self.loss + float(charges @ heaviness)

    @property
    def shares(self) -> np.ndarray:
        """(states, rows): the activations."""
        return self._shares.transpose(1, 0, 2).reshape(self.states, -1)

    def misses(self) -> np.ndarray:
        """(steps, clips): the squared distance of each row's activations from the truth."""
        return ((self.truth - self._shares) ** 2).sum(axis=1)

    def refit(self, rules: Rules, steps: int, corners: bool = False) -> tuple[Rules, float]:
        """The rules after some steps of L-BFGS from the Gauss–Newton matrix, and their error."""
        error = self.error(rules)
        if not len(rules.links):
            return rules, error
        moving = (self.steepness[self._ramps[0][:, 1]] > 0) & corners
        where = self._ramps[0][moving]
        owners = np.concatenate([np.arange(len(rules.links)), where[:, 0].repeat(2)])
        free = owners, np.concatenate([np.zeros(len(rules.links), int), where[:, 2:].ravel()])
        factor = _cholesky(self._curvature(moving, owners))
        slope, scale = self._gradient(moving)[free], 1.0
        history: list[tuple[np.ndarray, np.ndarray]] = []
        for _ in range(steps):
            step = -_solve(factor, history, slope)
            if -step @ slope < _SETTLED * error:
                break
            reach = np.abs(step[len(rules.links) :]).max(initial=1e-9)
            length = min(scale, _LONGEST_MOVE / reach)
            for _ in range(_RETREATS):
                trial = Rules(rules.links, rules.numbers.copy())
                trial.numbers[free] += length * step
                loops.order_corners(trial.numbers)
                if (found := self.error(trial)) < error:
                    break
                length /= 3
                scale = min(1.0, 2 * length)
            else:
                return rules, self.error(rules)
            moved, new_slope = (trial.numbers - rules.numbers)[free], self._gradient(moving)[free]
            if moved @ (new_slope - slope) > 0:
                history.append((moved, new_slope - slope))
            rules, error, slope, scale = trial, found, new_slope, min(1.0, 2 * scale)
        return rules, error

    def fire(self, rules: Rules) -> np.ndarray:
        """(rules, rows): how other rules would fire in the states that the present ones give."""
        firing = np.empty((len(rules.links), self.weights.size), np.float32)
        loops.conjoin(self.values, len(self.values), *loops.ramps(self.scales, *rules), firing)
        for r in np.flatnonzero(rules.links[:, 1] >= 0):
            firing[r] *= self._before[rules.links[r, 1]].ravel()
        return firing

    def quadratic(self, others: Rules | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The error's gradient and Hessian by the weights, with `others` added at a weight of 0."""
        rows, roots = self._telling_rows()
        targets, charges, firing = self._rules.links[:, 0], self._charges, self._firing[:, rows]
        slope = self._gradient(np.zeros(len(self._ramps[0]), bool))[:, 0]
        if others is not None:
            fired, (where, lines) = self.fire(others), loops.ramps(self.scales, *others)
            more = np.zeros_like(others.numbers)
            loops.gradient(self.values, fired, self.pull, others.links, where[:0], lines[:0], more)
            slope, firing = np.append(slope, more[:, 0]), np.vstack([firing, fired[:, rows]])
            targets = np.append(targets, others.links[:, 0])
            charges = np.append(charges, self._stiffness(others, where)[0])
        return slope, self._gauss_newton(firing, targets, rows, roots) + np.diag(charges)

    def scan(
        self,
        bins: np.ndarray,
        columns: np.ndarray,
        base: np.ndarray,
        state: int,
        shapes: np.ndarray,
        charges: np.ndarray,
    ) -> np.ndarray:
        """(columns, shapes): roughly what each condition would add to a rule that fires as `base`.

        `bins` is (rows, all columns), `shapes` is (bins, shapes), and `charges` multiply the ridge.
        """
        share = self._shares[:, state]
        curve = (self.weights * share * (1 - share)).ravel()
        ridges = (self.ridge.charge * charges).astype(np.float32)
        return loops.scan(bins, columns, base, self.pull[state], curve, shapes, ridges, _SCAN_ROWS)

    def _stiffness(self, rules: Rules, where: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        charges, slopes = np.empty(len(rules.links)), np.zeros(rules.numbers.shape)
        loops.stiffness(*rules, where, self.steepness, charges, slopes)
        return self.ridge.charge * charges, slopes

    def _gradient(self, moving: np.ndarray) -> np.ndarray:
        (links, numbers), (where, lines) = self._rules, self._ramps
        out, weights = np.zeros_like(numbers), numbers[:, :1]
        loops.gradient(
            self.values, self._firing, self.pull, links, where[moving], lines[moving], out
        )
        out[:, 0] += self._charges * weights[:, 0]
        if moving.any():
            corners, slopes = numbers[:, 1:], out[:, 1:]
            slopes *= weights
            slopes += self._widening[:, 1:]
            slopes[((corners <= 0) & (slopes > 0)) | ((corners >= 1) & (slopes < 0))] = 0
        return out

    def _curvature(self, moving: np.ndarray, owners: np.ndarray) -> np.ndarray:
        (links, numbers), (where, lines) = self._rules, self._ramps
        rows, roots = self._telling_rows()
        jacobian = np.empty((len(owners), len(rows)), np.float32)
        loops.sensitivities(self.values, self._firing, rows, where[moving], lines[moving], jacobian)
        weights = numbers[owners[len(links) :], 0]
        jacobian[len(links) :] *= weights[:, None].astype(np.float32)
        matrix = self._gauss_newton(jacobian, links[owners, 0], rows, roots)
        damping = _DAMPING[0] * matrix.diagonal()[len(links) :]
        damping += _DAMPING[1] * self.ridge.charge * (1 + weights**2)
        return matrix + np.diag(np.concatenate([self._charges, damping]))

    def _telling_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows that the rules are least sure of, and the root of the weight of each."""
        doubt = self.weights * (1.001 - np.einsum("tsc,tsc->tc", self._shares, self._shares))
        rows, counts = loops.thin(doubt.ravel(), _HESSIAN_ROWS)
        return rows, np.sqrt(counts * self.weights.ravel()[rows])

    def _gauss_newton(
        self, jacobian: np.ndarray, targets: np.ndarray, rows: np.ndarray, roots: np.ndarray
    ) -> np.ndarray:
        step, clip = np.divmod(rows, self.weights.shape[1])
        shares = np.ascontiguousarray(self._shares[step, :, clip].T)
        own = jacobian * (np.sqrt(shares) * roots)[targets]
        mixed = own * np.sqrt(shares)[targets]
        return ((own @ own.T) * (targets[:, None] == targets) - mixed @ mixed.T).astype(float)


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """Rounding can leave the matrix a little short of positive, so its diagonal is lifted."""
    lift = 1e-5 * np.diag(matrix.diagonal().clip(1e-12))
    while True:
        factor, failed = lapack.dpotrf(matrix + lift)
        if not failed:
            return factor
        lift *= 10


def _solve(
    factor: np.ndarray, history: list[tuple[np.ndarray, np.ndarray]], slope: np.ndarray
) -> np.ndarray:
    """The two loops of L-BFGS."""
    shares = []
    for moved, change in reversed(history):
        shares.append(moved @ slope / (moved @ change))
        slope = slope - shares[-1] * change
    step = lapack.dpotrs(factor, slope)[0]
    for (moved, change), share in zip(history, reversed(shares), strict=True):
        step += moved * (share - change @ step / (moved @ change))
    return step
