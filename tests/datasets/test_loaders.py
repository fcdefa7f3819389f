import gzip
import shutil

import numpy as np
import pytest

from gfs import datasets
from gfs.errors import DataError, ParameterError
from gfs.har import resample
from tests.sample_files import G, csv, save


def write_forth(folder, person=1, codes=(1,) * 100, first=0.0):
    """A ramp on x, stamped in milliseconds with five significant digits."""
    rows = np.arange(len(codes))
    signals = np.column_stack([rows * G / 100, np.full((len(rows), 8), 180.0)])
    stamps = [f"{first + row * 1000 / 51.2:.5g}" for row in rows]
    text = csv("", [2] * len(rows), signals, stamps, codes)
    return save(folder, text, f"part{person}/part{person}dev2.csv")


def write_geotec(folder, person, run):
    labels = np.repeat(["SEATED", "STANDING_UP", "WALKING", "TURNING", "SITTING_DOWN"], 20)
    header = "x_acc,y_acc,z_acc,x_gyro,y_gyro,z_gyro,timestamp,label"
    text = csv(header, np.full((100, 6), G), 1_600_000_000_000 + 10 * np.arange(100), labels)
    save(folder, text, f"DATA/s{person:02}/s{person:02}_{run:02}_sw.csv")


def write_hapt(folder, users):
    ranges = ""
    for experiment, user in enumerate(users, 1):
        for sensor, value in (("acc", 1), ("gyro", 2)):
            name = f"RawData/{sensor}_exp{experiment:02}_user{user:02}.txt"
            save(folder, f"0 0 {value}\n" * 12, name)
        ranges += "".join(f"{experiment} {user} {r}\n" for r in ("5 2 4", "7 5 7", "4 8 9"))
    save(folder, ranges, "RawData/labels.txt")


def test_forth_units_and_blends(tmp_path):
    write_forth(tmp_path, codes=[1, 1, 12, 12, 12, 5, 5])
    [recording] = datasets.load_forth_trace(tmp_path)
    np.testing.assert_allclose(recording.acceleration[:, 0], np.arange(7) / 100)
    np.testing.assert_allclose(recording.gyroscope, np.pi)
    assert recording.labels.tolist() == ["stand"] * 2 + [None] * 3 + ["walk_and_talk"] * 2
    assert recording.degrees["walk_and_talk"].tolist() == [0, 0, 0.25, 0.5, 0.75, 1, 1]
    assert (recording.degrees.sum(axis=1) == 1).all()


def test_forth_rounded_stamps_make_neither_gaps_nor_steps(tmp_path):
    write_forth(tmp_path, codes=[1] * 600, first=995_000)
    [recording] = datasets.load_forth_trace(tmp_path)
    assert np.abs(recording.time - np.arange(600) / 51.2)[:-6].max() < 0.015
    [piece] = resample(recording)
    np.testing.assert_allclose(np.diff(piece.acceleration[16:-2, 0]), 0.032, rtol=0.2)


def test_hapt_ranges_are_inclusive_from_one_in_a_folder_or_a_zip(tmp_path):
    write_hapt(tmp_path / "all" / "HAPT", [3])
    for path in (tmp_path / "all", shutil.make_archive(tmp_path / "hapt", "zip", tmp_path / "all")):
        [run] = datasets.load_hapt(path)
        assert run.labels.tolist() == [
            None,
            *["standing"] * 3,
            *[None] * 3,
            *["sitting"] * 2,
            *[None] * 3,
        ]
        assert run.degrees["sitting"][4:7].tolist() == [0.25, 0.5, 0.75]
        assert run.degrees.iloc[[0, 9]].isna().all(axis=None)
        assert (run.person, run.rate, run.gyroscope[0, 2]) == ("3", 50, 2)
        assert datasets.find_tasks(path) == ["hapt-cross", "hapt-own", "hapt-six"]


def test_dsads(tmp_path):
    text = csv("left_x,left_y,left_z,right_x,right_y,right_z", np.eye(6)[[0, 5]] * G)
    save(tmp_path, gzip.compress(text.encode()), "p1/sitting.csv.gz")
    left, right = datasets.load_dsads_arms(tmp_path)["p1", "sitting"]
    assert left.acceleration.tolist() == [[1, 0, 0], [0, 0, 0]]
    assert right.acceleration.tolist() == [[0, 0, 0], [0, 0, 1]]
    assert (left.rate, left.labels[0]) == (25, "sitting")


def test_occupancy(tmp_path):
    header = '"date","Temperature","Humidity","Light","CO2","HumidityRatio","Occupancy"\n'
    rows = (
        '"4","2020-01-01 10:00:00",20,30,0,400,0.01,0\n"5",2020-01-01 10:01:00,21,31,9,500,0.02,1\n'
    )
    for name in ("training", "test", "test2"):
        save(tmp_path, header + rows, f"data{name}.txt")
    X, y = datasets.load_occupancy(tmp_path)["test2"]
    assert X.iloc[1].tolist() == [21, 31, 9, 500, 0.02]
    assert (y.tolist(), X.index[1].minute) == (["empty", "occupied"], 1)


def test_keel_folds_are_in_order(tmp_path):
    header = "@relation t\n@attribute a integer\n@attribute c {0,1}\n@data\n"
    for fold in range(1, 11):
        save(tmp_path, f"{header}{fold},0\n?,1\n", f"toy/toy-10-{fold}tra.dat")
        last = save(tmp_path, f"{header}{-fold},1\n", f"toy/toy-10-{fold}tst.dat")
    folds = datasets.load_keel(tmp_path)
    assert [(a["a"][0], b["a"][0]) for (a, _), (b, _) in folds] == [(n, -n) for n in range(1, 11)]
    assert folds[0][0][1].tolist() == ["0", "1"]
    with pytest.raises(DataError, match="data sets here: toy"):
        datasets.load_keel(tmp_path, "iris")
    last.unlink()
    with pytest.raises(DataError, match=r"toy-10-10tst\.dat: cannot be read"):
        datasets.load_keel(tmp_path)


def test_pieces_of_a_run_stay_on_one_side(tmp_path):
    write_forth(tmp_path, 10)
    first, second = (write_forth(tmp_path, 9, first=t).read_text() for t in (0, 9000))
    save(tmp_path, first + second, "part9/part9dev2.csv")
    task = datasets.load_task("forth", tmp_path)
    assert task.runs == [0, 0, 1]
    assert task.splits == [([2], [0, 1]), ([0, 1], [2])]
    assert list(task.recordings[0].degrees) == list(task.states) == ["sit", "stand", "walk"]


def test_geotec_tasks(tmp_path):
    for person, run in [(1, 1), (1, 2), (1, 3), (2, 1), (2, 2)]:
        write_geotec(tmp_path, person, run)
    task = datasets.load_task("geotec3", tmp_path)
    assert task.splits == [([0, 2], [1]), ([3], [4])]
    piece = task.recordings[0]
    assert piece.labels[[0, 4, 7, 10, 15]].tolist() == [
        "seated",
        "up_or_down",
        "walking",
        "walking",
        "up_or_down",
    ]
    assert (piece.rate, piece.start) == (16, 1.6e9)
    np.testing.assert_allclose(piece.acceleration, 1)


def test_hapt_splits(tmp_path):
    write_hapt(tmp_path, [1, 1, *range(1, 23)])
    assert datasets.load_task("hapt-own", tmp_path).splits == [([0], [1, 2])]
    assert datasets.load_task("hapt-cross", tmp_path).splits == [([*range(16)], [*range(16, 22)])]


def test_refusals(tmp_path):
    with pytest.raises(DataError, match="no such folder"):
        datasets.load_hapt(tmp_path / "absent")
    with pytest.raises(DataError, match="found no files of FORTH-TRACE"):
        datasets.find_tasks(tmp_path)
    with pytest.raises(ParameterError, match="unknown task"):
        datasets.load_task("fourth", tmp_path)
    path = write_forth(tmp_path)
    with pytest.raises(DataError, match="neither a folder nor a sound zip"):
        datasets.load_geotec(path)
    with pytest.raises(DataError, match="too few recordings"):
        datasets.load_task("forth", tmp_path)
    path.write_text(path.read_text() + "2,0.1,0.2\n")
    with pytest.raises(DataError, match=r"part1dev2\.csv, line 101: z is missing"):
        datasets.load_forth_trace(tmp_path)


def test_real_forth_splits_only_at_its_four_gaps(data_dir):
    task = datasets.load_task("forth", data_dir / "forth_trace")
    assert task.runs == [0, 0, 1, 1, 2, 2, 2]
    for piece in task.recordings:
        np.testing.assert_allclose(piece.degrees.sum(axis=1), 1)


def test_real_tables(data_dir):
    assert [len(y) for _, y in datasets.load_occupancy(data_dir / "occupancy").values()] == [
        8143,
        2665,
        9752,
    ]
    tests = [X for _, (X, _) in datasets.load_keel(data_dir / "keel", "cleveland")]
    assert (sum(map(len, tests)), sum(X.isna().sum().sum() for X in tests)) == (303, 6)
