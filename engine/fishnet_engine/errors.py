"""The engine's one exception."""


class PhysicsError(ValueError):
    """The request has no sound answer. The message names the cause and a remedy."""
