"""A rule base's inference written as plainly as possible, and random tables to try it on."""

import numpy as np
import pandas as pd

from gfs import FuzzyRuleBase, Partition, Rule
from gfs.fuzzy import Categories
from tests.naive import AND, OR, membership


def antecedent(model, rule, row):
    both, either = AND.get(model.t_norm, model.t_norm), OR[model.t_conorm]
    joint = 1.0
    for name, labels in rule.conditions.items():
        x, kind, degree = row[name], model.inputs[name], 0.0
        if pd.isna(x):
            degree = model.missing
        elif isinstance(kind, Categories):
            degree = float(x in labels)
        else:
            for label in labels:
                degree = either(degree, membership(kind, label, x))
        joint = both(joint, degree)
    return joint


def scores(model, X):
    gather = sum if model.inference == "additive" else max
    return np.array(
        [
            [
                gather(
                    [0.0]
                    + [r.weight * antecedent(model, r, row) for r in model.rules if r.target == c]
                )
                for c in model.classes
            ]
            for row in X.to_dict("records")
        ]
    )


def random_table(rng, rows=40):
    """Three numeric columns in very different units and one of text, all with holes."""
    X = pd.DataFrame(rng.random((rows, 3)) * [1, 1e-9, 50] + [0, 0, 1e9], columns=["a", "b", "c"])
    X["colour"] = rng.choice(["red", "green", "blue", "grey"], rows)
    return X.mask(rng.random(X.shape) < 0.1)


def random_rule_base(rng, X, rules=6, **settings):
    inputs = {
        name: Partition(np.sort(rng.uniform(X[name].min(), X[name].max(), 2 * rng.integers(1, 5))))
        for name in "abc"
    } | {"colour": Categories(["red", "green", "blue"])}
    made = [
        Rule(
            None,
            rng.choice(["x", "y", "z"]),
            {
                name: [label for label in kind.labels if rng.random() < 0.5]
                for name, kind in inputs.items()
                if rng.random() < 0.5
            },
            rng.uniform(0.1, 2),
        )
        for _ in range(rules)
    ]
    return FuzzyRuleBase(["x", "y", "z"], inputs, made, **{"missing": 0.0} | settings)
