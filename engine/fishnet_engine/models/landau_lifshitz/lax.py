"""The Lax matrix of a spin."""

from typing import TYPE_CHECKING

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.landau_lifshitz.coordinates import pole_distances, sh, to_spinor

if TYPE_CHECKING:
    from fishnet_engine.models.landau_lifshitz.model import LandauLifshitz

_LARGEST_EXPONENT = 600.0


def lax(model: "LandauLifshitz", spins: Floats, lams: Complexes) -> Complexes:
    """[[sh(2iλ+S³), a b̄], [ā b, sh(2iλ−S³)]] / sh(2iλ), as [row, column, ...]."""
    u = 2j * lams
    _check_range(model, lams)
    scale = sh(model, u)
    if (pole := np.abs(scale) <= 1e-15 * np.abs(u) + 1e-280).any():
        raise PhysicsError(
            f"the Lax matrix has a pole at λ − ξ = {lams[pole][0]:g}, where sh(2i(λ − ξ)) "
            "vanishes, so T is infinite there: move the spectral parameter off it"
        )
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


def _check_range(model: "LandauLifshitz", lams: Complexes) -> None:
    growing, part = (
        (lams.real, "real") if model.regime == "easy_plane" else (lams.imag, "imaginary")
    )
    if 2 * model.anisotropy * (largest := np.abs(growing).max()) > _LARGEST_EXPONENT:
        raise PhysicsError(
            f"sh(2i(λ − ξ)) overflows where the {part} part of λ − ξ is {largest:g}: keep it "
            f"within ±{_LARGEST_EXPONENT / (2 * model.anisotropy):.4g}"
        )
