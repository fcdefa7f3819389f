import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as reference

from gfs import metrics
from gfs.errors import DataError

STATES = ["a", "b", "c"]


def test_scores_match_scikit_learn():
    rng = np.random.default_rng(0)
    codes, activations = rng.choice(3, 200, p=[0.6, 0.3, 0.1]), rng.dirichlet([1, 1, 1], 200)
    y, guess = np.array(STATES)[codes], activations.argmax(axis=1)
    arguments = [y[:50], y[50:]], [activations[:50], activations[50:]], STATES
    assert metrics.accuracy(*arguments) == reference.accuracy_score(codes, guess)
    balanced = reference.balanced_accuracy_score(codes, guess)
    assert metrics.balanced_accuracy(*arguments) == pytest.approx(balanced)
    matrix = reference.confusion_matrix(codes, guess)
    assert np.array_equal(metrics.confusion_matrix(*arguments), matrix)
    errors = reference.mean_absolute_error(np.eye(3)[codes], activations, multioutput="raw_values")
    np.testing.assert_allclose(metrics.mae(*arguments, per_state=True), errors)


def test_transitions_count_apart_and_unlabelled_rows_not_at_all():
    y = pd.DataFrame({"b": [0, 0.3, 1, np.nan], "a": [1, 0.7, 0, np.nan]})
    arguments = y, np.eye(2)[[0, 1, 1, 0]], ["a", "b"]
    assert metrics.accuracy(*arguments) == 1
    assert metrics.mae(*arguments) == pytest.approx(0.7 / 3)
    assert metrics.confusion_matrix(*arguments).loc["(transition)"].tolist() == [0, 1]


def test_spurious_changes_are_those_beyond_the_labels():
    y = ["a", "a", "a", "b", "b", "b", None, "a", "a", "b", "b"]
    activations = np.eye(3)[[0, 2, 0, 0, 1, 1, 2, 0, 0, 0, 0]]
    assert metrics.spurious_changes(y, activations, STATES, rate=1) == 2 * 60 / 10


def test_nothing_to_score_is_an_error():
    with pytest.raises(DataError, match="no row is labelled"):
        metrics.mae([None], [[1, 0, 0]], STATES)
