"""What a job's record keeps of its spec, so that the job can be told apart, found and rerun."""

import io
import json
import math
from contextlib import suppress
from typing import IO, Any
from urllib.parse import quote

from fishnet_client.errors import SpecError
from fishnet_client.fields import description, flatten, known_path
from fishnet_client.specs import JobSpec
from fishnet_client.specs.spelling import fold
from fishnet_service.inputs import LONG_SPEC, Inputs
from fishnet_service.store import Store
from fishnet_service.stored import StoredResult
from fishnet_workers.ledger import Ledger

SEARCHED_ITEMS = 16
"""The items of a list up to this length can be searched for."""


def entry(spec: JobSpec, canonical: str) -> dict[str, Any]:
    terms = []
    for path, value in flatten(spec).items():
        items = value if isinstance(value, list) else [value]
        if path not in ("kind", "name", "tags") and len(items) <= SEARCHED_ITEMS:
            terms += [_term(path, item) for item in items if isinstance(item, str | int | float)]
    return {
        "description": description(spec)[:400],
        "terms": "".join(terms),
        "spec": canonical if len(canonical) <= LONG_SPEC else None,
    }


def _term(path: str, value: object) -> str:
    """The same for all spellings of a value, and free of all that JSON would escape.

    The first dot lets the end of a path match too.
    """
    text = str(value).strip()
    for number in (int, float):
        with suppress(ValueError):
            found = number(text)
            text = str(int(found) if abs(found) < math.inf and found % 1 == 0 else found)
            break
    else:
        text = fold(text)
    return f".{quote(path, safe='')}={quote(text, safe='')};"


def condition(text: str) -> str:
    """What the record of a job holds if its spec meets FIELD=VALUE."""
    typed, equals, value = (part.strip() for part in text.partition("="))
    if not (equals and value):
        raise SpecError("write FIELD=VALUE, such as model.anisotropy=0.5")
    if (path := known_path(typed)) != "kind":
        return _term(path, value.strip("\"'"))
    # The record's own field, which jobs from before specs were kept have too.
    return f'"kind":"{quote(value.lower().replace("-", "_").replace(" ", "_"), safe="")}"'


def search(
    ledger: Ledger, limit: int, *, fold_sweeps: bool = False, **filters: Any
) -> tuple[list[Any], bool]:
    """The records of up to `limit` jobs, newest first, and whether more of them match."""
    jobs: list[Any] = []
    filters["facets"] = filters.get("facets") or ["all"]
    while True:
        folded = {job["sweep"]: True for job in jobs if "sweep" in job} if fold_sweeps else None
        page = ledger("list", limit=limit - len(jobs), folded=folded, **filters)
        jobs += page["jobs"]
        if "resume" not in page:
            return jobs, "more" in page
        filters["cursor"] = page["resume"]


def open_spec(store: Store, job: Any) -> IO[bytes] | None:
    """The JSON of a job's spec. The first release kept none once a job had failed."""
    if "spec" in job:
        return io.BytesIO(job["spec"].encode())
    if "spec_artifact" in job and (file := store.open(job["spec_artifact"])):
        return file
    if "finished" not in job and (text := Inputs(store).spec(job["key"])):
        return io.BytesIO(text)
    if job["status"] == "succeeded" and (file := store.open(f"results/{job['key']}")):
        with file:
            spec = StoredResult(file).metadata()["provenance"]["spec"]
        return io.BytesIO(json.dumps(spec).encode())
    return None
