from types import SimpleNamespace

import pandas as pd
import pytest

from gfs import FuzzyStateMachine, Partition, Rule
from gfs.cli import main
from gfs.har import ActivityModel, simulate_rehab_test


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def gfs(capsys):
    """Run a command line, which must exit with `code`."""

    def run(line, *more, code=0):
        with pytest.raises(SystemExit) as ended:
            main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert ended.value.code == code, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def refused(gfs, folder):
    """Run a command line that must fail in one line and touch no file; return the line."""

    def run(line, *more):
        before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        said = gfs(line, *more, code=1)
        assert {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()} == before
        assert said.out == "" and len(said.err.splitlines()) == 1
        return said.err

    return run


@pytest.fixture
def write():
    """Save a recording in the plain format, and return its table."""

    def save(recording, path):
        table = pd.DataFrame(recording.acceleration, columns=list("xyz")).round(5)
        table.insert(0, "time", recording.time)
        table["label"] = recording.labels
        table.to_csv(path, index=False)
        return table

    return save


@pytest.fixture
def run(write):
    """run.csv, a simulated labelled run; and model.json, a small activity model."""
    rules = [Rule(None, "resting", {"raw_x": "low"}), Rule(None, "=up", {"raw_x": "high"})]
    machine = FuzzyStateMachine(["resting", "=up"], {"raw_x": Partition([0.4, 0.8])}, rules)
    ActivityModel(machine).save("model.json")
    return write(simulate_rehab_test(people=1, runs=1)[0], "run.csv")
