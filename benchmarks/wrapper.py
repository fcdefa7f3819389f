"""Two-stage feature selection: planted features, accuracy on the tasks, and speed.

python -m benchmarks.wrapper --data DATA
python -m benchmarks.wrapper --speed
"""

import argparse
import functools

import numpy as np
import pandas as pd
from sklearn.base import clone

from benchmarks import baseline, report
from benchmarks.folds import kept, scores, tables
from benchmarks.tasks import load_task
from gfs.datasets import Task
from gfs.har._training import default_features
from gfs.learners import PittsburghLearner, SSGAWrapper
from gfs.selection import ICCFilter

PLANTED = ("x17", "x42", "x83")
TINY = {
    "estimator": PittsburghLearner(population_size=10, generations=2),
    "population_size": 4,
    "generations": 1,
}


def recipe(seed: int) -> SSGAWrapper:
    """What `gfs har fit --learner ssga` fits to the feature bank."""
    return SSGAWrapper(prefilter=ICCFilter(max_correlation=0.9), patience=3, random_state=seed)


def planted_data(rows: int, states: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A hundred columns of noise, three of which are raised in one state each.

    With four states all three are needed. With three, any two of them tell the states apart.
    """
    rng = np.random.default_rng(seed)
    y = np.concatenate([rng.permutation(states) for _ in range(rows // (20 * states))]).repeat(20)
    X = rng.normal(size=(len(y), 100))
    X[:, [int(name[1:]) for name in PLANTED]] += 2.5 * np.eye(states, 3)[y]
    return X, y


def planted(states: int, patience: int | None, seed: int, settings: dict) -> dict:
    X, y = planted_data(1200, states, seed)
    best = ICCFilter(k=3).fit(X, y).get_feature_names_out()
    wrapper = recipe(seed).set_params(patience=patience, **settings).fit(X, y)
    return {
        "states": states,
        "patience": patience or "none",
        "seed": seed,
        "found by ICC": len({*best} & {*PLANTED}),
        "found by the wrapper": len({*wrapper.selected_} & {*PLANTED}),
        "subsets": len(wrapper.subsets_),
    }


def held_out(task: Task, fold: int, wrapper: SSGAWrapper) -> dict:
    """Select and fit on the training side of one split, and score on the other."""
    train, test = task.splits[fold]
    wrapper.fit(*tables(task, train, default_features(wrapper)))
    found = scores(wrapper.machine_, *tables(task, test, wrapper.selected_))
    return found | {"subsets": len(wrapper.subsets_), "features": wrapper.selected_}


def accuracy(name: str, options: argparse.Namespace, settings: dict) -> dict:
    task, rows = load_task(name, options.data), []
    for seed in range(options.seeds):
        for fold in range(1 if options.quick else len(task.splits)):
            wrapper = recipe(seed).set_params(n_jobs=options.jobs, **settings)
            work = functools.partial(held_out, task, fold, wrapper)
            path = options.folds / f"{name}-seed{seed}-fold{fold}.json"
            rows.append({"seed": seed} | kept(path, options.resume, work))
    means = pd.DataFrame(rows).groupby("seed").mean(numeric_only=True)
    spread = {"least accuracy": means.accuracy.min(), "most accuracy": means.accuracy.max()}
    return {"task": name, "seeds": options.seeds, **means.median(), **spread}


def speed(quick: bool) -> dict:
    """The papers' whole budget, with no elite and no early stop, against one baseline fit."""
    rows, generations = (600, 2) if quick else (9600, 300)
    X, y = planted_data(rows, 3, 0)
    X = (X - X.min(axis=0)) / np.ptp(X, axis=0)
    wrapper = SSGAWrapper(
        PittsburghLearner.preset("relaxed", states=[0, 1, 2], patience=None, target_error=None),
        final_estimator=PittsburghLearner.preset(
            "wGFFSM", states=[0, 1, 2], generations=generations, patience=None
        ),
        generations=0 if quick else 29,
        elite=0,
        max_rows=None,
        random_state=0,
    )
    three = np.ascontiguousarray(X[:, [int(name[1:]) for name in PLANTED]])
    baseline.stock_fit(three, y, 1)  # both sides compile before the clock starts
    clone(wrapper).set_params(population_size=2, generations=0).fit(X[:600], y[:600])
    stock = report.seconds(lambda: baseline.stock_fit(three, y, generations))
    ours = report.seconds(lambda: wrapper.fit(X, y))
    pair = clone(wrapper).set_params(n_jobs=2)
    parallel = report.seconds(lambda: pair.fit(X, y))
    return {
        "rows": rows,
        "subsets": len(wrapper.subsets_),
        "planted found": len({*wrapper.selected_} & {*PLANTED}),
        "baseline fit, s": stock,
        "wrapper, s": ours,
        "in baseline fits": ours / stock,
        "two processes, s": parallel,
        "same answer": pair.machine_ == wrapper.machine_ and pair.subsets_.equals(wrapper.subsets_),
    }


def measure(quick: bool) -> dict[str, pd.DataFrame]:
    """The time of the papers' budget, and whether that budget finds the planted features."""
    found = [planted(4, None, seed, TINY if quick else {}) for seed in range(1 if quick else 5)]
    return {
        "The wrapper at the papers' budget (simulated data)": pd.DataFrame([speed(quick)]),
        "Three planted features among a hundred (simulated data)": pd.DataFrame(found),
    }


def main(arguments: list[str] | None = None) -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--speed", action="store_true", help="time the papers' budget instead")
    parser.add_argument("--tasks", nargs="+", help='task names, or "planted"')
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int, help="processes that score subsets")
    parser.add_argument("--second-chances", type=int, default=SSGAWrapper.second_chances)
    parser.add_argument("--resume", action="store_true", help="keep the folds already in --output")
    options = parser.parse_args(arguments)
    if options.speed:
        report.publish("wrapper-speed", measure(options.quick), options.output)
        return
    settings, options.seeds = (TINY, 1) if options.quick else ({}, options.seeds)
    settings = settings | {"second_chances": options.second_chances}
    options.folds = options.output / ("wrapper-quick" if options.quick else "wrapper")
    names = options.tasks or ["planted", *(["forth", "geotec3"] if options.data else ["simulated"])]
    results = {}
    if "planted" in names:
        rows = [
            kept(
                options.folds / f"planted{states}-{patience}-seed{seed}.json",
                options.resume,
                functools.partial(
                    planted, states, patience, seed, settings | {"n_jobs": options.jobs}
                ),
            )
            for states, patience in ([(3, 3)] if options.quick else [(4, None), (4, 3), (3, 3)])
            for seed in range(options.seeds)
        ]
        results["Three planted features among a hundred (simulated data)"] = pd.DataFrame(rows)
    if rows := [accuracy(name, options, settings) for name in names if name != "planted"]:
        results["Held-out scores with selection inside the fold, median seed"] = pd.DataFrame(rows)
    report.publish("wrapper", results, options.output)


if __name__ == "__main__":
    main()
