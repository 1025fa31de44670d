"""One ledger to one data directory.

A second ledger would prune the files of the first as orphans, and a second directory would archive
results where the first cannot find them. The embedded ledger lies in its directory. An outside one
shares a random id with it, which still holds when Redis moves to another address.
"""

import json
import secrets

from fishnet_service.datadir import DataDir, read_json
from fishnet_workers.errors import SetupError


def check_kind(data: DataDir, *, outside: bool) -> None:
    """Refuse an embedded ledger where an outside one is in use, and the reverse."""
    known = _remembered(data)
    if known and not outside:
        raise _elsewhere(data, known)
    if outside and not known and data.valkey.exists():
        raise SetupError(
            f"{data.path} keeps its jobs in an embedded Valkey: leave out --redis and "
            "FISHNET_REDIS, or name another directory with --data-dir. To give those jobs up, "
            f"delete {data.valkey}"
        )


def pair(data: DataDir, address: str, found: str | None) -> str:
    """The id to share with the outside ledger at `address`, which now has the id `found`."""
    known = _remembered(data)
    if known and found != known["id"] and address != known["redis"]:
        raise _elsewhere(data, known)
    ours = known["id"] if known else secrets.token_hex(16)
    if found and found != ours:
        note = json.dumps({"id": found, "redis": address})
        lost = f". If it is this one, and {data.outside_ledger} was lost, write there: {note}"
        raise SetupError(
            f"Redis at {address} keeps the jobs of another data directory than {data.path}: set "
            "FISHNET_URL to its server, name that directory with --data-dir, or give --redis "
            f"an unused database{'' if known else lost}"
        )
    if (record := {"id": ours, "redis": address}) != known:
        data.write_json(data.outside_ledger, record)
    return ours


def _remembered(data: DataDir) -> dict[str, str] | None:
    try:
        record = read_json(data.outside_ledger)
        return {name: str(record[name]) for name in ("id", "redis")}
    except FileNotFoundError:
        return None
    except PermissionError:
        raise data.forbidden(data.outside_ledger) from None
    except (OSError, ValueError, KeyError, TypeError):
        raise SetupError(
            f"{data.outside_ledger} is damaged: delete it, and start the server with --redis, "
            "which then says what to write there"
        ) from None


def _elsewhere(data: DataDir, known: dict[str, str]) -> SetupError:
    return SetupError(
        f"{data.path} keeps its jobs in Redis at {known['redis']}: give that server's URL with "
        f"--redis or FISHNET_REDIS. To give those jobs up, delete {data.outside_ledger}"
    )
