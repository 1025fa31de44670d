"""From the `model` and `state` of a spec to the engine's objects."""

from typing import Any

from fishnet_client.specs import models, states
from fishnet_client.specs.statics import ChainSpec
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import LandauLifshitz, Toda
from fishnet_engine.sampling.ensembles import Ensemble, Fixed
from fishnet_workers.kinds.base import Uploads


def build_model(spec: models.Toda | models.LandauLifshitz) -> Toda | LandauLifshitz:
    if isinstance(spec, models.Toda):
        return Toda(spec.inhomogeneities)
    return LandauLifshitz(spec.regime, spec.anisotropy, spec.inhomogeneities)


def count_sites(spec: ChainSpec, uploads: Uploads) -> int:
    """The length of the ring, without building or loading its state."""
    if isinstance(spec.state, states.Uploaded):
        shape = uploads.shape(spec.state.id)
        if len(shape) != 2:
            raise PhysicsError(
                f"the uploaded state has shape {shape}: upload one row of "
                f"{', '.join(spec.model.components)} for each site"
            )
        build_model(spec.model).check_shape(shape)
        return shape[0]
    if spec.state.length is None:
        raise _unread_file()
    return spec.state.length


def build_ensemble(spec: ChainSpec, model: Toda | LandauLifshitz, uploads: Uploads) -> Ensemble:
    """A thermal ensemble costs nothing to build; any other state is built or loaded in full."""
    state, sites = spec.state, count_sites(spec, uploads)
    match state:
        case states.Explicit():
            return Fixed(model.checked(state.values))
        case states.Uploaded():
            return Fixed(model.checked(uploads.load(state.id)))
        case states.Thermal():
            return model.thermal(**_arguments(state, model))
        case states.Gaussian():
            return Fixed(model.gaussian(sites, state.amplitude, state.width))
        case states.DomainWall():
            return Fixed(model.domain_wall(sites, state.amplitude, state.width, state.position))
        case states.SpinWave():
            return Fixed(model.spin_wave(sites, state.amplitude, state.mode))
        case states.Soliton():
            values = model.soliton(**_arguments(state, model))
            return Fixed(values, model.soliton_warnings(sites, state.kappa))
    raise _unread_file()


def _arguments(state: states.Initial, model: Toda | LandauLifshitz) -> dict[str, Any]:
    """The fields of a state, less those that only the other model takes."""
    foreign = {"mu", "wavenumber"} if isinstance(model, Toda) else {"pressure"}
    return state.model_dump(exclude={"type", *foreign}, exclude_none=True)


def _unread_file() -> PhysicsError:
    return PhysicsError(
        "the server reads no files: send the spec with the client or `fishnet run`, or give an "
        "explicit or uploaded state"
    )
