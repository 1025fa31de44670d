"""What the client can do without: its optional dependencies, and the full package."""

import importlib
from types import ModuleType

from fishnet_client.errors import FishnetError


def require(module: str, *, extra: str) -> ModuleType:
    """An optional dependency, or how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs {module}: install it with pip, or the extra fishnet-client[{extra}]",
            name=module,
        ) from error


def service_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(f"fishnet_service.{name}")
    except ModuleNotFoundError as error:
        raise FishnetError(
            f"a server on this machine needs the full package, but {error.name} is missing: "
            "install fishnet-circuits, or name a running server with --url, FISHNET_URL or "
            "Client(url)"
        ) from None
