"""From a spec to a job in the ledger: the cache, the plan, its cost and the limits."""

import hashlib
import secrets
import statistics
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from fastapi import HTTPException
from redis import RedisError

from fishnet_client.specs import JobSpec, Uploaded
from fishnet_engine.errors import PhysicsError
from fishnet_service import catalogue
from fishnet_service.inputs import Inputs
from fishnet_service.refusals import invalid, too_many
from fishnet_service.settings import Limits
from fishnet_service.store import Store
from fishnet_service.tokens import User
from fishnet_service.uploads import StoredUploads, over_storage
from fishnet_workers import kinds, logs
from fishnet_workers.kinds.base import Cost, Kind
from fishnet_workers.kinds.uploaded import with_samples
from fishnet_workers.results import cache_key
from fishnet_workers.tickets import Tickets

_COST_LIMITS = {
    "sites": ("the ring has {} sites", "use a shorter ring"),
    "gates": ("the job takes {} gates", "take fewer steps or samples"),
    "core_seconds": ("the job takes about {} core-seconds", "take fewer steps or samples"),
    "result_bytes": ("the result would take {} bytes", "record fewer steps or observables"),
    "memory_bytes": ("a worker would need {} bytes of memory", "record less"),
}


@dataclass
class Admission:
    store: Store
    inputs: Inputs
    tickets: Tickets
    limits: Limits

    def estimate(self, spec: JobSpec, user: User, *, within_limits: bool = False) -> Cost:
        self._check_upload(spec, user)
        cost = (self._plan_within_limits if within_limits else self._plan)(spec)[1]
        return replace(cost, core_seconds=cost.core_seconds * self._pace(spec))

    def submit(self, spec: JobSpec, user: User, idempotency_key: str | None, **remarks: Any) -> Any:
        """`remarks` go into the job's record as they are."""
        # Planning tells what is wrong, unless the result is cached and needs no upload.
        with suppress(PhysicsError, HTTPException):
            spec = with_samples(spec, StoredUploads(self.store, user.scope))
        canonical, owner = spec.canonical(), user.name
        key = cache_key(canonical)
        job = {"id": secrets.token_hex(12), "key": key, "kind": spec.kind, "owner": owner}
        job |= catalogue.entry(spec, canonical) | remarks
        request: dict[str, Any] = {
            "job": job | {"name": spec.name, "tags": list(dict.fromkeys(spec.tags))},
            "max_queued": self.limits.max_queued_jobs,
            "max_storage": self.limits.max_storage_bytes,
        }
        if idempotency_key:
            digest = hashlib.sha256(f"{owner} {idempotency_key}".encode())
            request["job"]["idempotency"] = digest.hexdigest()
        reply = self.store.ledger("submit", **request)
        missed, name = reply.get("refusal") == "unplanned", f"results/{key}"
        if missed and (reply.get("archived") or self.store.archive.checksums(name)):
            self.store.check(name)
            reply = self.store.ledger("submit", **request, archive_checked=True)
        if reply.get("refusal") == "unplanned":
            self._check_upload(spec, user)
            with self.inputs.storing_spec(canonical, self.work_order(spec)) as (text, plan):
                reply = self.store.ledger(
                    "submit", text, **request, plan=plan, archive_checked=True
                )
            if reply.get("job", {}).get("position") == 1 and (plan["inputs"] or plan["extends"]):
                # The job is accepted, and the caller must hear of it whatever happens next.
                with suppress(RedisError, OSError):
                    self.inputs.fetch_next_of(owner, key)
                    reply["job"] = self.store.ledger("job", id=reply["job"]["id"]) or reply["job"]
        earlier_keys = (cache_key(canonical, old) for old in range(1, kinds.NUMERICS_VERSION))
        if "earlier" in reply and reply["earlier"]["key"] in earlier_keys:
            return reply["earlier"]  # The request is repeated across an upgrade.
        if "job" not in reply:
            raise self._refusal(reply)
        self.tickets.issue(reply.get("tickets", 0))
        accepted = reply["job"]
        logs.info("job accepted", jobs=[accepted["id"]], owner=owner, cached=accepted["cached"])
        return accepted

    def _check_upload(self, spec: JobSpec, user: User) -> None:
        if isinstance(state := getattr(spec, "state", None), Uploaded):
            StoredUploads(self.store, user.scope).shape(state.id)

    def _plan(self, spec: JobSpec) -> tuple[Kind[Any], Cost]:
        try:
            plan = kinds.plan(spec, StoredUploads(self.store))
            return plan, plan.cost()
        except PhysicsError as error:
            raise invalid(["body"], None, str(error)) from None
        except (MemoryError, OverflowError):
            message = "the job is too large even to plan: take fewer sites, steps or rows"
            raise invalid(["body"], None, message) from None

    def _plan_within_limits(self, spec: JobSpec) -> tuple[Kind[Any], Cost]:
        self._enforce("sites", getattr(getattr(spec, "state", None), "length", None) or 0)
        plan, cost = self._plan(spec)
        for name in _COST_LIMITS:
            self._enforce(name, getattr(cost, name))
        return plan, cost

    def work_order(self, spec: JobSpec) -> dict[str, Any]:
        """What the ledger needs to know of a computation."""
        state, extends = getattr(spec, "state", None), None
        plan, cost = self._plan_within_limits(spec)
        if plan.family and plan.whole_shards:
            family = cache_key(plan.family)
            extends = self.store.ledger("best_sums", family=family, shards=plan.whole_shards)
        return {
            "shards": int(plan.shards),
            "whole_shards": int(plan.whole_shards),
            "extends": extends or None,
            "inputs": [f"uploads/{state.id}"] if isinstance(state, Uploaded) else [],
            "workload": _workload(spec),
            "planned_seconds": float(cost.core_seconds),
            "seconds": float(cost.core_seconds) * self._pace(spec),
            "result_bytes": int(cost.result_bytes),
        }

    def _enforce(self, name: str, amount: float) -> None:
        if not amount <= getattr(self.limits, f"max_{name}"):
            what, remedy = _COST_LIMITS[name]
            place = ["body", "state"] if name == "sites" else ["body"]
            raise invalid(place, None, self.limits.exceeded(f"max_{name}", what, amount, remedy))

    def _pace(self, spec: JobSpec) -> float:
        """Measured over planned time, in the last few jobs like this one."""
        ratios = [float(ratio) for ratio in self.store.ledger("pace", workload=_workload(spec))]
        # One job alone may have met a busy machine, so it counts for half.
        return statistics.median(ratios) ** min(1, len(ratios) / 2) if ratios else 1.0

    def _refusal(self, reply: Any) -> Exception:
        match reply["refusal"]:
            case "idempotency":
                return HTTPException(
                    409, "this Idempotency-Key was used for another spec: give each spec its own"
                )
            case "storage":
                return over_storage(self.limits, reply["amount"])
            case "queued":
                what, remedy = "you would have {} unfinished jobs", "wait for some or cancel them"
                message = self.limits.exceeded("max_queued_jobs", what, reply["amount"], remedy)
                return too_many(message, 5)
        return invalid(["body", "state", "id"], None, "the upload is gone: send the array again")


def _workload(spec: JobSpec) -> str:
    """Jobs that run the same kernels, and whose times are therefore misjudged alike."""
    model = getattr(spec, "model", None)
    traits = (
        spec.kind,
        model.variant if model else "",
        getattr(spec, "precision", ""),
        getattr(getattr(spec, "time_steps", None), "type", ""),
        "ensemble" if getattr(spec, "samples", 1) > 1 else "",
    )
    return "/".join(traits)
