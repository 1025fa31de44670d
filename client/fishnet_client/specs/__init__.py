"""Typed specs: what to compute. A plain dict with the same fields serves everywhere too."""

from typing import Annotated

from pydantic import Field, TypeAdapter

from fishnet_client.specs.analysis import Fit, Fourier
from fishnet_client.specs.base import JobSpec
from fishnet_client.specs.dressing import Dressing
from fishnet_client.specs.dynamics import CountingStatistics, Evolve, StructureFactor, Transport
from fishnet_client.specs.hydrodynamics import Hydrodynamics
from fishnet_client.specs.models import BoxBall, LandauLifshitz, MatrixChain, Toda
from fishnet_client.specs.noise import Noise
from fishnet_client.specs.spelling import respeller
from fishnet_client.specs.states import (
    DomainWall,
    Explicit,
    File,
    Gaussian,
    Reservoir,
    Soliton,
    SpinWave,
    Thermal,
    TwoReservoirs,
    Uploaded,
)
from fishnet_client.specs.statics import Charges, FixedPoint
from fishnet_client.specs.time_steps import Constant, Random, Record, Sequence, TwoPoint
from fishnet_client.specs.verify import Verify

Spec = Annotated[
    Evolve
    | FixedPoint
    | Charges
    | StructureFactor
    | Transport
    | CountingStatistics
    | Hydrodynamics
    | Dressing
    | Verify,
    Field(discriminator="kind"),
]

_ADAPTER: TypeAdapter[Spec] = TypeAdapter(Spec)
_RESPELL_KIND = respeller(Spec)


def parse_spec(fields: object) -> JobSpec:
    """Validate and normalise a spec of any kind; raises pydantic's `ValidationError`."""
    return _ADAPTER.validate_python(_RESPELL_KIND(fields))


__all__ = [
    "BoxBall",
    "Charges",
    "Constant",
    "CountingStatistics",
    "DomainWall",
    "Dressing",
    "Evolve",
    "Explicit",
    "File",
    "Fit",
    "FixedPoint",
    "Fourier",
    "Gaussian",
    "Hydrodynamics",
    "JobSpec",
    "LandauLifshitz",
    "MatrixChain",
    "Noise",
    "Random",
    "Record",
    "Reservoir",
    "Sequence",
    "Soliton",
    "Spec",
    "SpinWave",
    "StructureFactor",
    "Thermal",
    "Toda",
    "Transport",
    "TwoPoint",
    "TwoReservoirs",
    "Uploaded",
    "Verify",
    "parse_spec",
]
