"""Recordings of noise in which three columns each mark one state."""

import numpy as np
import pandas as pd


def planted_recordings(columns=8, planted=(1, 4, 6), recordings=4):
    rng = np.random.default_rng(0)
    X, y = [], []
    for _ in range(recordings):
        states = np.concatenate([rng.permutation(3) for _ in range(5)]).repeat(10)
        values = rng.normal(size=(len(states), columns))
        values[:, list(planted)] += 3 * np.eye(3)[states]
        X.append(pd.DataFrame(values).add_prefix("f"))
        y.append(np.array(["sit", "stand", "walk"])[states])
    return X, y
