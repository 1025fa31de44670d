"""The serving side's one exception that reaches users."""

from fishnet_client.errors import ServerError


class SetupError(ServerError):
    """The service cannot run as it is set up. The message names the cause and a remedy."""
