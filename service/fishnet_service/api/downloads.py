"""Answers that are made from a file, a piece at a time."""

import threading
from collections.abc import Iterator
from itertools import chain
from typing import IO

from fastapi import Response
from fastapi.responses import StreamingResponse

from fishnet_service import formats
from fishnet_service.api.parameters import Visit

# Each thread that encodes competes with the event loop for Python's lock.
_ENCODING = threading.BoundedSemaphore(2)


def stream(
    visit: Visit,
    file: IO[bytes],
    parts: Iterator[bytes],
    headers: dict[str, str],
    status: int = 200,
) -> Response:
    """`file`, from which the parts come, is closed after them."""

    def chunks() -> Iterator[bytes]:
        with file:
            pieces = formats.chunked(parts)
            while True:
                with _ENCODING:
                    piece = next(pieces, None)
                if piece is None:
                    return
                visit.check_token()
                yield piece

    rest = chunks()
    first, second = next(rest), next(rest, None)
    if second is None:
        return Response(first, status, headers)
    return StreamingResponse(chain([first, second], rest), status, headers)
