"""`AutoLearner`'s search for a machine with additive inference."""

from typing import TYPE_CHECKING

import numpy as np
from deap import base

from gfs.kernels.refit import Rules
from gfs.learners.additive import _engine as engine
from gfs.learners.additive._clips import ClipSample
from gfs.learners.additive._decoding import decode
from gfs.learners.additive._genome import AdditiveGenome
from gfs.learners.additive._problem import INPUT_COST, Limits, Problem, same_rows
from gfs.learners.engine._data import TrainingData
from gfs.learners.engine._run import Run
from gfs.learners.engine._search import Search
from gfs.models import FuzzyStateMachine

if TYPE_CHECKING:
    from gfs.learners.machines._auto import AutoLearner

_CONDITIONS, _RULES = 12, 14  # the most for each state, on average
_OBSCURITY = 25.0  # what reading the least plain and cheap of features adds, in conditions


class AdditiveSearch:
    """The hooks of `AutoLearner` under additive inference."""

    def __init__(self, learner: "AutoLearner") -> None:
        self._learner = learner

    def learn(self, data: TrainingData, search: Search) -> FuzzyStateMachine:
        learner = self._learner
        return engine.learn(learner, data, learner.make_genome(data), search, learner._own_error())

    def make_genome(self, data: TrainingData) -> AdditiveGenome:
        columns, numeric = self._sample(data).columns, [None] * len(data.input_names)

        def build(rules: Rules) -> FuzzyStateMachine:
            parts = decode(rules, columns, data.states, data.input_names, numeric)
            return FuzzyStateMachine(data.states, *parts, inference="additive", t_norm="product")

        return AdditiveGenome(columns, self._limits(data), build)

    def make_scorer(self, data: TrainingData, rng: np.random.Generator) -> Problem:
        learner = self._learner
        draws = learner.noise, learner.perturbation, same_rows(learner.random_state)
        return self._sample(data).problem(self._limits(data), *draws)

    def evaluate(self, run: Run, genes: np.ndarray) -> np.ndarray:
        if self._learner.fitness is None:
            return engine.errors(run, genes)
        machines = map(run.genome.decode, genes)
        return np.array([self._learner._model_error(machine, run.data) for machine in machines])

    def equip(self, toolbox: base.Toolbox, run: Run) -> base.Toolbox:
        return engine.AdditiveEngine(self._learner, run, self._learner._own_error()).equip(toolbox)

    def _sample(self, data: TrainingData) -> ClipSample:
        return ClipSample(data, data.row_weights(self._learner.class_weight))

    def _limits(self, data: TrainingData) -> Limits:
        learner, states = self._learner, len(data.states)
        rules, conditions = _RULES, _CONDITIONS
        if learner.rules_per_state is not None:
            rules = learner.rules_per_state
            conditions = rules * learner.max_conditions
        allowed, costs = learner.allowed_transitions(data.states), data.input_costs or {}
        obscurity = np.array([*(costs.get(name, 0) for name in data.input_names), 0])
        return Limits(
            allowed,
            rules * states,
            conditions * states,
            learner.max_inputs or len(obscurity),
            learner.max_conditions,
            learner.complexity_penalty,
            INPUT_COST + _OBSCURITY * obscurity,
            timed=bool(allowed[:-1].any()) and learner.time_in_state,
            tuned=learner.tune_knots,
        )
