"""Your own fitness: a machine that is charged for flickering, on simulated bracelets."""

import numpy as np

from gfs import metrics
from gfs.har import FeatureBank, simulate_rehab_test
from gfs.learners import PittsburghLearner


def steady_error(activations, data):
    """The share of wrong rows, plus five rows for each change of state."""
    states = activations.argmax(axis=1)
    wrong = (states != data.labels)[data.labels >= 0].mean()
    return wrong + 5 * np.mean(states[1:] != states[:-1])


runs = simulate_rehab_test(people=1, runs=6)
X = FeatureBank(["raw_x", "rms_raw_x", "amount_of_movement"]).transform(runs)
y = [run.target for run in runs]
for name, fitness in {"MAE": None, "steady": steady_error}.items():
    learner = PittsburghLearner(fitness=fitness, generations=60, random_state=0).fit(X[:3], y[:3])
    held_out = y[3:], learner.predict_proba(X[3:]), learner.classes_
    accuracy, changes = metrics.accuracy(*held_out), metrics.spurious_changes(*held_out, rate=16)
    print(f"{name}: accuracy {accuracy:.3f}, {changes:.1f} spurious changes a minute (simulated)")
