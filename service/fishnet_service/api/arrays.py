"""Upload large initial states."""

import hashlib
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path
from starlette.concurrency import run_in_threadpool

from fishnet_service.api.openapi import NPY_BODY, refusals
from fishnet_service.api.parameters import Visiting
from fishnet_service.api.schemas import Upload
from fishnet_service.datadir import drafting
from fishnet_service.uploads import keep_upload

router = APIRouter(prefix="/v1/arrays", tags=["arrays"], responses=refusals())


@router.post("", openapi_extra=NPY_BODY, responses=refusals(413, 415))
async def upload_array(visit: Visiting) -> Upload:
    """Store a .npy file of one row a site, for a state of the type `uploaded`."""
    service, digest = visit.service, hashlib.sha256()
    pieces = visit.body("application/octet-stream", "max_upload_bytes", "use a shorter ring")
    with drafting(service.store.archive.drafts) as (file, draft):
        async for piece in pieces:
            digest.update(piece)
            await run_in_threadpool(file.write, piece)
        checksum = digest.hexdigest()
        shape = await run_in_threadpool(
            keep_upload, service.store, service.limits, visit.user.name, file, draft, checksum
        )
    return Upload(id=checksum, shape=list(shape))


@router.delete("/{id}", status_code=204, responses=refusals(404, 409))
def delete_array(visit: Visiting, array_id: Annotated[str, Path(alias="id")]) -> None:
    """Free the storage of an upload. Results that came from it stay."""
    name, owner = f"uploads/{array_id}", visit.user.scope
    match visit.service.ledger("delete_upload", name=name, owner=owner):
        case "unknown":
            raise HTTPException(404, "you have no such upload")
        case "needed":
            raise HTTPException(409, "an unfinished job needs this upload: wait until it is done")
