"""Lending the global generators, `random` and `numpy.random`, to one thread at a time.

DEAP draws from both, and so may any hook. A thread that holds them has seeded them, keeps other
fits out, and puts back the state that it found.
"""

import random
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np

_WAIT = 3.0  # seconds after which a thread looks whether the holder is at work
_IDLE = 0.15  # the share of one core below which it is not
_lock, _turns = threading.Lock(), 0
_borrowers: list[int] = []  # the threads that are within `seeded`, once for each loan


class _Loan(threading.local):
    lock: Any = None
    found: Any = None


_loan = _Loan()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Hold the generators for a block, which leaves no trace in them. Blocks may nest."""
    outer = _state() if _loan.lock else None
    try:
        if not outer:
            _borrowers.append(threading.get_ident())
            _take()
        reseed(seed)
        yield
    finally:
        if not outer:
            _give_back()
            _borrowers.remove(threading.get_ident())
        elif _loan.lock:
            _restore(outer)


@contextmanager
def released() -> Iterator[None]:
    """Let other threads have the generators for a block, if this one holds them."""
    own = _state() if _loan.lock else None
    try:
        _give_back()
        yield
    finally:
        if own:
            _take()
            _restore(own)


def shared() -> AbstractContextManager[None]:
    """`released` if another thread wants the generators. Handing them over takes time."""
    alone = _borrowers.count(threading.get_ident()) == len(_borrowers)
    return nullcontext() if alone else released()


def held() -> bool:
    """Whether this thread holds the generators."""
    return _loan.lock is not None


def reseed(seed: int) -> None:
    """Start the generators afresh, which this thread must hold."""
    random.seed(seed)
    np.random.seed(seed & 0xFFFFFFFF)


def _take() -> None:
    global _lock, _turns
    while not _loan.lock:
        lock, turn, began = _lock, _turns, time.process_time()
        if lock.acquire(timeout=_WAIT):
            _loan.lock, _turns = lock, _turns + 1
        elif turn == _turns and time.process_time() - began < _IDLE * _WAIT:
            _lock, _turns = threading.Lock(), _turns + 1  # or the two would wait for ever
            warnings.warn(
                "a hook seems to wait for a fit in another thread, which now shares the global "
                "random generators with it; put the waiting in `with run.unlocked():`",
                stacklevel=2,
            )
    _loan.found = _state()


def _give_back() -> None:
    lock, found = _loan.lock, _loan.found
    if lock:
        try:
            _loan.lock = _loan.found = None
            if found:
                _restore(found)
        finally:  # Ctrl-C must not leave the lock taken
            lock.release()


def _state() -> tuple[Any, Any]:
    return random.getstate(), np.random.get_state(legacy=False)


def _restore(state: tuple[Any, Any]) -> None:
    random.setstate(state[0])
    np.random.set_state(state[1])
