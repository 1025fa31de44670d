"""The fixed point of a sweep whose gate acts on y as a Möbius map: a 2 × 2 eigenvector.

Such a gate has two more methods than `fishnet_engine.kernels.sweeps` lists:

    mobius(x, c, inverse)       the matrix (m00, m01, m10, m11) by which the gate acts on y
    from_ray(a, b, inverse)     the y of a vector that such matrices act on
"""

from typing import Any

from fishnet_engine.kernels.compiler import inlined, outlined
from fishnet_engine.kernels.lanes import (
    Lanes,
    conj,
    either_root,
    like,
    multiply_add,
    norm,
    rough_reciprocal,
    size,
    where_positive,
)
from fishnet_engine.kernels.memory import (
    BANDS,
    all_positive,
    band_of,
    load,
    rotate,
    splice,
    with_band,
)
from fishnet_engine.kernels.sweeps import Gate, Pack, Variable, local_coefficients

Matrix = tuple[Lanes, Lanes, Lanes, Lanes]
Product = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
"""A product of such matrices and its determinant, which the entries would lose to cancellation."""


@inlined
def with_determinant(n: Matrix) -> Product:
    return n[0], n[1], n[2], n[3], multiply_add(n[0], n[3], -n[1] * n[2])


@inlined
def rescaled_product(m: Product, n: Product, floor: float) -> Product:
    """The `floor` keeps the determinant from becoming subnormal, which is slow."""
    a, b = multiply_add(m[0], n[0], m[1] * n[2]), multiply_add(m[0], n[1], m[1] * n[3])
    c, d = multiply_add(m[2], n[0], m[3] * n[2]), multiply_add(m[2], n[1], m[3] * n[3])
    scale = rough_reciprocal((size(a) + size(b)) + (size(c) + size(d)))
    determinant = multiply_add(m[4] * n[4], scale * scale, floor)
    return a * scale, b * scale, c * scale, d * scale, determinant


@inlined
def _extend(
    gate: Gate, pack: Pack, row: int, k: int, c: Variable, x: Variable, m: Product, inverse: bool
) -> Any:
    """The product m with one more site. Of x, only the shape matters."""
    n = gate.mobius(
        load(pack.state, row, k, x), local_coefficients(gate, pack.shifts, row, k, c), inverse
    )
    longer = rescaled_product(with_determinant(n), m, pack.tolerance**2)
    return splice(pack.full_lanes, k, longer, m) if row == len(pack.state) - 1 else longer


@outlined
def eigenvector(gate: Gate, pack: Pack, c: Variable, inverse: bool) -> tuple[Variable, bool]:
    """The attractive fixed point as it enters each segment, and whether it is singled out."""
    x = load(pack.state, 0, 0, gate.shape)
    entry = gate.mobius(x, c, inverse)[0]
    m = like(entry, 1), like(entry, 0), like(entry, 0), like(entry, 1), like(entry, 1)
    for band in range(BANDS):
        cs, shape, ms, k = band_of(c, band), band_of(x, band)[0], band_of(m, band), 4 * band
        for left in range(len(pack.state) - 1, -1, -1):
            row = left if inverse else len(pack.state) - 1 - left
            ms = (
                _extend(gate, pack, row, k, cs[0], shape, ms[0], inverse),
                _extend(gate, pack, row, k + 1, cs[1], shape, ms[1], inverse),
                _extend(gate, pack, row, k + 2, cs[2], shape, ms[2], inverse),
                _extend(gate, pack, row, k + 3, cs[3], shape, ms[3], inverse),
            )
        m = with_band(m, band, ms)

    # By doubling, each lane gets the product round the whole ring that ends with its segment.
    upstream = 1 if inverse else -1
    reach = pack.chains
    while reach < pack.state.shape[2]:
        m = rescaled_product(m, rotate(m, upstream * reach), pack.tolerance**2)
        reach *= 2
    y, singled_out = attractive_point(gate, pack, m, inverse)
    return rotate(y, upstream * pack.chains), singled_out


@inlined
def attractive_point(gate: Gate, pack: Pack, m: Product, inverse: bool) -> tuple[Variable, bool]:
    """The y of the leading eigenvector of m, and whether it is singled out."""
    # The eigenvalues are mean ± root. Of the eigenvector's two forms, one does not cancel.
    mean, half = 0.5 * (m[0] + m[3]), 0.5 * (m[0] - m[3])
    # Where the two fixed points happen to lie close, only the determinant gives the root's digits.
    contracting = norm(mean) - 16 * size(m[4])
    root = either_root(where_positive(contracting, mean * mean - m[4], half * half + m[1] * m[2]))
    overlap = (mean * conj(root)).real
    root = where_positive(overlap, root, -root)
    first = (half * conj(root)).real
    y = gate.from_ray(
        where_positive(first, half + root, m[1]), where_positive(first, m[2], root - half), inverse
    )
    contrast = 2 * size(overlap) / (norm(mean) + norm(root))
    return y, all_positive(contrast - pack.least_contrast)
