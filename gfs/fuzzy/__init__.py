"""Operators and partitions: the mathematics, with no learning and no files."""

from gfs.fuzzy._operators import T_CONORMS, T_NORMS, Operator
from gfs.fuzzy._partition import Categories, Partition

__all__ = ["T_CONORMS", "T_NORMS", "Categories", "Operator", "Partition"]
