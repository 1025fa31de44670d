"""A new numerics version restarts unfinished jobs, and no number of the old one enters them."""

import io
import signal

import numpy as np
import pytest

from fishnet_workers import kinds
from tests.service import by_hand, specs
from tests.service import faulty_worker as faulty
from tests.stacks import FISHNET, PATIENCE, Server, bits, eventually

EARLIER = kinds.NUMERICS_VERSION - 1
GARBAGE = b"no job could go on from this"


def leave_work_in_every_state(ledger):
    """Of an ensemble: a folded shard, a running one, a checkpoint and parked sums."""
    folded, running, parked, suspended = (
        by_hand.claim(ledger, f"old{n}", numerics=EARLIER)[0] for n in range(4)
    )
    assert folded.end("fold", total=folded.write(GARBAGE), folded=1)
    assert parked.end("park", sums=parked.write(GARBAGE))
    assert suspended.end("suspend", checkpoint=suspended.write(GARBAGE))
    assert running.ask("report", progress=0.5)
    return running


@pytest.mark.slow
def test_unfinished_jobs_start_again_even_if_the_upgrade_is_killed(tmp_path, api):
    server = Server(tmp_path / "data", workers=0, fault="earlier numerics")
    server.command = faulty.FISHNET
    with server, server.ledger() as ledger:
        ada, grace, shared = server.user("ada"), server.user("grace"), specs.ensemble(4000)
        sent = [(user, shared, user.submit(shared)) for user in (ada, grace)]
        late = leave_work_in_every_state(ledger)

        np.save(file := io.BytesIO(), np.linspace(-0.5, 0.5, 8).reshape(4, 2))
        binary = {"Content-Type": "application/octet-stream"}
        for user in (api, ada):
            upload = user.post("/v1/arrays", content=file.getvalue(), headers=binary).json()
        uploaded = specs.tiny(state={"type": "uploaded", "id": upload["id"]})
        sent.append((ada, uploaded, ada.submit(uploaded)))
        queued, once = specs.tiny(), {"Idempotency-Key": "once"}
        sent.append((grace, queued, grace.post("/v1/jobs", json=queued, headers=once).json()))
        too_long = ada.submit(specs.tiny(state={"type": "thermal", "sites": 1024}))
        misspelt = ada.submit(specs.tiny())
        ledger.redis.set(f"fishnet:spec:{misspelt['key']}", '{"kind": "evolv"}')
        server.stop()

        killed = server.add_worker(
            0, command=[*faulty.FISHNET, "serve"], fault="killed while upgrading"
        )
        eventually(lambda: server.processes() and killed.poll() is not None)
        assert killed.wait(PATIENCE) == -signal.SIGKILL
        server.command, server.settings["max_sites"] = FISHNET, 512
        server.start()
        assert not late.end("succeed", result=late.write_artifact(GARBAGE))
        assert not by_hand.claim(ledger, "old", numerics=EARLIER)[1]
        assert grace.post("/v1/jobs", json=queued, headers=once).json()["id"] == sent[-1][2]["id"]
        assert "FISHNET_MAX_SITES" in ada.finish(too_long)["error"]["message"]
        assert "evolve" in ada.finish(misspelt)["error"]["message"]
        waiting = [user.job(job) for user, _, job in sent]
        assert {(job["status"], job["progress"]) for job in waiting} == {("queued", 0)}
        assert waiting[0]["key"] == waiting[1]["key"] != sent[0][2]["key"]

        server.add_worker()
        for user, spec, job in sent:
            result, fresh = user.result(job), api.run(spec)
            assert (bits(result), result.provenance) == (bits(fresh), fresh.provenance)
            user.delete(f"/v1/jobs/{job['id']}").raise_for_status()
        ada.delete(f"/v1/arrays/{upload['id']}").raise_for_status()
        assert {share["bytes"] for share in ledger("status")["users"].values()} == {0}
        assert not ledger.redis.keys("fishnet:blob:*")
