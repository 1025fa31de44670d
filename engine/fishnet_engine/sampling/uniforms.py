"""A stream's uniform numbers inside a kernel: those of NumPy, at a quarter of the cost of a call.

NumPy's generator is O'Neill's PCG64. Its state travels as four words: the low and the high half
of the 128-bit state, and those of the increment.
"""

import struct
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.sampling.streams import Purpose, spawn_key

Words = NDArray[np.uint64]

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_POOL, _LOW = 4, 2**32 - 1


@intrinsic  # type: ignore[untyped-decorator]
def next_word(typing_context: Any, words: Any) -> Any:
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
    return float(np.int64(next_word(words) >> np.uint64(11)) * 2.0**-53)


def stream_words(seed: int, sample: int, purpose: Purpose) -> Words:
    """The state in which `stream` starts, in a tenth of the time."""
    seed_words = int(seed).to_bytes(4 * max(_POOL, -(-int(seed).bit_length() // 32)), "little")
    key = struct.pack("<4I", *spawn_key(sample, purpose, 0))
    return _seeded(np.frombuffer(seed_words + key, dtype="<u4"))


@inlined
def _hashed(value: int, constant: int, multiplier: int) -> tuple[int, int]:
    """The hash, and the constant for the next one."""
    following = constant * multiplier & _LOW
    product = (value ^ constant) * following & _LOW
    return product ^ product >> 16, following


@kernel
def _seeded(entropy: NDArray[np.uint32]) -> Words:
    """NumPy's SeedSequence, which is O'Neill's seed_seq_fe, and then the seeding of PCG64."""
    pool, constant = np.empty(_POOL, dtype=np.int64), 0x43B0D7E5
    for place in range(_POOL):
        pool[place], constant = _hashed(int(np.int64(entropy[place])), constant, 0x931E8875)
    for source in range(len(entropy)):
        for place in range(_POOL):
            if place != source:
                value = int(pool[source] if source < _POOL else np.int64(entropy[source]))
                hashed, constant = _hashed(value, constant, 0x931E8875)
                mixed = 0xCA01F9DD * pool[place] - 0x4973F715 * hashed & _LOW
                pool[place] = mixed ^ mixed >> 16
    halves, constant = np.empty(2 * _POOL, dtype=np.uint32), 0x8B51F9DD
    for place in range(len(halves)):
        halves[place], constant = _hashed(pool[place % _POOL], constant, 0x58F38DED)
    high, low, step_high, step_low = halves.view(np.uint64)
    words, one = np.empty(4, dtype=np.uint64), np.uint64(1)
    words[2], words[3] = step_low << one | one, step_high << one | step_low >> np.uint64(63)
    words[0] = low + words[2]
    words[1] = high + words[3] + np.uint64(words[0] < low)
    next_word(words)
    return words
