import io
from pathlib import Path

import pandas as pd
import pytest
import scipy.io.arff
from hypothesis import given
from hypothesis import strategies as st

from gfs.errors import DataError
from gfs.io import _text, read_table

CASES = Path(__file__).parents[1] / "samples" / "cases"


def columns(source):
    table = read_table(io.BytesIO(source.encode()) if isinstance(source, str) else source)
    return table.astype(object).where(table.notna(), None).to_dict("list")


def arff(*attributes, rows):
    return "@relation r\n" + "".join(f"@attribute {a}\n" for a in attributes) + f"@data\n{rows}\n"


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("arff_quotes.arff", "job", ["skilled", "skilled", "unskilled resident", None]),
        ("arff_comma.arff", "job", ["skilled", "unskilled, resident"]),
        ("keel_comment.dat", "a", [1.5, 2.5]),
        ("keel_comment_commas.dat", "job", ["a", "b"]),
        ("keel_none.dat", "region", ["NA", "EU", "None", "null"]),
    ],
)
def test_cases(name, column, values):
    assert columns(CASES / name)[column] == values


def test_comments_among_the_rows(monkeypatch):
    assert len(read_table(CASES / "comment_in_data.arff")) == 24
    monkeypatch.setattr(_text, "BLOCK_BYTES", 100)
    assert len(read_table(CASES / "comment_in_data.arff")) == 24


def test_the_declarations_are_kept():
    attrs = read_table(CASES / "keel_inputs.dat").attrs
    assert (attrs["inputs"], attrs["outputs"]) == (("a", "b"), ("class",))
    assert attrs["categories"] == {"class": ("x", "y")}


@pytest.mark.parametrize(
    ("attribute", "rows", "values"),
    [
        ("v NUMERIC % mm", "1,'2.5' % late\n2, ?\n3,4%x", [2.5, None, 4]),
        ("v {a b c}", "1 a\n2\tb\n3 , c,", ["a", "b", "c"]),
        ("v {50%, more than 50%}", "1,50%\n2,more than 50% % note", ["50%", "more than 50%"]),
        ("v {'?', o'clock}", "1,'?'\n2,?\n3,o'clock", ["?", None, "o'clock"]),
        ("v {0, 1, Yes}", "1,1.0\n2,yes", ["1", "Yes"]),
        ("v string", r"1,'it\'s 5\%\n'" + '\n2,"a, {b}"\n3,007', ["it's 5%\n", "a, {b}", "007"]),
        ("v date", "1,2001-04-03T12:12:12\n2,?", ["2001-04-03 12:12:12", None]),
        ('v DATE "dd/MM/yy HH:mm"', '1,"03/04/01 12:12"', ["2001-04-03 12:12:00"]),
        ("v date yyyyMMdd", "1,20010403", ["2001-04-03 00:00:00"]),
        ("v real", "{1 2.5}\n{0 3}\n{}\n{ 0 1, 1 ? }", [2.5, 0, 0, None]),
        ("v {'no, never', 'of course'}", "{0 1}\n{1 'of course'}", ["no, never", "of course"]),
    ],
)
def test_the_forms_of_the_manual(attribute, rows, values):
    assert columns("% A title\n\n" + arff("n integer", attribute, rows=rows))["v"] == values


@pytest.mark.parametrize(
    ("attribute", "rows", "message"),
    [
        ("v {a,b}", "1,a\n% c\n2,c", "line 7: 'c' is not a declared category of column 'v'"),
        ("v real", "1,x", "line 5: 'x' in column 'v' is not a number"),
        ("v real", "1,2\n3", "line 6: the row has 1 field"),
        ("v string", "1,'a", "line 5: a quotation mark"),
        ("v real", "1,2, {5}", "line 5: instance weights"),
        ("v real", "{2 1}", "line 5: .*sparse"),
        ("v relational", "", "line 3: relational"),
        ("v colour", "", "line 3: expected a name and then"),
        ("v date", "1,yesterday", "line 5: 'yesterday' is not a date"),
        ("v real\n@outputs w", "1,2", "line 4: 'w' is not an attribute"),
    ],
)
def test_refusals(attribute, rows, message):
    with pytest.raises(DataError, match=message):
        columns(arff("n integer", attribute, rows=rows))


def test_iris_agrees_with_scipy():
    path = Path(scipy.io.arff.__file__).parent / "tests" / "data" / "iris.arff"
    if not path.exists():
        pytest.skip("SciPy's sample files are not installed")
    expected = pd.DataFrame(scipy.io.arff.loadarff(path)[0])
    expected["class"] = [name.decode() for name in expected["class"]]
    assert columns(path) == expected.to_dict("list")


WORDS = st.text("ab Z,'\"\\%{}?@;\t\n0.é日", min_size=1, max_size=6) | st.sampled_from(
    ["NA", "null"]
)
NUMBERS = st.integers(-(10**9), 10**9).map(lambda n: n / 1000)


@st.composite
def tables(draw):
    """Columns as (categories, or "string" or "real"; values)."""
    rows, table = draw(st.integers(1, 5)), {}
    for name in draw(
        st.lists(
            st.from_regex(r"[a-c]([ ,'%]?[a-c])?", fullmatch=True),
            min_size=1,
            max_size=4,
            unique=True,
        )
    ):
        kind = draw(st.sampled_from(["real", "string"]) | st.lists(WORDS, min_size=1, unique=True))
        cell = NUMBERS if kind == "real" else WORDS if kind == "string" else st.sampled_from(kind)
        table[name] = kind, draw(st.lists(st.none() | cell, min_size=rows, max_size=rows))
    return table


def write(table, keel, rng):
    def spell(value):
        if value is None:
            return "<null>" if keel else "?"
        if not isinstance(value, str) or (value.isalnum() and rng.random() < 0.5):
            return str(value)
        mark = rng.choice("'\"")
        for special, escape in [("\\", "\\"), (mark, mark), ("\n", "n"), ("\t", "t")]:
            value = value.replace(special, "\\" + escape)
        return mark + value + mark

    def listed(values):
        return rng.choice([",", ", ", " ,\t"]).join(map(spell, values))

    lines, names = ["@relation r"], list(table)
    for name, (kind, _) in table.items():
        declared = kind if isinstance(kind, str) else "{" + listed(kind) + "}"
        lines.append(f"@attribute {spell(name)} {declared}" + " [0, 1]" * (keel and kind == "real"))
    lines += [f"@inputs {listed(names[1:])}", f"@outputs {spell(names[0])}"] * keel + ["@DATA"]
    for row in zip(*(values for _, values in table.values()), strict=True):
        is_sparse = not keel and rng.random() < 0.3
        pairs = ", ".join(f"{i} {spell(value)}" for i, value in enumerate(row) if value != 0)
        lines.append("{" + pairs + "}" if is_sparse else listed(row))
    return "".join(
        line + rng.choice(["\n", "\r\n", "\n\n", " % it's, so\n", "\n%a,b\n"]) for line in lines
    )


@pytest.mark.parametrize("keel", [False, True], ids=["ARFF", "KEEL"])
@given(table=tables(), rng=st.randoms(use_true_random=False))
def test_what_is_written_is_read_back(keel, table, rng):
    text = write(table, keel, rng)
    found = columns(text)
    assert list(found) == list(table)
    for name, (kind, values) in table.items():
        assert found[name] == (pytest.approx(values) if kind == "real" else values)
    attrs = read_table(io.BytesIO(text.encode())).attrs
    assert attrs["outputs"] == (list(table)[0 if keel else -1],)
    nominal = {name: tuple(kind) for name, (kind, _) in table.items() if isinstance(kind, list)}
    assert attrs["categories"] == nominal
