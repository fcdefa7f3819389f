import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gfs
from gfs import FuzzyStateMachine, Partition, Rule
from gfs.errors import DataError, ParameterError
from gfs.fuzzy import Linear
from gfs.har import ActivityModel, Recording
from gfs.io import predict_table
from gfs.signals import bridged

BARE = FuzzyStateMachine(
    ["idle", "running"],
    {"speed": Partition([1, 5]), "load": Partition([0, 1])},
    [Rule(None, "idle", {"speed": "low"}), Rule(None, "running", {"speed": "high"})],
)
MOTOR = BARE.replace(
    outputs={
        "power": {"running": Linear({"speed": 2, "load": 10}, 1), "idle": 4},
        "noise": {"idle": 30, "running": 70},
    }
)
SPEEDS = np.array([[0, 0], [2, 0.5], [6, 1]])
EXPECTED = [[4, 30], [0.75 * 4 + 0.25 * 10, 40], [23, 70]]


def test_a_worked_example():
    assert MOTOR.run_outputs(SPEEDS).tolist() == EXPECTED
    assert MOTOR.run_outputs([SPEEDS, SPEEDS[:1]])[1].tolist() == EXPECTED[:1]
    assert (MOTOR.run(SPEEDS) == BARE.run(SPEEDS)).all()
    assert "WHILE running, power = 1 + 2 × speed + 10 × load" in str(MOTOR)
    assert MOTOR.used_inputs() == ("speed", "load")


def test_streaming():
    stream, whole = MOTOR.stream(), MOTOR.with_outputs().stream()
    assert np.isnan(stream.outputs).all()
    for row, expected in zip(SPEEDS, EXPECTED, strict=True):
        assert whole.step(row).tolist() == [*stream.step(row), *expected]
        assert stream.outputs.tolist() == expected


def test_files(tmp_path):
    MOTOR.save(tmp_path / "m.json")
    assert gfs.load(tmp_path / "m.json") == MOTOR == pickle.loads(pickle.dumps(MOTOR)) != BARE
    assert (BARE.format_version, MOTOR.format_version) == (1, 2)
    assert "outputs" not in BARE.to_dict()


def test_predicting_a_file_also_behind_features(tmp_path):
    (tmp_path / "d.csv").write_text("speed,load\n0,0\n2,0.5\n6,1\n")
    for model in MOTOR, bridged(MOTOR, 1):
        table = pd.concat(predict_table(model, tmp_path / "d.csv"))
        assert list(table) == ["time", "state", "idle", "running", "power", "noise"]
        assert table.state.tolist() == ["idle", "idle", "running"]
        assert table[["power", "noise"]].to_numpy().tolist() == EXPECTED


def test_fitting_finds_the_planted_outputs():
    X = list(np.random.default_rng(0).uniform(0, 6, (2, 50, 2)))
    y = [pd.DataFrame(part, columns=["power", "noise"]) for part in MOTOR.run_outputs(X)]
    y[0].iloc[:9, 0] = np.nan
    power = BARE.fit_outputs(X, y, linear=True).outputs["power"].terms
    assert power["running"].parameters == pytest.approx((1, 2, 10))
    assert power["idle"].parameters == pytest.approx((4, 0, 0), abs=1e-9)
    noise = BARE.fit_outputs(X[1], y[1].noise).outputs["noise"].terms
    assert [term.level for term in noise.values()] == pytest.approx([30, 70])


def test_a_state_that_never_occurs_gets_the_mean():
    fitted = BARE.fit_outputs([[0, 0.1], [1, 0.1], [0.5, 0.1]], [2, 4, 3], linear=True)
    assert fitted.run_outputs([[0.25, 7], [9, 7]])[:, 0] == pytest.approx([2.5, 3])


def test_what_is_refused():
    with pytest.raises(ParameterError, match="a value for each of"):
        BARE.replace(outputs={"power": {"idle": 1}})
    with pytest.raises(ParameterError, match="unknown input 'heat'"):
        BARE.replace(outputs={"power": {"idle": 1, "running": Linear({"heat": 1})}})
    with pytest.raises(ParameterError, match="no numeric outputs"):
        BARE.run_outputs(SPEEDS)
    with pytest.raises(DataError, match="has 3 rows, but its y has 2"):
        BARE.fit_outputs(SPEEDS, [1, 2])


def test_an_activity_model():
    rules = [Rule(None, "level", {"raw_x": "low"}), Rule(None, "hanging", {"raw_x": "high"})]
    outputs = {"effort": {"level": 1, "hanging": 3}}
    inputs = {"raw_x": Partition([0, 1])}
    model = ActivityModel(FuzzyStateMachine(["level", "hanging"], inputs, rules, outputs=outputs))
    rows = [[0.75, 0, 0]] * 4
    table = model.predict(Recording(rows, rate=16))
    assert table.iloc[-1, 1:].tolist() == ["hanging", 0.25, 0.75, 2.5]
    assert model.run_outputs(rows).tolist() == [[2.5]] * 4
    assert model.stream().step(rows[0]).tolist() == [0.25, 0.75]
    assert model.run(Recording(rows, rate=16)).tolist() == [[0.25, 0.75]] * 4
    assert model.run_outputs(Recording(rows, rate=16)).tolist() == [[2.5]] * 4
    assert model.with_outputs().stream().step(rows[0]).tolist() == [0.25, 0.75, 2.5]
    assert model.with_outputs().stream().feed(Recording(rows, rate=16)).equals(table)


def test_the_saved_sample():
    assert gfs.load(Path(__file__).parents[1] / "samples/v2/model_outputs.json") == MOTOR
