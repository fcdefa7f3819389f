import numpy as np
import pytest
from sklearn.base import clone

from gfs import metrics
from gfs.learners import ParetoLearner
from tests.planted import planted_recordings

X, Y = planted_recordings(columns=3, planted=(0, 1, 2), recordings=2)
SMALL = ParetoLearner(population_size=22, generations=8, random_state=0)


def assert_sound(learner):
    front = learner.front_
    assert front.columns.tolist() == ["error", "conditions", "rules", "machine"]
    assert (np.diff(front.error) < 0).all()
    assert (np.diff(front.conditions) > 0).all()
    assert front.machine.iloc[-1] == learner.machine_
    for error, conditions, rules, machine in front.itertuples(index=False):
        activations = [machine.run(table) for table in X]
        assert error == pytest.approx(metrics.mae(Y, activations, machine.states), abs=1e-4)
        assert conditions == sum(len(rule.conditions) for rule in machine.rules)
        assert rules == len(machine.rules)


def test_the_front_runs_from_trivial_to_accurate():
    learner = ParetoLearner(population_size=60, generations=80, random_state=0).fit(X, Y)
    assert_sound(learner)
    assert len(learner.front_) >= 5
    assert learner.front_.conditions[0] == 0
    assert learner.front_.rules.min() < 4
    assert learner.score(X, Y) > 0.9


@pytest.mark.parametrize("settings", [{"t_conorm": "max"}, {"inference": "single_winner"}])
def test_other_operators(settings):
    assert_sound(clone(SMALL).set_params(**settings).fit(X, Y))


def test_frozen_rules_stay_on():
    start = clone(SMALL).fit(X, Y).machine_
    learner = clone(SMALL).set_params(start_from=start, frozen_rules=[0]).fit(X, Y)
    assert all(machine.rules[0] == start.rules[0] for machine in learner.front_.machine)


@pytest.mark.parametrize("stop", [0, 3])
def test_a_stopped_fit_has_a_front_and_resumes_exactly(tmp_path, stop):
    learner = clone(SMALL).set_params(checkpoint=tmp_path / "front.json")
    assert_sound(learner.set_params(callbacks=[lambda run: run.generation == stop]).fit(X, Y))
    resumed, whole = learner.set_params(callbacks=None).fit(X, Y), clone(SMALL).fit(X, Y)
    assert resumed.front_.to_numpy().tolist() == whole.front_.to_numpy().tolist()
    assert list(resumed.logbook_) == list(whole.logbook_)
