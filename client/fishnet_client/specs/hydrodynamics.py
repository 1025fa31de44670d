"""The job kind that predicts a structure factor."""

from typing import Literal

from fishnet_client.specs.dynamics import StructureFactor


class Hydrodynamics(StructureFactor):
    """What hydrodynamics predicts for a structure factor. It takes the same fields and runs no
    circuit, so those that concern sampling or fitting have no effect."""

    kind: Literal["hydrodynamics"] = "hydrodynamics"  # type: ignore[assignment]
