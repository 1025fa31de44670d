"""How the server says no."""

from collections.abc import Sequence
from typing import Any

from fastapi import HTTPException

from fishnet_client.specs.problems import echo


def invalid(place: Sequence[str], value: object, message: str) -> HTTPException:
    """A 422 in the form that a bad spec gets."""
    problem: dict[str, Any] = {"loc": list(place), "msg": message, "input": echo(value)}
    return HTTPException(422, [problem | {"type": "value_error"}])


def too_many(message: str, retry_after: int) -> HTTPException:
    return HTTPException(429, message, {"Retry-After": str(retry_after)})
