"""The deadline of the run in progress.

A step rule may project, and a projection may solve a program, so the deadline is kept here and not
handed down through every call. Each thread has its own.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)
# Work that is under way at the deadline may go on for this many seconds.
GRACE = 0.2
_BRIEF, _OVERRUN = 0.05, 0.3


class OutOfTime(Exception):
    """The deadline cut short work whose result was needed."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Set the deadline, as a reading of ``time.perf_counter``."""
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)


def remaining() -> float:
    """Return the seconds that are left: negative after the deadline, infinite without one."""
    return _deadline.get() - time.perf_counter()


def allowance() -> float:
    """Return the time limit for a program that begins at this moment."""
    return max(remaining(), 0) + GRACE


def require(seconds: float) -> None:
    """Raise :class:`OutOfTime` before work that cannot be interrupted, if it would end too late.

    ``seconds`` is a rough estimate. Brief work always goes ahead, so that a small problem gets an
    answer however short its limit.
    """
    if seconds > _BRIEF and seconds > remaining() + _OVERRUN:
        raise OutOfTime
