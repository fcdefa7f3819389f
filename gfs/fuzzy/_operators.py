"""T-norms (fuzzy AND) and t-conorms (fuzzy OR)."""

import itertools
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from gfs.errors import ParameterError

Operator = str | Callable[[float, float], float]
"""The name of a built-in operator, or your own function of two degrees."""

Elementwise = Callable[[Any, Any], Any]


def _bounded_difference(a: Any, b: Any) -> Any:
    # Written so that a tiny `a` survives b = 1 exactly, which a + b − 1 would round away.
    return np.maximum(0.0, a - (1.0 - b))


def _bounded_sum(a: Any, b: Any) -> Any:
    return np.minimum(1.0, a + b)


def _probabilistic_sum(a: Any, b: Any) -> Any:
    return a + b * (1.0 - a)


T_NORMS: Mapping[str, Elementwise] = MappingProxyType(
    {"min": np.minimum, "product": np.multiply, "lukasiewicz": _bounded_difference}
)
"""min(a, b), a·b and max(0, a + b − 1), on numbers or arrays."""

T_CONORMS: Mapping[str, Elementwise] = MappingProxyType(
    {"max": np.maximum, "probabilistic_sum": _probabilistic_sum, "lukasiewicz": _bounded_sum}
)
"""max(a, b), a + b − a·b and min(1, a + b): the De Morgan duals of `T_NORMS`, in order."""

_FAMILIES = {"t_norm": (T_NORMS, 1.0), "t_conorm": (T_CONORMS, 0.0)}


def elementwise(operator: Operator, role: str) -> Elementwise:
    """Check a ``"t_norm"`` or a ``"t_conorm"`` and return it as a function of arrays."""
    family, neutral = _FAMILIES[role]
    if isinstance(operator, str) and operator in family:
        return family[operator]
    if not callable(operator):
        raise ParameterError(
            f"{role} must be one of {list(family)} or a function, not {operator!r}"
        )
    for a, b in itertools.product((0.0, 0.25, 1.0), repeat=2):
        try:
            value = operator(a, b)
        except ArithmeticError as error:
            raise ParameterError(f"{role}({a}, {b}) fails: {error}") from error
        if not -1e-9 <= value <= 1 + 1e-9:
            raise ParameterError(f"{role}({a}, {b}) is {value}, which is not a degree in [0, 1]")
        if b == neutral and abs(value - a) > 1e-6:
            raise ParameterError(f"{role}({a}, {b}) is {value}; any {role} gives {a} there")
    return np.vectorize(operator, otypes=[float])
