import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import entropy
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import mutual_info_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale

from gfs.errors import DataError, ParameterError
from gfs.learners import PittsburghLearner
from gfs.selection import FiveByTwoSplit, ICCFilter, PCAVote, TrainOnOneSplit
from tests.planted import planted_recordings


@pytest.fixture(scope="module")
def data():
    return planted_recordings(columns=100, planted=(17, 42, 83))


@pytest.mark.parametrize("binning", ["uniform", "quantile"])
def test_scores_match_scikit_learn(data, binning):
    X, y = pd.concat(data[0]).iloc[:, 15:19], np.concatenate(data[1])
    cut = pd.cut if binning == "uniform" else pd.qcut
    codes = [cut(X[name], 10, labels=False) for name in X]
    shared = np.array([mutual_info_score(column, y) for column in codes])
    joint = [entropy(pd.crosstab(column.to_numpy(), y).to_numpy().ravel()) for column in codes]
    assert ICCFilter(binning=binning).fit(X, y).scores_ == pytest.approx(shared / joint)
    bits = ICCFilter(binning=binning, measure="mi").fit(X, y).scores_
    assert bits == pytest.approx(shared / np.log(2))


@pytest.mark.parametrize("measure", ["icc", "mi"])
@pytest.mark.parametrize("scheme", ["pooled", "5x2", "per_recording"])
def test_planted_features_are_found(data, scheme, measure):
    chosen = ICCFilter(3, scheme=scheme, measure=measure, random_state=0).fit(*data)
    assert chosen.get_feature_names_out().tolist() == ["f17", "f42", "f83"]


def test_parts_are_united_and_those_with_one_state_have_no_say():
    step, flat = [0, 0, 1, 1], [0, 1, 0, 1]
    X = [np.c_[flat, step, flat], np.c_[flat, flat, step], np.c_[step, flat, flat]]
    chosen = ICCFilter(1, scheme="per_recording").fit(X, [step, step, [0] * 4])
    assert chosen.get_support(indices=True).tolist() == [1, 2]
    assert chosen.scores_ == pytest.approx([0, 0.5, 0.5])


def test_degrees_count_in_proportion_and_unlabelled_rows_not_at_all():
    degrees = [[1, 0], [0.5, 0.5], [0, 1], [np.nan, np.nan]]
    soft = ICCFilter().fit([[0], [1], [2], [99]], np.array(degrees))
    crisp = ICCFilter().fit([[0], [0], [1], [1], [2], [2], [-5]], [*"aaabbb", None])
    assert soft.scores_ == pytest.approx(crisp.scores_)


@pytest.mark.parametrize("rare", [-1, 1])
def test_quantile_bins_separate_a_rare_value_from_a_common_one(rare):
    x = np.r_[np.zeros(97), [rare] * 3]
    assert ICCFilter(binning="quantile").fit(x[:, None], x).scores_ == pytest.approx([1])


def test_correlated_copies_can_be_passed_over(data):
    X = [table.assign(copy=-3 * table.f17, still=1.0) for table in data[0]]
    assert {"f17", "copy"} < set(ICCFilter(4).fit(X, data[1]).get_feature_names_out())
    chosen = ICCFilter(4, max_correlation=0.9).fit(X, data[1])
    assert len({"f17", "copy"} & set(chosen.get_feature_names_out())) == 1
    assert chosen.support_.sum() == 4
    assert chosen.scores_[-1] == pytest.approx(0)


def test_pca_vote_matches_a_worked_example():
    # Two copies and an independent column: components (1, 1, 0)/√2 and (0, 0, 1) explain 2/3 and
    # 1/3, and have the ranks 1 and 1/2. The constant column gets no vote.
    X = [[1, 2, 1, 7], [1, 2, -1, 7], [-1, -2, 1, 7], [-1, -2, -1, 7]]
    twin = 2 / 3 / np.sqrt(2)
    assert PCAVote().fit(X).scores_ == pytest.approx([twin, twin, 1 / 6, 0])
    assert PCAVote(voting="rank").fit(X).scores_ == pytest.approx([1, 1, 0.5, 0])
    assert PCAVote(2).fit(X).get_support(indices=True).tolist() == [0, 1]


def test_pca_vote_weighs_the_recordings_and_the_pool_equally():
    def ballot(table):
        pca = PCA(0.95).fit(scale(table))
        ranks = 1 - np.arange(pca.n_components_) / pca.n_components_
        return (ranks * pca.explained_variance_ratio_) @ np.abs(pca.components_)

    rng = np.random.default_rng(0)
    X = [rng.normal(size=(rows, 6)) @ rng.normal(size=(6, 6)) for rows in (30, 50, 80)]
    expected = (ballot(np.concatenate(X)) + np.mean([ballot(one) for one in X], axis=0)) / 2
    assert PCAVote().fit(X).scores_ == pytest.approx(expected)


@pytest.mark.parametrize("selector", [ICCFilter(3), PCAVote(3)])
def test_output_has_the_form_of_the_input(data, selector):
    X, y = data
    with pytest.raises(NotFittedError):
        selector.transform(X)
    fitted = pickle.loads(pickle.dumps(clone(selector).fit(X, y)))
    names = fitted.get_feature_names_out().tolist()
    assert [table.columns.tolist() for table in fitted.transform(X)] == [names] * len(X)
    assert fitted.transform(X[0].iloc[:, ::-1]).equals(X[0][names])
    assert np.array_equal(fitted.transform(X[0].to_numpy()), X[0][names])
    with pytest.raises(DataError, match=f"no column '{names[0]}'"):
        fitted.transform(X[0].drop(columns=names[0]))


def test_filters_work_in_pipelines(data):
    X, y = data
    learner = PittsburghLearner(generations=30, random_state=0)
    scores = cross_val_score(make_pipeline(ICCFilter(3), learner), X, y, cv=2)
    assert scores.min() > 0.85
    table = make_pipeline(ICCFilter(3, scheme="5x2", random_state=0), LogisticRegression())
    assert table.set_output(transform="pandas").fit(X[0], y[0]).score(X[1], y[1]) > 0.9


@pytest.mark.parametrize(
    ("selector", "X", "y", "error", "message"),
    [
        (ICCFilter(0), [[0], [1]], [0, 1], ParameterError, "k must"),
        (ICCFilter(scheme="all"), [[0], [1]], [0, 1], ParameterError, "scheme"),
        (PCAVote(voting="x"), [[0], [1]], None, ParameterError, "voting"),
        (ICCFilter(), [[0], [np.nan]], [0, 1], DataError, "row 1, column 'x0' is NaN"),
        (ICCFilter(), [[0], [1]], [1, 1], DataError, "fewer than two states"),
        (ICCFilter(), [[0], [1]], [None, None], DataError, "no row is labelled"),
        (ICCFilter(), [[0], [1]], [0], DataError, "2 rows"),
        (PCAVote(), [[1], [1]], None, DataError, "constant"),
    ],
)
def test_bad_input_is_named(selector, X, y, error, message):
    with pytest.raises(error, match=message):
        selector.fit(X, y)


def test_five_by_two_swaps_halves_and_keeps_runs_whole():
    runs = np.array([0, 0, 1, 2, 2, 2, 3, 4, 5])
    splits = [(set(runs[a]), set(runs[b])) for a, b in FiveByTwoSplit(0).split(runs, None, runs)]
    assert len(splits) == FiveByTwoSplit().get_n_splits() == 10
    assert all(len(a) == len(b) == 3 and not a & b for a, b in splits)
    assert [pair[::-1] for pair in splits[::2]] == splits[1::2]
    assert len({frozenset(a) for a, _ in splits}) > 2


def test_train_on_one_run():
    splitter, groups = TrainOnOneSplit(), ["b", "b", "a"]
    splits = [(a.tolist(), b.tolist()) for a, b in splitter.split(range(3), groups=groups)]
    assert splits == [([0, 1], [2]), ([2], [0, 1])]
    assert splitter.get_n_splits(groups=groups) == 2
    with pytest.raises(DataError, match="at least two"):
        list(splitter.split(range(2), groups=["a", "a"]))
