"""Jobs that another numerics version left unfinished start again, from their specs alone."""

from fastapi import HTTPException
from redis import RedisError

from fishnet_client.specs.problems import describe
from fishnet_service.admission import Admission
from fishnet_service.bodies import read_spec
from fishnet_service.refusals import invalid
from fishnet_workers import logs
from fishnet_workers.results import cache_key


def restart_outdated_job(admission: Admission) -> bool:
    """Restart the oldest, with all that share its computation. False if none is left."""
    ledger = admission.store.ledger
    if not (job := ledger("outdated")):
        return False
    try:
        if not (text := admission.inputs.spec(job["key"])):
            raise invalid(["body"], None, "the stored copy is damaged or gone: send it again")
        spec = read_spec(text, admission.limits)
        canonical, plan = spec.canonical(), admission.work_order(spec)
    except (RedisError, OSError):
        raise  # This is no fault of the job, which keeps its place.
    except Exception as error:
        refused = isinstance(error, HTTPException) and isinstance(error.detail, list)
        reason = describe(vars(error)["detail"]) if refused else repr(error)
        message = (
            "the server was upgraded before this job finished, and the new release refuses its "
            f"spec: {reason}"
        )
        logs.info("job failed", jobs=ledger("restart", id=job["id"], error=message), cause=message)
    else:
        with admission.inputs.storing_spec(canonical, plan) as (short, plan):
            jobs = ledger("restart", short, id=job["id"], key=cache_key(canonical), plan=plan)
        logs.info("job starts again under the new numerics version", jobs=jobs)
    return True
