"""Feature filters, and splitters that keep recordings whole."""

from gfs.selection._icc import ICCFilter
from gfs.selection._pca_vote import PCAVote
from gfs.selection._splitters import FiveByTwoSplit, TrainOnOneSplit

__all__ = ["FiveByTwoSplit", "ICCFilter", "PCAVote", "TrainOnOneSplit"]
