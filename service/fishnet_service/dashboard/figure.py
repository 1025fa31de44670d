"""The figures of a result, a sweep and a comparison, drawn on the server.

Each imports Matplotlib late: it takes a second, which a server that never draws can save.
"""

import os
from collections.abc import Callable
from typing import Any, Literal

from anyio import to_thread
from fastapi import APIRouter, HTTPException, Response

from fishnet_client.result import Result
from fishnet_service.api.comparing import Compared, outline
from fishnet_service.api.openapi import refusals
from fishnet_service.api.parameters import JobId, SweepId, Visit, Visiting
from fishnet_service.api.results import Partial, open_result
from fishnet_service.api.sweeps import read_rows
from fishnet_service.heavy import heavy
from fishnet_service.settings import MB

router = APIRouter(tags=["results"], responses=refusals(404, 409, 410))

Format = Literal["png", "pdf", "svg"]
MEDIA_TYPES = {"png": "image/png", "pdf": "application/pdf", "svg": "image/svg+xml"}
MOST_BYTES = 512 * MB
"""Results are drawn from memory, which an annex must not run out of."""

_IMAGE: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
}


@router.get("/v1/jobs/{id}/figure", **_IMAGE)
async def get_figure(
    visit: Visiting, job_id: JobId, format: Format = "png", so_far: Partial = False
) -> Response:
    """The figure that `fishnet run` and `Result.plot` draw."""

    def draw() -> bytes:
        from fishnet_client.figures import render

        return render(_load(visit, job_id, so_far, MOST_BYTES), format)

    return await _respond(draw, format)


@router.get("/v1/sweeps/{id}/figure", **_IMAGE)
async def get_sweep_figure(visit: Visiting, sweep_id: SweepId, format: Format = "png") -> Response:
    """The figure that `fishnet run --sweep` draws, with the points that have finished."""

    def draw() -> bytes:
        from fishnet_client.figures import image
        from fishnet_client.figures.sweep import draw_sweep

        return image(draw_sweep(read_rows(visit, sweep_id)), format)

    return await _respond(draw, format)


@router.get("/v1/comparison/figure", **_IMAGE)
async def get_comparison_figure(
    visit: Visiting, jobs: Compared, format: Format = "png"
) -> Response:
    """The figure that `fishnet compare` draws."""

    def draw() -> bytes:
        from fishnet_client.figures import image
        from fishnet_client.figures.comparison import draw_comparison

        share = MOST_BYTES // len(jobs)
        results = [
            _load(visit, job.id, False, share) if job.status == "succeeded" else outline(visit, job)
            for job in jobs
        ]
        return image(draw_comparison(results), format)

    return await _respond(draw, format)


async def _respond(draw: Callable[[], bytes], format: str) -> Response:
    heavy()
    image = await to_thread.run_sync(draw)
    headers = {"Content-Disposition": f'inline; filename="figure.{format}"'}
    return Response(image, 200, headers, MEDIA_TYPES[format])


def _load(visit: Visit, job_id: str, so_far: bool, most_bytes: int) -> Result:
    with open_result(visit, job_id, so_far) as file:
        if (size := file.seek(0, os.SEEK_END)) > most_bytes:
            raise HTTPException(
                409,
                f"the result has {size:,} bytes, and the server draws up to {most_bytes:,}: "
                "download it, and draw it with `fishnet plot` or `fishnet compare`",
            )
        file.seek(0)
        return Result.load(file)
