import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gfs import FuzzyStateMachine, Partition, Rule
from gfs.errors import DataError, ParameterError
from tests import naive

RULES = [
    Rule("resting", "resting", {"sma": ["low"]}),
    Rule("resting", "walking", {"sma": ["medium", "high"]}),
    Rule("walking", "walking", {"sma": ["high"], "tilt": ["high"]}),
]
INPUTS = {"sma": Partition([0, 4, 6, 10]), "tilt": Partition([0, 1])}
MACHINE = FuzzyStateMachine(["resting", "walking"], INPUTS, RULES)


def rows_for(machine, seed, count=30):
    return np.random.default_rng(seed).uniform(-0.1, 1.1, (count, len(machine.inputs)))


def test_a_worked_example():
    # Row 0: the rules fire 0.5, 0.25 and 0. Row 1: 0, 2/3 and min(1/3, 0.5, 0.25).
    X = [[1, 0], [8, 0.25]]
    np.testing.assert_allclose(MACHINE.run(X), [[2 / 3, 1 / 3], [0, 1]])
    assert MACHINE.explain(X, 0) == [(RULES[0], 0.5), (RULES[1], 0.25)]
    assert MACHINE.explain(X, -1) == [(RULES[1], pytest.approx(2 / 3)), (RULES[2], 0.25)]
    assert MACHINE.predict(X).tolist() == ["resting", "walking"]
    assert str(MACHINE).splitlines()[1] == "IF resting AND sma is medium or high THEN walking"
    assert "sma: low up to 0, medium 4 to 6, high from 10" in MACHINE.summary()


@given(naive.machines(), st.integers(0, 99), st.integers(1, 29))
def test_batch_stream_and_the_naive_twin_agree(machine, seed, cut):
    X = rows_for(machine, seed)
    activations = machine.run(X)
    np.testing.assert_allclose(activations, naive.run(machine, X), atol=1e-7)
    assert ((activations >= 0) & (activations <= 1)).all()
    np.testing.assert_allclose(activations.sum(axis=1), 1, atol=1e-5)
    stream = machine.stream()
    assert np.array_equal([*map(stream.step, X[:cut]), *stream.feed(X[cut:])], activations)
    assert np.array_equal(machine.run(X[:cut]), activations[:cut]), "it looked ahead"


@given(naive.machines(), st.randoms())
def test_the_order_of_the_rules_changes_nothing(machine, random):
    shuffled = machine.replace(rules=random.sample(machine.rules, len(machine.rules)))
    X = rows_for(machine, 0)
    assert np.array_equal(shuffled.run(X), machine.run(X))


def test_your_own_operators_are_used():
    own = naive.random_machine(
        np.random.default_rng(1), t_norm=lambda a, b: a * b, t_conorm=lambda a, b: max(a, b)
    )
    X = rows_for(own, 0)
    np.testing.assert_allclose(own.run(X), own.replace(t_norm="product", t_conorm="max").run(X))


@pytest.mark.parametrize("inference", ["weighted", "single_winner"])
def test_the_state_is_kept_when_no_rule_fires(inference):
    machine = MACHINE.replace(initial="walking", inference=inference)
    assert machine.run([[0, 0], [5, 1]]).tolist() == [[0, 1], [0, 1]]
    assert machine.explain([[0, 0]], 0) == []


def test_a_vanishing_activation_does_not_come_back():
    machine = MACHINE.replace(initial=[1e-7, 1 - 1e-7])
    assert machine.predict([[0, 0]]).tolist() == ["walking"]


def test_columns_are_matched_by_name():
    X = np.array([[1, 0], [8, 0.25]])
    frame = pd.DataFrame({"note": ["a", "b"], "tilt": X[:, 1], "sma": X[:, 0]})
    assert np.array_equal(MACHINE.run([frame, X])[0], MACHINE.run(X))
    for sample in (frame.iloc[0], {"tilt": 0, "sma": 1}, frame.iloc[:1]):
        assert np.array_equal(MACHINE.stream().step(sample), MACHINE.run(X)[0])


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([np.ones((2, 2)), np.array([[1, 1], [1, np.nan]])], "recording 1, row 1, column 'tilt'"),
        ([[np.inf, 0]], "row 0, column 'sma' is infinite"),
        (np.ones((2, 3)), "3 columns, but 2 are expected"),
        (pd.DataFrame({"sma": [1], "tlit": [1]}), "no column 'tilt'"),
        (pd.DataFrame([[1, 2, 3]], columns=["sma", "sma", "tilt"]), "more than one column"),
        (pd.DataFrame({"sma": [1, "x"], "tilt": 1}), "row 1, column 'sma': 'x' is not a number"),
        (pd.DataFrame({"sma": pd.to_datetime(["2020"]), "tilt": 1}), "dates"),
        (np.empty((0, 2)), "is empty"),
        ([], "is empty"),
        ([[1, 2], [3]], "differ in length"),
        (None, "must be a table"),
    ],
)
def test_bad_data_is_refused_with_its_place(X, message):
    with pytest.raises(DataError, match=message):
        MACHINE.run(X)


def test_a_refused_sample_leaves_the_stream_as_it_was():
    stream = MACHINE.stream()
    before = stream.step([1, 0])
    with pytest.raises(DataError, match="row 2, column 'sma' is NaN"):
        stream.feed([[8, 1], [np.nan, 0]])
    assert np.array_equal(stream.activations, before) and stream.state == "resting"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules": [Rule("resting", "flying")]}, "rule 0: unknown state 'flying'"),
        ({"rules": [Rule("resting", "resting", {"speed": "low"})]}, "unknown input 'speed'"),
        ({"rules": [Rule("resting", "resting", {"tilt": "medium"})]}, "no label 'medium'"),
        ({"initial": "flying"}, "unknown state 'flying'"),
        ({"initial": [0.5, 0.6]}, "sum to 1"),
        ({"inference": "single_winner"}, "must name one state"),
        ({"threshold": 1}, "single_winner inference only"),
        ({"states": ["resting", "resting"]}, "twice"),
        ({"inputs": {"sma": [0, 1]}}, "to a Partition"),
    ],
)
def test_bad_definitions_are_refused(changes, message):
    with pytest.raises(ParameterError, match=message):
        MACHINE.replace(**changes)


def test_a_machine_is_an_immutable_value():
    with pytest.raises(AttributeError, match="cannot be changed"):
        MACHINE.rules = ()
    with pytest.raises(AttributeError, match="cannot be changed"):
        del MACHINE.rules
    with pytest.raises(TypeError):
        MACHINE.rules[0].conditions["sma"] = ("high",)
    assert {pickle.loads(pickle.dumps(MACHINE))} == {MACHINE} != {MACHINE.replace(t_norm="product")}


def test_names_stay_text_in_a_notebook():
    machine = FuzzyStateMachine(["<b>&"], INPUTS, [Rule(None, "<b>&")])
    assert "THEN &lt;b&gt;&amp;" in machine._repr_html_()
