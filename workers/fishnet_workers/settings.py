"""A worker's settings. Each is read from the environment variable FISHNET_<NAME>."""

from typing import Self

from pydantic import PositiveFloat, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from fishnet_workers.errors import SetupError


class Environment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FISHNET_", env_ignore_empty=True, frozen=True)

    @classmethod
    def read(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            first = error.errors()[0]
            raise SetupError(
                f"FISHNET_{str(first['loc'][0]).upper()} is {first['input']!r}: {first['msg']}"
            ) from None


class Timing(Environment):
    slice_seconds: PositiveFloat = 10
    """A shard checkpoints and gives up its slot after so long."""
    lease_seconds: PositiveFloat = 10
    """The work of a silent worker or of a halted process goes to others after so long."""
    stall_seconds: PositiveFloat = 600
    """So does that of a process which computes for so long without getting any further."""
