"""`make soak`: mixed jobs from five users under random kills, against an undisturbed server."""

import argparse
import logging
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import redis

from fishnet_client import Client, JobError
from fishnet_service.api.openapi import EXAMPLES
from fishnet_service.datadir import DataDir
from fishnet_service.tokens import Tokens, User
from tests.service import specs
from tests.stacks import Server, bits, eventually

USERS = 5
PATIENCE = 900


def draw_spec(rng, earlier):
    seed = rng.randrange(10**6)
    ensembles = [s for s in earlier if s.get("model") == {"name": "toda"} and "samples" in s]
    match rng.choices(range(8), [30, 25, 12, 6, 3, 2, 12, 10 * bool(earlier)])[0]:
        case 0:
            return specs.tiny(seed=seed, time_steps=specs.steps(rng.randrange(1, 20_000)))
        case 1:
            kind = rng.choice(sorted(EXAMPLES.keys() - {"verify"}))
            return {"kind": kind, "seed": seed, **EXAMPLES[kind]}
        case 2:
            return specs.ensemble(rng.randrange(2, 2500), seed=seed)
        case 3 if ensembles:
            shorter = rng.choice(ensembles)
            return shorter | {"samples": shorter["samples"] + rng.randrange(1, 1500)}
        case 4:
            return specs.ensemble(10**6, seed=seed, target_error=rng.uniform(0.008, 0.02))
        case 5:
            return specs.unphysical() | {"seed": seed}
        case 7:
            return rng.choice(earlier)
    return specs.tiny(seed=seed, time_steps=specs.steps(rng.randrange(50_000, 300_000)))


def outcome(job):
    try:
        return bits(job.result(timeout=PATIENCE))
    except JobError:
        return job.status, job.info["error"]


def undisturbed(folder, mix):
    with Server(folder / "calm", workers=2) as server, Client(server.url, token="") as client:
        # Larger ensembles go first, so that none is an extension of another.
        order = sorted(range(len(mix)), key=lambda n: -mix[n].get("samples", 0))
        jobs = {number: client.submit(mix[number]) for number in order}
        return [outcome(jobs[number]) for number in range(len(mix))]


class Lab:
    """A server and two workers, each of which comes back after it is killed."""

    def __init__(self, server, rng):
        self.server, self.rng = server, rng
        self.workers = [server.add_worker() for _ in range(2)]

    def kill_child(self):
        for child in psutil.Process(self.rng.choice(self.workers).pid).children():
            child.kill()

    def kill_worker(self):
        self.server.processes()
        self.workers.pop(self.rng.randrange(2)).kill()
        self.workers.append(self.server.add_worker())

    def kill_api(self):
        self.server.stop(signal.SIGKILL)
        self.server.start()

    def kill_redis(self):
        self.server.valkey().kill()

    def kill_all(self):
        self.server.kill_all()
        self.workers = [self.server.add_worker() for _ in range(2)]
        self.server.start()

    def is_at_work(self):
        """Whether both workers are up, and one has a shard or all is done."""
        with suppress(redis.RedisError), self.server.ledger() as ledger:
            status = ledger("status")
            ready = {w["pid"]: w["busy"] for w in status["workers"] if w["state"] == "ready"}
            busy = [ready.get(worker.pid) for worker in self.workers]
            return None not in busy and (any(busy) or not status["queued"] + status["running"])


def disturbed(folder, mix, kills, rng):
    settings = {"workers": 0, "slice_seconds": 0.1, "cache_bytes": "2MB"}
    with Server(folder / "rough", **settings) as server, ThreadPoolExecutor(USERS) as pool:
        tokens = Tokens(DataDir(server.data_dir))
        users = [
            Client(server.url, token=tokens.create(User(f"u{n}", False))) for n in range(USERS)
        ]
        lab, sent, done, struck = Lab(server, rng), [], Counter(), 0
        ways = [lab.kill_child, lab.kill_worker, lab.kill_api, lab.kill_redis, lab.kill_all]
        for number in range(1, kills + 1):
            eventually(lab.is_at_work)
            for spec in mix[len(sent) : number * len(mix) // kills]:
                sent.append(pool.submit(rng.choice(users).submit, spec))
            time.sleep(rng.uniform(0.05, 0.8))
            struck += bool(server.leases())
            (kill := rng.choice(ways))()
            done[kill.__name__.removeprefix("kill_")] += 1
            print(f"kill {number} of {kills}", end="\r", file=sys.stderr)
        jobs = [future.result() for future in sent]
        outcomes = [outcome(job) for job in jobs]
        listed = [job.id for user in users for job in user.jobs(limit=None)]
        assert sorted(listed) == sorted(job.id for job in jobs), "jobs were lost or doubled"
        print(f"kills: {dict(sorted(done.items()))}, {struck} of them with work in hand")
        return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("seed", 0), ("jobs", 1000), ("kills", 50)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options, started = parser.parse_args(), time.monotonic()
    logging.getLogger("fishnet_client").setLevel(logging.ERROR)
    rng, mix = random.Random(options.seed), []
    while len(mix) < options.jobs:
        mix.append(draw_spec(rng, mix))
    with tempfile.TemporaryDirectory(prefix="soak-") as name:
        expected = undisturbed(Path(name), mix)
        try:
            found = disturbed(Path(name), mix, options.kills, rng)
        except BaseException:
            print(Path(name, "rough.log").read_text()[-5000:], file=sys.stderr)
            raise
    changed = [case for case in zip(mix, expected, found, strict=True) if case[1] != case[2]]
    for spec, *outcomes in changed:
        print(spec, *outcomes, sep="\n  ")
    failures = sum(result[0] == "failed" for result in expected)
    print(
        f"{len(mix)} jobs ({failures} with bad physics), none lost, {len(changed)} changed, "
        f"in {time.monotonic() - started:.0f} s"
    )
    sys.exit(bool(changed))


if __name__ == "__main__":
    main()
