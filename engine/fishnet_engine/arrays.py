"""Names for array types, and the check of an array that a user gives."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fishnet_engine.errors import PhysicsError

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Arrays = dict[str, NDArray[Any]]


def real_array(numbers: ArrayLike, what: str) -> Floats:
    """`numbers` as finite doubles."""
    try:
        array = np.asarray(numbers)
    except ValueError:
        raise PhysicsError(f"the rows of {what} differ in length: make them equal") from None
    if array.dtype.kind not in "fiu":
        raise PhysicsError(f"{what} must hold real numbers, not {array.dtype}")
    array = array.astype(float, copy=False)
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise PhysicsError(f"entry {where} of {what} is not finite: give finite numbers")
    return array
