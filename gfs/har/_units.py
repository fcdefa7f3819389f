"""The unit of acceleration: as stated, and as the size of gravity shows it."""

import numpy as np

from gfs.har._devices import COUNTS
from gfs.har._recording import LEAST_GRAVITY, STANDARD_GRAVITY, steady_magnitude
from gfs.io._text import TextFile

# How many of each unit make 1 g, and what gravity may read in it, in g.
PER_G = {"g": 1.0, "m/s2": STANDARD_GRAVITY, "mg": 1000.0}
_GRAVITY = {"g": (LEAST_GRAVITY, 2.5), "m/s2": (0.5, 2.0), "mg": (0.6, 1.5)}


def choose_unit(
    file: TextFile, values: np.ndarray, rate: float, stated: str | None, likely: str | None
) -> tuple[str, str]:
    """The unit of the first rows of a file, and the evidence for it in words."""
    live = values[values.any(axis=1)]
    if not len(live):
        return stated or likely or "g", "as stated" if stated else "assumed: the sensor reads zero"
    steady = steady_magnitude(live, rate)
    low, typical, high = np.percentile(np.linalg.norm(live, axis=1), [25, 50, 75])
    is_steady = steady > 0.5 * typical
    if stated:
        if is_steady and steady / PER_G[stated] > 5:
            raise file.error(
                f"acceleration is said to be in {stated}, but gravity reads {steady:.3g}; "
                "correct the header, or give the unit"
            )
        return stated, "as stated"

    is_counts = (live >= 0).all() and (live == np.round(live)).all() and high > 1.3 * low
    if is_counts and high > 20:
        raise file.error(f"all values are whole numbers from 0 up: {COUNTS}")
    for unit, (least, most) in _GRAVITY.items():
        size = steady / PER_G[unit]
        if (0.8 < size < 1.25 and steady > (0.6 if likely else 0.35) * typical) or (
            least <= size < most and is_steady and likely in (None, unit)
        ):
            return unit, f"since gravity reads {steady:.3g}"
    if likely and steady / PER_G[likely] < 5:
        return likely, "as usual for these columns"
    if (steady < LEAST_GRAVITY or not is_steady) and typical < 3:
        return "g", "assumed: without gravity the values do not show it"
    raise file.error(
        f"cannot tell the unit of acceleration: the steady part is {steady:.3g}, which is not "
        'gravity in g, m/s2 or mg; name the unit in the header, as in "x (m/s2)", or give it'
    )
