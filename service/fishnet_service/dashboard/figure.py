"""A result's figure, drawn on the server."""

import os
from typing import Literal

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, HTTPException, Response

from fishnet_client.result import Result
from fishnet_service.api.openapi import refusals
from fishnet_service.api.parameters import JobId, Visit, Visiting
from fishnet_service.api.results import Partial, open_result
from fishnet_service.settings import MB

router = APIRouter(tags=["results"], responses=refusals(404, 409, 410))

MEDIA_TYPES = {"png": "image/png", "pdf": "application/pdf", "svg": "image/svg+xml"}
MOST_BYTES = 512 * MB
"""A result is drawn from memory, which the API must not run out of."""

# Matplotlib draws one figure at a time. Those that wait must hold no thread and no result.
_ONE_AT_A_TIME = CapacityLimiter(1)


@router.get(
    "/v1/jobs/{id}/figure",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)
async def get_figure(
    visit: Visiting,
    job_id: JobId,
    format: Literal["png", "pdf", "svg"] = "png",
    so_far: Partial = False,
) -> Response:
    """The figure that `fishnet run` and `Result.plot` draw."""
    image = await to_thread.run_sync(_draw, visit, job_id, format, so_far, limiter=_ONE_AT_A_TIME)
    headers = {"Content-Disposition": f'inline; filename="figure.{format}"'}
    return Response(image, 200, headers, MEDIA_TYPES[format])


def _draw(visit: Visit, job_id: str, format: str, so_far: bool) -> bytes:
    with open_result(visit, job_id, so_far) as file:
        if (size := file.seek(0, os.SEEK_END)) > MOST_BYTES:
            raise HTTPException(
                409,
                f"the result has {size:,} bytes, and the server draws up to {MOST_BYTES:,}: "
                "download it, and draw it with `fishnet plot`",
            )
        file.seek(0)
        result = Result.load(file)
    # Imported late: matplotlib takes a second, which a server that never draws can save.
    from fishnet_client.figures import render

    return render(result, format)
