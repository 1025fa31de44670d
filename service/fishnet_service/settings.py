"""The server's limits. Each is read from the environment variable FISHNET_<NAME>."""

from typing import Annotated

from pydantic import BeforeValidator, ByteSize, Field

from fishnet_workers.settings import Environment

MB, GB = 10**6, 10**9


def _number(text: object) -> object:
    """Lets 1e9 through as a whole number, and leaves a size such as 2GB to pydantic."""
    try:
        return int(float(text)) if isinstance(text, str) else text
    except (ValueError, OverflowError):
        return text


Count = Annotated[int, BeforeValidator(_number), Field(gt=0)]
Bytes = Annotated[ByteSize, BeforeValidator(_number)]


class Limits(Environment):
    max_body_bytes: Bytes = ByteSize(32 * MB)
    max_upload_bytes: Bytes = ByteSize(GB)
    max_nesting: Count = 16
    max_sites: Count = 2**25
    max_gates: Count = 10**17
    max_core_seconds: Count = 10**9
    max_memory_bytes: Bytes = ByteSize(16 * GB)
    max_result_bytes: Bytes = ByteSize(4 * GB)
    max_queued_jobs: Count = 20_000
    max_storage_bytes: Bytes = ByteSize(500 * GB)
    max_requests_per_second: Count = 1000
    max_request_memory_bytes: Bytes = ByteSize(3 * GB)
    max_request_seconds: Annotated[Count, Field(le=10**6)] = 100
    cache_bytes: Bytes = ByteSize(128 * MB)

    def exceeded(self, name: str, what: str, amount: float, remedy: str) -> str:
        """The sentence for an amount past the limit `name`. `what` has a {} for the amount."""
        shown = f"{amount:,.0f}" if amount < 1e24 else "more than 1e24"
        return (
            f"{what.format(shown)}, and the limit is {getattr(self, name):,}: {remedy}, "
            f"or raise FISHNET_{name.upper()} on the server"
        )
