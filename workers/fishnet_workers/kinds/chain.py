"""From the `model` and `state` of a spec to the engine's objects."""

from fishnet_client.specs import states
from fishnet_client.specs.models import Chain
from fishnet_client.specs.statics import ChainSpec
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import MODELS, Model
from fishnet_engine.sampling.ensembles import Ensemble, Fixed
from fishnet_workers.kinds.base import Uploads
from fishnet_workers.kinds.uploaded import UploadedEnsemble, count_entries


def build_model(spec: Chain) -> Model:
    fields = spec.model_dump()
    return MODELS[fields.pop("name")](**fields)


def count_sites(spec: ChainSpec, uploads: Uploads) -> int:
    """The length of the ring, without building or loading its state."""
    if isinstance(spec.state, states.Uploaded):
        shape = uploads.shape(spec.state.id)
        if len(shape) not in (2, 3):
            raise PhysicsError(
                f"the uploaded state has shape {shape}: upload one row of "
                f"{', '.join(spec.model.components)} for each site"
            )
        build_model(spec.model).check_shape(shape)
        return shape[-2]
    if spec.state.length is None:
        raise _unread_file()
    return spec.state.length


def has_ensemble(spec: ChainSpec, uploads: Uploads) -> bool:
    """Whether the samples start from different states."""
    return spec.state.is_ensemble or bool(count_entries(spec, uploads))


def build_ensemble(spec: ChainSpec, model: Model, uploads: Uploads) -> Ensemble:
    """If `has_ensemble`, this costs little; a single state is built or loaded in full."""
    state = spec.state
    count_sites(spec, uploads)
    match state:
        case states.Explicit():
            return Fixed(model.checked(state.values))
        case states.Uploaded() if count_entries(spec, uploads):
            return UploadedEnsemble(model, uploads, state.id)
        case states.Uploaded():
            return Fixed(model.checked(uploads.load(state.id)))
        case states.TwoReservoirs():
            left, right = (spec.model.fields_of(state.thermal(side)) for side in ("left", "right"))
            return model.two_reservoirs(state.sites, left, right)
        case states.Generated():
            return model.ensemble(state.type, sites=state.sites, **spec.model.fields_of(state))
    raise _unread_file()


def _unread_file() -> PhysicsError:
    return PhysicsError(
        "the server reads no files: send the spec with the client or `fishnet run`, or give an "
        "explicit or uploaded state"
    )
