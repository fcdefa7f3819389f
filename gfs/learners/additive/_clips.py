"""Recordings as a problem for additive rules: short clips, each shifted at random."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gfs.kernels.refit import Ridge, Rules
from gfs.learners.additive._candidates import Draft, tabulate
from gfs.learners.additive._columns import Columns
from gfs.learners.additive._growth import grow
from gfs.learners.additive._held_out import choose_size
from gfs.learners.additive._problem import Limits, Problem, lengths
from gfs.learners.engine._data import TrainingData
from gfs.learners.machines._input_choice import Survey

_ROWS = 12_288  # short data is repeated under new shifts, and long data is sampled
_LAST = 32, 49_152  # the rows of a clip, and in all, for the last refit
_LEAST_CLIPS = 96
_SHORTEST, _LONGEST = 8, 128  # rows: of a short clip, and of two stays that can be timed
_SCALE_ROWS = 3000
_PARTS = 4  # of each state's rows; the even ones and the odd ones are held out in turn
_RIDGE, _TIMERS_RIDGE = Ridge(7e-4, 10.0), Ridge(1e-4, 1.0)
_HOLD = 3.5  # the points with which a state holds itself in a first machine of timers
_EVIDENCE = 4  # the size, for each state, of the rules on inputs that it has beside them
_UNSOLVED, _CLEARLY = 0.4, 0.8  # of held-out error: when long clips are tried, and when kept
_PROBE = 2, 1024, 8  # the rows of a clip, the clips, and the size for each state
_NOISE, _MANY_INPUTS = 0.85, 32
_HARM = 0.03  # the held-out error that shifts may add before they are given up


class ClipSample:
    """Clips of the recordings.

    Many short ones show more than a few long ones, so they hold whole stays in a state only where
    that does clearly better on held-out rows. Every clip starts undecided or in a random state.
    Started in its true state, a machine would score well by never leaving it.
    """

    def __init__(self, data: TrainingData, weights: np.ndarray) -> None:
        self._data, self._weights = data, weights
        self._labelled = np.flatnonzero(weights)
        main = np.where(data.labelled, data.targets.argmax(axis=1), -1)
        changes = np.union1d(np.flatnonzero(np.diff(main)) + 1, data.starts)
        self._visited, self._stays = main[changes], np.diff(changes, append=len(data))
        twice = int(2 * np.median(self._stays[self._visited >= 0]))
        self._longest = twice if 2 * _SHORTEST <= twice <= _LONGEST else _SHORTEST
        self._parts, spaced = np.zeros(len(data), int), []
        for state in np.unique(main[self._labelled]):
            rows = self._labelled[main[self._labelled] == state]
            self._parts[rows] = np.arange(len(rows)) * _PARTS // len(rows)
            spaced.append(rows[:: -(-len(rows) * len(data.states) // _SCALE_ROWS)])
        numeric = [False] * len(data.input_names)
        self.columns = Columns(data.inputs[np.concatenate(spaced)], numeric, self._longest)

    def problem(
        self,
        limits: Limits,
        noise: float | None,
        perturbation: float | None,
        rng: np.random.Generator,
    ) -> Problem:
        """The clips to search on, with the size, and a `noise` of None, chosen on held-out rows."""
        survey, untimed = Survey(self._data, self._weights), replace(limits, timed=False)
        if noise is None:
            noise = self._noise(untimed, survey, rng)

        def clips(
            length: int, total: int, limits: Limits, only: Sequence[int] | None = None
        ) -> tuple[Problem, np.ndarray]:
            count = max(total // length, _LEAST_CLIPS)
            rows, inside = self._clips(length, count, rng)
            share = 0.5 if perturbation is None else perturbation * length
            chances = np.full(rows.shape, max(0, share - 1) / (length - 1))
            chances[0] = share
            drawn = rng.integers(len(self._data.states), size=rows.shape)
            forced = np.where(rng.random(rows.shape) < chances, drawn, -1)
            shifts = noise * survey.shifts(count, rng)
            return self._problem(limits, rows, inside, forced, shifts, only), rows

        def sized(problem: Problem, rows: np.ndarray) -> Problem:
            held = [self._parts[rows] % 2 == k for k in (0, 1)]
            return choose_size(problem, held, rng, halves=True)

        # In a short clip the time in state would only tell how long ago the clip began.
        short = sized(*clips(_SHORTEST, _ROWS, untimed))
        errors = short.held_out
        timed = limits.timed and self._longest > _SHORTEST
        if timed and errors is not None and errors.min() > _UNSOLVED * errors[0]:
            *_, evidence = grow(short.within(_EVIDENCE * len(self._data.states)), rng)
            evidence = evidence.take((evidence.links[:, 1] < 0) & (lengths(evidence) > 0))
            evidence.numbers[:, 0] *= 2  # to overrule a state that holds itself
            long, rows = clips(2 * self._longest, _ROWS, limits)
            long.start, long.scorer.ridge = self._timers(limits).join(evidence), _TIMERS_RIDGE
            long = sized(long, rows)
            if long.held_out is not None and long.held_out.min() < _CLEARLY * errors.min():
                return long
        short.larger = lambda only: clips(*_LAST, untimed, only)[0]
        return short

    def _timers(self, limits: Limits) -> Rules:
        """Rules that hold each state, and then move on to its usual successor at the usual time.

        Growth cannot find these one by one: a timer earns nothing until the state holds.
        """
        drafts, weights, age = [], [], len(self.columns) - 1
        for state in np.unique(self._visited[self._visited >= 0]).tolist():
            visits = np.flatnonzero((self._visited[:-1] == state) & (self._visited[1:] >= 0))
            if limits.allowed[state, state]:
                drafts.append(Draft(state, state))
                weights.append(_HOLD)
            if len(visits):
                after = int(np.bincount(self._visited[visits + 1]).argmax())
                ends = np.quantile(self._stays[visits], [0.1, 0.9]) + np.array([-2, -1])
                if limits.allowed[state, after] and ends[0] >= 0 and ends[1] <= self._longest:
                    corners = *(ends / self._longest).tolist(), 2.0, 2.0
                    drafts.append(Draft(after, state).plus(age, corners))
                    weights.append(2.5 * _HOLD)
        rules = tabulate(drafts, limits.length)
        rules.numbers[:, 0] = weights
        return rules

    def _noise(self, limits: Limits, survey: Survey, rng: np.random.Generator) -> float:
        """The strength of the shifts, which is 0 if they do harm on held-out rows.

        Among few inputs, shifting the one that tells would only make the rules lean on the rest.
        """
        noise = _NOISE * min(1, len(self._data.input_names) / _MANY_INPUTS)
        error = self._probe(limits, survey, noise, rng)
        return noise * (error <= _HARM or error <= self._probe(limits, survey, 0, rng) + _HARM)

    def _probe(
        self, limits: Limits, survey: Survey, noise: float, rng: np.random.Generator
    ) -> float:
        """The share of held-out rows, not shifted, on which a small greedy model is wrong."""
        length, count, size = _PROBE
        rows, inside = self._clips(length, count, rng)
        forced, shifts = np.full(rows.shape, -1), survey.shifts(count, rng)
        shifted = self._problem(limits, rows, inside, forced, noise * shifts)
        shifted = shifted.within(size * len(self._data.states))
        plain, error = self._problem(limits, rows, inside, forced, 0 * shifts).scorer, 0.0
        truth = self._data.targets[rows.ravel()].argmax(axis=1)
        for held in (self._parts[rows] * 2 // _PARTS == k for k in (0, 1)):
            if (plain.weights * ~held).any():
                *_, rules = grow(shifted.reweighted(plain.weights * ~held), rng)
                plain.error(rules)
                error += (plain.weights * held).ravel() @ (plain.shares.argmax(axis=0) != truth)
        return error

    def _clips(self, length: int, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """(length, count) rows around evenly spaced labelled ones, and which of them exist."""
        data, spaced = self._data, (np.arange(count) + rng.random(count)) / count
        centres = self._labelled[(spaced * len(self._labelled)).astype(int)]
        recordings = np.searchsorted(data.starts, centres, side="right") - 1
        starts, ends = data.starts[recordings], np.append(data.starts[1:], len(data))[recordings]
        firsts = np.maximum(starts, centres - length // 2)
        rows = firsts + np.arange(length)[:, None]
        return np.minimum(rows, ends - 1), rows < ends

    def _problem(
        self,
        limits: Limits,
        rows: np.ndarray,
        inside: np.ndarray,
        forced: np.ndarray,
        shifts: np.ndarray,
        only: Sequence[int] | None = None,
    ) -> Problem:
        moves = shifts if shifts.any() else None
        values = self.columns.read(self._data.inputs, rows.ravel(), moves, only)
        truth, weights = self._data.targets[rows].swapaxes(1, 2), self._weights[rows] * inside
        return Problem(self.columns, limits, values, truth, weights, forced, _RIDGE)
