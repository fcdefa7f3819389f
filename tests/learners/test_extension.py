import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from deap import algorithms

from gfs import FuzzyStateMachine, Partition, Rule, metrics
from gfs.errors import ModelFileError, ParameterError
from gfs.learners import AutoLearner, BoostingLearner, Genome, MachineLearner, PittsburghLearner
from tests import naive

X, Y = naive.recordings()
STATES = ["rest", "stand", "walk"]
SMALL = {"population_size": 20, "elite": 4, "generations": 12, "random_state": 0}
EXPERT = FuzzyStateMachine(
    STATES,
    {"tilt": Partition([-5, 0.6], ["down", "up"]), "motion": Partition([0.1, 0.7])},
    [
        Rule(None, "rest", {"tilt": "down"}, weight=2),
        Rule(None, "stand", {"tilt": "up", "motion": "low"}),
        Rule("stand", "walk", {"motion": "high"}),
        Rule("walk", "walk"),
    ],
)


def test_a_genome_needs_only_a_size_and_decode():
    class Knots(Genome):
        size = 4

        def decode(self, genes):
            knots = np.sort(np.reshape(genes, (2, 2)))
            inputs = {"tilt": Partition(knots[0], ["down", "up"]), "motion": Partition(knots[1])}
            return EXPERT.replace(inputs=inputs)

    class KnotLearner(MachineLearner):
        def make_genome(self, data):
            return Knots()

    learner = KnotLearner(**SMALL).fit(X, Y)
    assert learner.machine_.rules == EXPERT.rules
    assert learner.error_ == pytest.approx(metrics.mae(Y, learner.predict_proba(X), STATES), 1e-4)
    assert learner.error_ < metrics.mae(Y, EXPERT.run(X), STATES)


def test_a_stock_loop_of_deap_scores_in_batches():
    batches = []

    class Stock(PittsburghLearner):
        def evaluate(self, run, genes):
            batches.append(len(genes))
            return super().evaluate(run, genes)

        def evolve(self, run):
            algorithms.eaSimple(run.population, run.toolbox, 0.8, 1.0, 10, verbose=False)

    learner = Stock(**SMALL).fit(X, Y)
    assert batches == [20] * 11
    assert learner.error_ < learner.logbook_[0]["min"]


def test_your_own_fitness_and_t_norm_give_what_the_built_in_ones_do():
    def error(activations, data):
        return np.abs(activations - data.targets).mean()

    own = PittsburghLearner(**SMALL, fitness=error, t_norm=lambda a, b: min(a, b)).fit(X, Y)
    usual = PittsburghLearner(**SMALL).fit(X, Y)
    assert own.machine_.rules == usual.machine_.rules
    assert own.error_ == pytest.approx(usual.error_, abs=1e-6)


def test_an_experts_machine_is_improved_and_its_frozen_parts_are_kept():
    frozen = {"frozen_rules": [0, EXPERT.rules[2]], "frozen_inputs": ["tilt"]}
    start = metrics.mae(Y, EXPERT.run(X), STATES)
    learner = PittsburghLearner(**SMALL, start_from=EXPERT, **frozen).fit(X, Y)
    machine = learner.machine_
    assert learner.logbook_[0]["min"] <= start + 1e-6
    assert learner.error_ == pytest.approx(metrics.mae(Y, machine.run(X), STATES), abs=1e-5)
    assert learner.error_ < start
    assert machine.rules[::2] == EXPERT.rules[::2]
    assert machine.inputs["tilt"] == EXPERT.inputs["tilt"]
    assert machine.inputs["motion"] != EXPERT.inputs["motion"]


def press_ctrl_c(after):
    calls = iter(range(after, -10_000, -1))

    def callback(run):
        if next(calls) == 0:
            signal.raise_signal(signal.SIGINT)

    return callback


@pytest.mark.parametrize(
    ("cls", "after"), [(PittsburghLearner, 5), (BoostingLearner, 45), (AutoLearner, 5)]
)
def test_ctrl_c_leaves_a_model_and_the_resumed_fit_ends_like_an_unbroken_one(cls, after, tmp_path):
    whole, resumed_at = [], []
    small = SMALL | ({"population_size": 5, "local_steps": 30} if cls is AutoLearner else {})
    unbroken = cls(**small, callbacks=[whole.append]).fit(X, Y)
    learner = cls(**small, checkpoint=tmp_path / "run.json", callbacks=[press_ctrl_c(after)])
    with pytest.warns(UserWarning, match="interrupted"):
        learner.fit(X, Y)
    assert learner.stop_reason_ == "interrupted" and learner.score(X, Y) > 0.3
    learner.set_params(callbacks=[resumed_at.append]).fit(X, Y)
    assert len(resumed_at) == len(whole) - after - 1
    assert (learner.machine_, learner.logbook_) == (unbroken.machine_, unbroken.logbook_)


KILLED = f"""
import os, signal, sys
from gfs.learners import PittsburghLearner
from tests import naive
def die(run):
    if run.generation == 7:
        os.kill(os.getpid(), signal.SIGKILL)
PittsburghLearner(**{SMALL}, checkpoint=sys.argv[1], callbacks=[die]).fit(*naive.recordings())
"""


def test_a_killed_process_resumes(tmp_path):
    path, root = tmp_path / "run.json", Path(__file__).parents[2]
    assert subprocess.run([sys.executable, "-c", KILLED, path], cwd=root).returncode == -9
    assert path.exists()
    resumed = PittsburghLearner(**SMALL, checkpoint=path).fit(X, Y)
    assert resumed.machine_ == PittsburghLearner(**SMALL).fit(X, Y).machine_


def test_a_checkpoint_of_another_fit_is_refused_and_kept(tmp_path):
    path = tmp_path / "run.json"
    learner = PittsburghLearner(**SMALL, checkpoint=path).fit(X, Y)
    saved = path.read_bytes()
    with pytest.raises(ModelFileError, match="'data' differs"):
        learner.fit(X[:2], Y[:2])
    with pytest.raises(ModelFileError, match="'alpha' differs"):
        learner.set_params(alpha=0.5).fit(X, Y)
    assert path.read_bytes() == saved
    path.write_bytes(saved[:99])
    with pytest.raises(ModelFileError, match="damaged"):
        learner.fit(X, Y)


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "samples/v1/checkpoint.json", tmp_path)
    generations = []
    learner = PittsburghLearner(population_size=4, generations=4, random_state=0, checkpoint=path)
    learner.set_params(callbacks=[lambda run: generations.append(run.generation)])
    learner.fit([[0.0], [1.0], [2.0], [3.0]], ["a", "a", "b", "b"])
    assert generations == [3, 4] and learner.logbook_.select("gen") == [0, 1, 2, 3, 4]


def test_mistakes_that_would_be_silent_are_refused():
    class Reordered(PittsburghLearner):
        def make_genome(self, data):
            return super().make_genome(replace(data, states=data.states[::-1]))

    class OwnEvaluate(PittsburghLearner):
        def make_toolbox(self, run):
            toolbox = super().make_toolbox(run)
            toolbox.register("evaluate", sum)
            return toolbox

    class Undecorated(PittsburghLearner):
        alpha: float = 0.5

    for cls, message in [
        (Reordered, "same order in `states`"),
        (OwnEvaluate, "toolbox.evaluate cannot be replaced"),
        (Undecorated, "Undecorated.alpha would be ignored"),
    ]:
        with pytest.raises(ParameterError, match=message):
            cls(**SMALL).fit(X, Y)


def test_a_checkpoint_knows_partial_functions_and_outlives_a_refused_fit(tmp_path):
    def error(activations, data, state):
        return activations[:, state].mean()

    weights = dict(zip(np.unique(Y[0]), np.ones(3), strict=True))
    learner = PittsburghLearner(**SMALL, checkpoint=tmp_path / "run.json", class_weight=weights)
    with pytest.raises(ParameterError, match="labels"):
        learner.set_params(labels=1).fit(X, Y)
    learner.set_params(labels=3, fitness=partial(error, state=0)).fit(X, Y)
    with pytest.raises(ModelFileError, match="'fitness' differs"):
        learner.set_params(fitness=partial(error, state=1)).fit(X, Y)
