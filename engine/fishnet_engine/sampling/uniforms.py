"""A stream's uniform numbers inside a kernel: those of NumPy, at a quarter of the cost of a call.

NumPy's generator is O'Neill's PCG64. Its state travels as four words: the low and the high half
of the 128-bit state, and those of the increment.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from fishnet_engine.kernels.compiler import inlined

Words = NDArray[np.uint64]

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


@contextmanager
def words_of(rng: np.random.Generator) -> Iterator[Words]:
    """Lend a generator's state to kernels. Afterwards it goes on from where they left off."""
    state = dict(rng.bit_generator.state)
    both = state["state"]["state"] | state["state"]["inc"] << 128
    words = np.frombuffer(bytearray(both.to_bytes(32, "little")), dtype=np.uint64)
    yield words
    state["state"]["state"] = int.from_bytes(words[:2].tobytes(), "little")
    rng.bit_generator.state = state


@intrinsic  # type: ignore[untyped-decorator]
def _next_word(typing_context: Any, words: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        data = context.make_array(words)(context, builder, arguments[0]).data
        address = builder.bitcast(data, wide.as_pointer())
        increment = builder.load(builder.gep(address, [word(1)]), align=8)
        state = builder.mul(builder.load(address, align=8), wide(_MULTIPLIER))
        state = builder.add(state, increment)
        builder.store(state, address, align=8)
        high = builder.trunc(builder.lshr(state, wide(64)), word)
        folded, turn = builder.xor(high, builder.trunc(state, word)), builder.lshr(high, word(58))
        back = builder.and_(builder.neg(turn), word(63))
        return builder.or_(builder.lshr(folded, turn), builder.shl(folded, back))

    return types.uint64(words), emit


@inlined
def uniform(words: Words) -> float:
    """The next number of [0, 1). For kernels only."""
    return float(np.int64(_next_word(words) >> np.uint64(11)) * 2.0**-53)
