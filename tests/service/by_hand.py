"""A worker that a test plays itself, one request to the ledger at a time."""

from fishnet_workers import kinds
from fishnet_workers.lease import Lease
from fishnet_workers.ledger import FORMAT


def heartbeat(ledger, name, **changes):
    record = {"id": name, "host": name, "pid": 0, "cpu": "", "slots": 1, "state": "ready"}
    record |= {"numerics": kinds.NUMERICS_VERSION, "lease": 600, "stall": 600} | changes
    return ledger("heartbeat", format=FORMAT, worker=record, age=0, processes={})


def claim(ledger, name, **changes):
    """A lease of the worker `name`, and its shard."""
    heartbeat(ledger, name, **changes)
    lease = Lease(ledger, name)
    return lease, lease.claim(known=None)
