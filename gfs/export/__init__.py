"""Trained models as C99 source for a microcontroller."""

from gfs.export._c import to_c

__all__ = ["to_c"]
