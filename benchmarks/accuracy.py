"""Held-out accuracy of the machine learners and of black boxes on the sequence tasks."""

import functools
import warnings

import joblib
import numpy as np
import pandas as pd
from sklearn.feature_selection import f_classif

from benchmarks import black_boxes, folds
from benchmarks.tasks import load_task
from gfs import datasets, metrics
from gfs.har._training import default_features
from gfs.learners import AutoLearner, BoostingLearner, PittsburghLearner, TrainingData

LEARNERS = {"pittsburgh": PittsburghLearner, "boosting": BoostingLearner, "auto": AutoLearner}
METHODS = [*LEARNERS, "tree", "forest", "hmm"]


class UnselectedAuto(AutoLearner):
    """Takes the inputs that score best one by one, in place of the forward selection."""

    def learn(self, data, search):
        with warnings.catch_warnings(action="ignore"):  # constant columns score NaN
            scores = np.nan_to_num(f_classif(*black_boxes.crisp_rows(data))[0])
        return super().learn(data.select(np.argsort(-scores)[: self.max_inputs]), search)


class StatelessAuto(AutoLearner):
    """Only rules from any state, so the machine has no memory."""

    def allowed_transitions(self, states):
        allowed = super().allowed_transitions(states)
        allowed[:-1] = False
        return allowed


ABLATIONS = {
    "inputs by F-test": UnselectedAuto,
    "one window length": AutoLearner,
    "no memory": StatelessAuto,
    "no input noise": functools.partial(AutoLearner, noise=0),
    "no perturbation": functools.partial(AutoLearner, perturbation=0),
    "no complexity penalty": functools.partial(AutoLearner, complexity_penalty=0),
    "no crossover": functools.partial(AutoLearner, crossover_rate=0),
    "no local search": functools.partial(AutoLearner, local_steps=1),
}


def load(name, data_dir):
    """A task's feature tables, targets, splits, states and rows per second."""
    if name == "occupancy":
        parts = datasets.load_occupancy(data_dir / "occupancy")
        X, y = zip(*parts.values(), strict=True)
        return list(X), list(y), [([0], [1, 2])], ("empty", "occupied"), 1 / 60
    task = load_task(name, data_dir)
    X, y = folds.tables(task, range(len(task.recordings)), default_features(AutoLearner()))
    return X, y, task.splits, task.states, 16


def fit(method, X, y, states, seed, settings):
    """The fitted model and its size."""
    if method in LEARNERS | ABLATIONS:
        learner = (LEARNERS | ABLATIONS)[method](states=states, random_state=seed, **settings)
        columns = [name for name in default_features(learner) if name in X[0]] or list(X[0])
        if method == "one window length":
            columns = [name for name in columns if not name.rpartition("_w")[2].isdigit()]
        machine = learner.fit([table[columns] for table in X], y).machine_
        return machine, {"inputs": len(machine.inputs), "rules": len(machine.rules)}
    data = TrainingData.from_recordings(X, y, states)
    if method == "hmm":
        model = black_boxes.GaussianHMM(data)
    else:
        model = black_boxes.Trees(data, seed, forest=method == "forest")
    return model, model.size


def one_split(method, train, test, states, rate, seeds, settings):
    rows = []
    for seed in range(1 if method == "hmm" else seeds):  # the HMM draws nothing at random
        model, size = fit(method, *train, states, seed, settings)
        outputs = {method: [model.run(table) for table in test[0]]}
        if method == "forest":
            outputs["forest, smoothed"] = list(map(black_boxes.smooth, outputs[method]))
        for name, activations in outputs.items():
            scored = test[1], activations, states
            rows.append(
                {
                    "method": name,
                    "seed": seed,
                    "accuracy": metrics.accuracy(*scored),
                    "balanced": metrics.balanced_accuracy(*scored),
                    "mae": metrics.mae(*scored),
                    "spurious changes / min": metrics.spurious_changes(*scored, rate=rate),
                    **size,
                }
            )
    return rows


def measure(name, methods, options):
    """For each method, the median over seeds of the mean over the task's splits."""
    prepared = functools.cache(lambda: load(name, options.data))
    seeds, settings = (1, {"generations": 1}) if options.quick else (options.seeds, {})

    def run(method):
        X, y, splits, states, rate = prepared()
        calls = []
        for split in splits[: 1 if options.quick else None]:
            sides = [([X[k] for k in side], [y[k] for k in side]) for side in split]
            calls.append(joblib.delayed(one_split)(method, *sides, states, rate, seeds, settings))
        return [row for rows in joblib.Parallel(options.jobs)(calls) for row in rows]

    rows, size = [], "quick" if options.quick else seeds
    for method in methods:
        path = options.output / "accuracy" / f"{name}-{method}-{size}.json"
        rows += folds.kept(path, options.resume, functools.partial(run, method))
    by_seed = pd.DataFrame(rows).groupby(["method", "seed"], sort=False).mean()
    by_method = by_seed.groupby("method", sort=False)
    table = by_method.median()
    table.insert(1, "spread", by_method["accuracy"].max() - by_method["accuracy"].min())
    return table.reset_index()
