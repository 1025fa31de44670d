"""The line between what the API's own process does and what it leaves to an annex.

Python runs one thread at a time, so work that grows with a spec or a result would hold up every
other request. Code that meets such work says so, and its request is made again in an annex.
"""

from contextvars import ContextVar

LIGHT_BYTES = 1 << 18
"""Of JSON. So much is read and checked in a few hundredths of a second."""
LIGHT_JOBS = 32

must_stay_light = ContextVar("must_stay_light", default=False)


class TooHeavyError(Exception):
    """The request has changed nothing so far, and belongs in an annex."""


def heavy(condition: bool = True) -> None:
    if condition and must_stay_light.get():
        raise TooHeavyError
