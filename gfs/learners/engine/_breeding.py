"""One generation of the stock operators, compiled, on the whole gene matrix.

It takes the same numbers from the same generator in the same order as `gfs.learners.operators`,
so the children are those of the plain functions, bit for bit.
"""

import math
from random import Random

import numpy as np
from deap import base

from gfs._jit import jit
from gfs.learners import operators
from gfs.learners.engine._individual import Individual

_STOCK = {"select": operators.tournament, "mate": operators.crossover, "mutate": operators.mutation}


def is_stock(toolbox: base.Toolbox, random: Random) -> bool:
    """Whether the toolbox holds the stock operators, and they draw from `random`."""
    for name, function in _STOCK.items():
        held = getattr(toolbox, name)
        if getattr(held, "func", None) is not function or held.keywords.get("random") is not random:
            return False
    plain = getattr(toolbox.clone, "func", None) is Individual.__deepcopy__
    return plain and toolbox.mate.keywords["bits"] == toolbox.mutate.keywords["bits"]


def breed(
    toolbox: base.Toolbox,
    random: Random,
    genes: np.ndarray,
    gains: np.ndarray,
    elite: int,
    crossover_rate: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The next generation's genes and gains. A gain is minus an error, and NaN for a new row."""
    mate, rate = toolbox.mate.keywords, float(toolbox.mutate.keywords["rate"])
    bits, (count, size) = mate["bits"], genes.shape
    settings = elite, bits, mate.get("span") or bits, float(mate["alpha"]), float(crossover_rate)
    children, inherited = np.empty((count, size)), np.empty(count)
    ranked, drawn = (-gains).argsort(kind="stable"), b""
    likely = count * (6 + (size - bits) // 2 + int(2 * rate * size)) + 2 * size + 4
    while True:
        drawn += random.randbytes(8 * likely)
        if _breed(
            genes, gains, ranked, np.frombuffer(drawn, "<u4"), *settings, rate, children, inherited
        ):
            return children, inherited


@jit
def _breed(
    old: np.ndarray,
    gains: np.ndarray,
    ranked: np.ndarray,
    words: np.ndarray,
    elite: int,
    bits: int,
    span: int,
    alpha: float,
    crossover_rate: float,
    rate: float,
    genes: np.ndarray,
    inherited: np.ndarray,
) -> bool:
    """Fill `genes` and `inherited`, unless `words`, the generator's raw output, are too few."""
    draws = np.empty(len(words) // 2)
    for i in range(len(draws)):  # as `Random.random` makes its 53 bits
        draws[i] = ((words[2 * i] >> 5) * 2.0**26 + (words[2 * i + 1] >> 6)) / 2.0**53
    (count, size), at = genes.shape, 0
    spare = len(draws) - 2 * size - 4  # beyond this, one more individual may need more than is left
    parents = np.empty(count, np.int64)
    for row in range(count):
        parent = ranked[row]
        if row >= elite:
            one, other = ranked[int(draws[at] * count)], ranked[int(draws[at + 1] * count)]
            parent, at = one if gains[one] >= gains[other] else other, at + 2
        parents[row], inherited[row] = parent, gains[parent]
        for i in range(size):
            genes[row, i] = old[parent, i]
    for second in range(elite + 1, count, 2):
        a, b, at = genes[second - 1], genes[second], at + 1
        if draws[at - 1] < crossover_rate:
            if bits:
                offset = span * int(draws[at] * (bits // span))
                first, last, at = int(draws[at + 1] * span), int(draws[at + 2] * span), at + 3
                for i in range(offset + min(first, last), min(size, offset + max(first, last) + 1)):
                    a[i], b[i] = b[i], a[i]
            for i in range(bits, size):
                if a[i] != b[i]:
                    shift, at = ((1 + 2 * alpha) * draws[at] - alpha) * (b[i] - a[i]), at + 1
                    a[i], b[i] = a[i] + shift, b[i] - shift
        if at > spare:
            return False
    scale = 1 / math.log(1 - rate) if 1e-15 < rate < 1 else 0.0
    for row in range(elite, count if rate > 1e-15 else 0):
        i, at = int(math.log(1 - draws[at]) * scale), at + 1
        while i < size:
            genes[row, i] = 1 - genes[row, i] if i < bits else draws[at]
            at += i >= bits
            i, at = i + 1 + int(math.log(1 - draws[at]) * scale), at + 1
        if at > spare:
            return False
    for row in range(elite, count):
        for i in range(size):
            if genes[row, i] != old[parents[row], i]:
                inherited[row] = np.nan
                break
    return True
