from itertools import groupby

import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

from gfs.errors import ParameterError
from gfs.har import FeatureBank, simulate_rehab_test


def test_a_run_follows_the_protocol_with_blended_transitions():
    for run in simulate_rehab_test(people=2, runs=2):
        phases = [label for label, _ in groupby(run.labels)]
        assert phases[::2] == ["resting", "standing", "walking", "standing", "resting"]
        assert phases[1::2] == [None] * 4
        degrees = run.degrees.to_numpy()
        np.testing.assert_allclose(degrees.sum(axis=1), 1)
        assert np.abs(np.diff(degrees, axis=0)).max() <= 1 / 16
        assert np.linalg.norm(run.acceleration, axis=1).mean() == pytest.approx(1, abs=0.1)


def test_a_run_depends_only_on_the_seed_the_person_and_its_number():
    run = simulate_rehab_test(people=2, runs=2)[3].acceleration
    np.testing.assert_array_equal(run, simulate_rehab_test(people=3, runs=3)[4].acceleration)
    other = simulate_rehab_test(people=2, runs=2, random_state=1)[3].acceleration
    assert not np.allclose(run[:100], other[:100])


def test_both_wrists_live_through_the_same_run():
    left, right = (simulate_rehab_test(1, 1, wrist)[0] for wrist in ("left", "right"))
    assert left.degrees.equals(right.degrees)
    walking = left.labels == "walking"
    swings = [np.diff(run.acceleration[walking, 1]) for run in (left, right)]
    assert 0.5 < np.corrcoef(swings)[0, 1] < 0.99  # opposed arms, on mirrored axes


def test_states_are_learnable_but_not_trivially():
    runs = simulate_rehab_test()
    tables = FeatureBank(["raw_x", "rms_raw_x", "amount_of_movement"]).transform(runs)

    def crisp(part):
        labels = np.concatenate([run.labels for run in runs[part]])
        return np.vstack(tables[part])[labels.astype(bool)], labels[labels.astype(bool)]

    tree = DecisionTreeClassifier(max_leaf_nodes=8, random_state=0).fit(*crisp(np.s_[::2]))
    assert 0.85 < tree.score(*crisp(np.s_[1::2])) < 0.97


@pytest.mark.parametrize(
    "settings", [{"people": 0}, {"runs": 1.5}, {"wrist": "both"}, {"rate": 0}, {"random_state": -1}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ParameterError, match=next(iter(settings))):
        simulate_rehab_test(**settings)
