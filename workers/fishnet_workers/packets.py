"""Checkpoints and sums as bytes: a line of JSON, then the arrays' data. Nothing is pickled."""

import json
import math
from collections.abc import Iterable
from typing import Self

import numpy as np

from fishnet_workers.kinds.base import Arrays


class Packet:
    """Arrays, and the CPUs that had a part in them."""

    def __init__(self, arrays: Arrays, cpus: Iterable[str]) -> None:
        # NumPy's order of summation follows the layout, which so must not depend on travel.
        self.arrays = {name: np.asarray(array, order="C") for name, array in arrays.items()}
        self.cpus = sorted(set(cpus))

    def encode(self) -> bytes:
        if any(array.dtype.hasobject for array in self.arrays.values()):
            raise TypeError("only numeric arrays can be stored")
        layout = [(name, array.dtype.str, array.shape) for name, array in self.arrays.items()]
        header = json.dumps({"cpus": self.cpus, "arrays": layout}).encode()
        data = (array.reshape(-1).view(np.uint8).data for array in self.arrays.values())
        return b"".join([header, b"\n", *data])

    @classmethod
    def decode(cls, data: bytes) -> Self:
        offset = data.index(b"\n") + 1
        header, arrays = json.loads(data[:offset]), {}
        for name, dtype, shape in header["arrays"]:
            arrays[name] = (
                np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
            )
            offset += arrays[name].nbytes
        return cls(arrays, header["cpus"])
