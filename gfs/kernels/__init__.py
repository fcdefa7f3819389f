"""Compiled scoring of a whole population: arrays in, arrays out."""

from gfs.kernels._batch import MachineBatch
from gfs.kernels._scorer import MachineScorer

__all__ = ["MachineBatch", "MachineScorer"]
