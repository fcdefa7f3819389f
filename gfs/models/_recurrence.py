"""One machine's steps through time, in double precision."""

from typing import Any

import numpy as np

from gfs._jit import jit

FLOOR = 1e-6
"""Firings and activations this small count as zero.

Without it a vanishing activation would be normalised back to 1, and results would depend on the
width of the floating-point type.
"""


def advance(
    antecedents: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    single_winner: bool,
    threshold: float,
    t_norm: int,
    own_t_norm: Any,
    state: np.ndarray,
    firing: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` row by row, leaving the last `state` and rule `firing` in those arrays.

    `t_norm` is a position in `T_NORMS`. Rules come sorted by target, so a tie between winners
    goes to the state that is listed first.
    """
    inflow = np.empty(len(state))
    for t in range(len(out)):
        inflow[:] = 0.0
        total, best, winner = 0.0, threshold, -1
        for r in range(len(sources)):
            active = 1.0 if sources[r] < 0 else state[sources[r]]
            if own_t_norm is not None:
                joint = own_t_norm(active, antecedents[r, t])
            elif t_norm == 0:
                joint = min(active, antecedents[r, t])
            elif t_norm == 1:
                joint = active * antecedents[r, t]
            else:
                joint = max(0.0, active - (1.0 - antecedents[r, t]))
            firing[r] = joint * weights[r]
            inflow[targets[r]] += firing[r]
            total += firing[r]
            if firing[r] > best:
                best, winner = firing[r], targets[r]
        for s in range(len(state)):
            if single_winner:
                if winner >= 0:
                    state[s] = 1.0 if s == winner else 0.0
            elif total > FLOOR:
                share = inflow[s] / total
                state[s] = share if share > FLOOR else 0.0
            out[t, s] = state[s]


compiled_advance = jit(advance)
