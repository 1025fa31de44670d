"""The Lax matrix of a spin."""

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.landau_lifshitz.coordinates import (
    SpinChain,
    pole_distances,
    sh,
    to_spinor,
)

_LARGEST_EXPONENT = 600.0


def lax(model: SpinChain, spins: Floats, lams: Complexes) -> Complexes:
    """[[sh(2iλ+S³), a b̄], [ā b, sh(2iλ−S³)]] / sh(2iλ), as [row, column, ...]."""
    u = 2j * lams
    scale = _denominator(model, lams)
    a, b = to_spinor(model, spins)
    # S³ = ±(1 − near): the two parts are added in turn, since 2iλ ± 1 may be zero.
    near, _ = pole_distances(spins)
    side = np.where(spins[..., 2] >= 0, 1.0, -1.0)
    inverse, lowering = 1 / scale, a * b
    return np.array(
        [
            [sh(model, u + side - side * near) * inverse, lowering * inverse],
            [lowering.conj() * inverse, sh(model, u - side + side * near) * inverse],
        ]
    )


def lax_weights(model: SpinChain, lams: Complexes) -> Complexes:
    """(P, M, C) as [..., 3], with L_λ ∝ [[P|b|² + M|a|², C a b̄], [C ā b, P|a|² + M|b|²]]."""
    _denominator(model, lams)
    weights = np.stack([sh(model, 2j * lams + shift) for shift in (1, -1)], axis=-1)
    weights = np.concatenate([weights, np.full_like(weights[..., :1], sh(model, 2.0))], axis=-1)
    scaled: Complexes = weights / np.abs(weights).max(axis=-1, keepdims=True)
    return scaled


def _denominator(model: SpinChain, lams: Complexes) -> Complexes:
    """sh(2iλ), if it is finite and not zero."""
    growing, part = (
        (lams.real, "real") if model.regime == "easy_plane" else (lams.imag, "imaginary")
    )
    if 2 * model.anisotropy * (largest := np.abs(growing).max(initial=0)) > _LARGEST_EXPONENT:
        raise PhysicsError(
            f"sh(2i(λ − ξ)) overflows where the {part} part of λ − ξ is {largest:g}: keep it "
            f"within ±{_LARGEST_EXPONENT / (2 * model.anisotropy):.4g}"
        )
    scale: Complexes = sh(model, 2j * lams)
    if (pole := np.abs(scale) <= 2e-15 * np.abs(lams) + 1e-280).any():
        raise PhysicsError(
            f"the Lax matrix has a pole at λ − ξ = {lams[pole][0]:g}, where sh(2i(λ − ξ)) "
            "vanishes, so T is infinite there: move the spectral parameter off it"
        )
    return scale
