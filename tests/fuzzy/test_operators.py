import pytest
from hypothesis import given
from hypothesis import strategies as st

from gfs import FuzzyStateMachine, Partition
from gfs.errors import ParameterError
from gfs.fuzzy import T_CONORMS, T_NORMS

degrees = st.floats(0, 1)
OPERATORS = [(f, 1) for f in T_NORMS.values()] + [(f, 0) for f in T_CONORMS.values()]


@pytest.mark.parametrize(("f", "neutral"), OPERATORS)
@given(a=degrees, b=degrees, c=degrees)
def test_axioms(f, neutral, a, b, c):
    assert 0 <= f(a, b) <= 1
    assert f(a, neutral) == a
    assert f(a, b) == pytest.approx(f(b, a), abs=1e-12)
    assert f(a, f(b, c)) == pytest.approx(f(f(a, b), c), abs=1e-12)
    assert f(a, min(b, c)) <= f(a, max(b, c)) + 1e-12


@pytest.mark.parametrize(
    ("t_norm", "t_conorm", "worked"),
    [("min", "max", 0.5), ("product", "probabilistic_sum", 0.4), ("lukasiewicz",) * 2 + (0.3,)],
)
@given(a=degrees, b=degrees)
def test_de_morgan_pairs(t_norm, t_conorm, worked, a, b):
    assert T_NORMS[t_norm](0.5, 0.8) == pytest.approx(worked)
    assert 1 - T_NORMS[t_norm](a, b) == pytest.approx(T_CONORMS[t_conorm](1 - a, 1 - b), abs=1e-12)


@pytest.mark.parametrize(
    ("t_norm", "message"),
    [
        ("minimum", "must be one of"),
        (max, "any t_norm gives"),
        (lambda a, b: a * b / (a + b - a * b), r"t_norm\(0.0, 0.0\) fails"),
        (lambda a, b: a + b - 1, "not a degree"),
    ],
)
def test_what_is_not_a_t_norm_is_refused(t_norm, message):
    with pytest.raises(ParameterError, match=message):
        FuzzyStateMachine(["a"], {"x": Partition([0, 1])}, [], t_norm=t_norm)
