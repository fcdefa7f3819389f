import io

import numpy as np
import pandas as pd
import pytest

from gfs.errors import DataError
from gfs.io import _text, iter_table, read_table, write_csv
from tests.sample_files import LABELS, PLAIN, TIME, VARIATIONS, XYZ, save


def read(text, /, **options):
    return read_table(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def columns(text, /, **options):
    table = read(text, **options)
    return table.astype(object).where(table.notna(), None).to_dict("list")


@pytest.mark.parametrize("name", VARIATIONS)
def test_variations_give_the_clean_table(name):
    expected = pd.DataFrame(XYZ, columns=list("xyz")).assign(time=TIME, label=LABELS)
    pd.testing.assert_frame_equal(read(VARIATIONS[name](PLAIN)), expected, check_like=True)


def test_text_stays_text_and_missing_stays_missing():
    assert columns("n,doors,ok,kind\n1,2,true,None\n?,5more,false,\n3,5more,NA,A\n,4,true,a\n") == {
        "n": [1, None, 3, None],
        "doors": ["2", "5more", "5more", "4"],
        "ok": ["true", "false", None, "true"],
        "kind": ["None", None, "A", "a"],
    }
    assert columns("id,gene\n007,Aa\n008,aa\n", text=["id", "gene"]) == {
        "id": ["007", "008"],
        "gene": ["Aa", "aa"],
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a\n1\n2\n", {"a": [1, 2]}),
        (
            "colour,size\nred,big\nblue,small\n",
            {"colour": ["red", "blue"], "size": ["big", "small"]},
        ),
        ("a,b\nx;y,1\nz;w,2\n", {"a": ["x;y", "z;w"], "b": [1, 2]}),
        ("a;b\n1,5;x\n2,5;y\n", {"a": [1.5, 2.5], "b": ["x", "y"]}),
        ("a;b\n1,250;1.234,5\n", {"a": [1.25], "b": [1234.5]}),
        ('a,b\n"1,234.5",1\n2.5,2\n', {"a": [1234.5, 2.5], "b": [1, 2]}),
        ("a,b,c\nNA,x,y\n1,x,y\n2,x,y\n", {"a": [None, 1, 2], "b": ["x"] * 3, "c": ["y"] * 3}),
        (
            "0,1,2,class\n.5,.6,.7,a\n.1,.2,.3,b\n",
            {"0": [0.5, 0.1], "1": [0.6, 0.2], "2": [0.7, 0.3], "class": ["a", "b"]},
        ),
        (
            '"when","lux"\n"7",2024-01-01,0\n"8",2024-01-02,5\n',
            {"when": ["2024-01-01", "2024-01-02"], "lux": [0, 5]},
        ),
    ],
)
def test_layouts(text, expected):
    assert columns(text) == expected


def test_overrides_and_notes():
    assert columns("1,2\n3,4\n", header=False) == {"1": [1, 3], "2": [2, 4]}
    assert columns("2023,2024\n3,4\n", header=True) == {"2023": [3], "2024": [4]}
    assert [columns("a\tb\n1,234\t0\n", decimal=mark)["a"] for mark in ".,"] == [[1234], [1.234]]
    notes = " ".join(read("Title\na;b\n0,5;sit\n1;sit\n2;Sit\n").attrs["notes"])
    for part in ("semicolons", "line 2", "decimal comma", "'Sit' was read as 'sit'"):
        assert part in notes


def test_keel():
    text = (
        "@relation toy\n@attribute size real[0, 9]\n@attribute 'top colour' {r, R}\n"
        "@attribute class{1,2}\n@inputs size, 'top colour'\n@outputs class\n@data\n"
        "1.5, r, 1\n<null>, R, 2\n3,?,2\n"
    )
    assert columns(text) == {
        "size": [1.5, None, 3],
        "top colour": ["r", "R", None],
        "class": ["1", "2", "2"],
    }
    assert read(text).attrs["outputs"] == ("class",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4\n", "line 1: expected a header"),
        ("a,b,a\n1,2,3\n", "line 1: 2 columns are called 'a'"),
        ("a,b\n1,2\n3,oops\n5,6\n", "line 3: 'oops' in column 'b' is not a number"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "line 3: the row has 2 fields"),
        ("a,b\n5,1,2\n9,3,4\n", "line 2: the row has 3 fields"),
        ('a,b\n"1,234",1\n', "line 2: .*fraction or a thousand"),
        ("a,b\nx,1\ny,2\nTotal,3\n", "line 4: .*totals"),
        ("@relation toy\n1,2\n", "@data"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_an_absent_file(tmp_path):
    with pytest.raises(DataError, match=r"absent\.csv: cannot be read"):
        read_table(tmp_path / "absent.csv")


def test_chunks_make_up_the_table(tmp_path, monkeypatch):
    whole = read(PLAIN)
    monkeypatch.setattr(_text, "BLOCK_BYTES", 500)
    chunks = list(iter_table(save(tmp_path, PLAIN), chunk_rows=9))
    assert max(map(len, chunks)) == 9
    pd.testing.assert_frame_equal(pd.concat(chunks), whole)
    assert columns("a,b\n" + "1,\n" * 400 + "2,late\n")["b"] == [None] * 400 + ["late"]


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    names = ["=A1", "+up", "-down", "@home", 'a,"b"']
    table = pd.DataFrame({"=name": names, "-x": [-1.5, np.nan, 1e-7, 2, 3], "n": range(-2, 3)})
    write_csv(path := tmp_path / "out.csv", table)
    assert path.read_text().splitlines() == [
        "'=name,'-x,n",
        "'=A1,-1.5,-2",
        "'+up,,-1",
        "'-down,1e-07,0",
        "'@home,2.0,1",
        '"a,""b""",3.0,2',
    ]
    for kind in (object, "category"):
        chunks = (table.astype({"=name": kind})[rows] for rows in (slice(2), slice(2, 5)))
        write_csv(path := tmp_path / "out.csv.gz", chunks)
        pd.testing.assert_frame_equal(read_table(path), table)


def test_rounding(tmp_path):
    write_csv(path := tmp_path / "out.csv", pd.DataFrame({"a": np.float32([1 / 3])}), decimals=3)
    assert path.read_text() == "a\n0.333\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = save(tmp_path, "old")
    with pytest.raises(DataError, match="columns"):
        write_csv(path, [pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [1]})])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
