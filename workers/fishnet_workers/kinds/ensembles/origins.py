"""The time origins that a spec asks for."""

from fishnet_client.specs.dynamics import StationarySpec
from fishnet_engine.measurements.origins import Origins


def chosen_origins(spec: StationarySpec, span: int) -> Origins:
    """For rows that lie up to `span` steps after their origin."""
    return Origins(spec.origins, spec.origin_spacing or max(1, span // spec.origins))
