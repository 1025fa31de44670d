"""Warnings about the charges of a state, and about their averages."""

from collections.abc import Iterator

import numpy as np

from fishnet_client.specs import Charges, Thermal, TwoReservoirs
from fishnet_workers.kinds.base import Outcome
from fishnet_workers.kinds.charges.quantities import MAX_SPECTRUM_SITES, Quantities
from fishnet_workers.kinds.charges.sums import TRUSTED_LOSS, Sums

_FEWEST_CARRIERS, _HEAVY_KURTOSIS = 5, 15
"""A variance is carried by samples/kurtosis of the samples. For a Gaussian the kurtosis is 3."""


def about_values(quantities: Quantities, outcome: Outcome, sums: Sums) -> Iterator[str]:
    charges = dict(zip(quantities.names, outcome.arrays["charges"].tolist(), strict=True))
    energy = outcome.summary["energy"]
    yield from quantities.model.charge_warnings(
        charges, np.nan if energy is None else energy, quantities.sites
    )
    if (vanishing := sums.vanishing > 0).any():
        yield (
            f"T is zero or nearly so at {vanishing.sum()} of the spectral parameters, the "
            f"first being λ = {quantities.points[vanishing][0]:g}. There log T is −∞, or has lost "
            f"more than {TRUSTED_LOSS} digits. Move λ a little."
        )
    if quantities.could_have_spectrum and not quantities.has_spectrum:
        yield (
            f"The spectrum is left out: its cost grows like L², so it is given only up to "
            f"{MAX_SPECTRUM_SITES} sites. The charges tr Jᵏ are its moments."
        )


def about_errors(spec: Charges, quantities: Quantities, sums: Sums) -> Iterator[str]:
    names = quantities.names
    unbounded = {
        name
        for fields in _thermal_fields(spec)
        for name in quantities.model.charges_without_variance(spec.orders, **fields)
    }
    if unbounded:
        yield (
            f"The charges from {min(unbounded, key=names.index)} on have an infinite variance in "
            "this state, since they diverge at rare bonds. Their covariance grows with the "
            "samples, and their means and errors cannot be trusted. Lower `orders`, raise beta, "
            "or use log T at `spectral_parameters`."
        )
    count, _, squares, _, fourths = sums.moments["charges"].powers
    with np.errstate(all="ignore"):
        kurtosis = count * fourths / squares / squares
        # A charge that is the same in every sample scatters by rounding alone.
        scatters = squares > count * (1e-12 * sums.moments["charges"].mean) ** 2
    heavy = scatters & (kurtosis > np.maximum(_HEAVY_KURTOSIS, count / _FEWEST_CARRIERS))
    if doubtful := [name for name in np.compress(heavy, names) if name not in unbounded]:
        yield (
            f"A few samples carry most of the variance of {', '.join(doubtful)}, so the errors "
            "and the covariance there may be much too small. Take more samples, or lower `orders`."
        )


def _thermal_fields(spec: Charges) -> list[dict[str, object]]:
    """Those of each thermal state that the bonds are drawn from."""
    state = spec.state
    if isinstance(state, TwoReservoirs):
        sides = [spec.model.fields_of(state.thermal(side)) for side in ("left", "right")]
        return [{}, *sides]  # The two sites at a junction are independent.
    return [spec.model.fields_of(state)] if isinstance(state, Thermal) else []
