"""`make soak`: mixed jobs from five users under kills and damage, against a calm server."""

import argparse
import logging
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil
import redis

from fishnet_client import Client, JobError, ServerError
from fishnet_engine.kernels.compiler import _cache_folder
from fishnet_service.api.openapi import EXAMPLES
from fishnet_service.datadir import DataDir
from fishnet_service.tokens import Tokens, User
from tests.damages import DAMAGES, cut, empty, padded
from tests.service import specs
from tests.stacks import Server, bits, eventually

USERS = 5
PATIENCE = 900
OTHER_MODELS = [
    {"model": {"name": "matrix", "dimension": 3}},
    {"model": {"name": "box_ball"}, "time_steps": {"type": "constant", "tau": 2, "steps": 100}},
]


def draw_spec(rng, earlier):
    seed = rng.randrange(10**6)
    ensembles = [s for s in earlier if s.get("model") == {"name": "toda"} and "samples" in s]
    match rng.choices(range(9), [25, 25, 12, 6, 3, 2, 12, 10 * bool(earlier), 5])[0]:
        case 0:
            return specs.tiny(seed=seed, time_steps=specs.steps(rng.randrange(1, 20_000)))
        case 1:
            kind = rng.choice(sorted(EXAMPLES.keys() - {"verify"}))
            other = rng.choice([{}, *OTHER_MODELS]) if kind == "structure_factor" else {}
            return {"kind": kind, "seed": seed, **EXAMPLES[kind], **other}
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
        case 8:  # A long spec waits in the archive, as an upload does.
            state = specs.explicit(specs.rough(256, seed))
            return specs.tiny(seed=seed, state=state, time_steps=specs.steps(20_000))
    return specs.tiny(seed=seed, time_steps=specs.steps(rng.randrange(50_000, 300_000)))


def outcome(job, send_again=None):
    try:
        return bits(job.result(timeout=PATIENCE))
    except ServerError as error:
        if not (send_again and "submit the spec again" in str(error)):
            raise
        return outcome(send_again())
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

    def kill_all(self, meanwhile=None):
        self.server.kill_all()
        if meanwhile:
            meanwhile()
        self.workers = [self.server.add_worker() for _ in range(2)]
        self.server.start()

    def damage(self, folder, pattern, ways=DAMAGES):
        with suppress(FileNotFoundError, IndexError):
            self.rng.choice(ways)(self.rng.choice(sorted(folder.glob(pattern))))

    def kill_power(self):
        """Half a write and zeros at the end of the log, and one of the notes spoilt."""
        data = self.server.data_dir

        def tear():
            write = b"*3\r\n$4\r\nHDEL\r\n$12\r\nfishnet:meta\r\n$6\r\nformat\r\n"
            torn = write[: self.rng.randrange(len(write))] + bytes(self.rng.randrange(9000))
            manifest = (data / "valkey/appendonlydir/appendonly.aof.manifest").read_text()
            with (data / "valkey/appendonlydir" / manifest.split()[-5]).open("ab") as log:
                log.write(torn)
            note = self.rng.choice(["*.lock", "valkey/flushed.json", "valkey/*/*.manifest"])
            self.damage(data, note)

        self.kill_all(tear)

    def kill_archive(self):
        self.damage(self.server.data_dir / "archive", "[rs][eu]*/*/*")  # results and sums
        self.kill_api()

    def kill_kernel(self):
        self.damage(Path(os.environ["NUMBA_CACHE_DIR"]), "**/*.nb[ic]")
        self.kill_worker()

    def kill_tokens(self):
        """They are damaged for a moment, and then restored."""
        tokens = self.server.data_dir / "tokens.json"
        backup = tokens.read_bytes()
        self.rng.choice([cut, empty, padded])(tokens)
        assert self.server.api.get("/v1/jobs").status_code == 401, "the server stands open"
        self.kill_child()
        time.sleep(0.3)
        tokens.write_bytes(backup)

    def is_up(self):
        """Whether both workers are. A kernel that is never let finish would rightly fail a job."""
        with suppress(redis.RedisError), self.server.ledger() as ledger:
            ready = {w["pid"] for w in ledger.workers() if w["state"] != "starting"}
            alive = {worker.pid for worker in self.workers}
            compiling = [lease for lease in self.server.leases() if lease.get("compiling")]
            return alive <= ready and not any(psutil.pid_exists(c["pid"]) for c in compiling)

    def has_work_in_hand(self):
        with suppress(redis.RedisError):
            return any(psutil.pid_exists(lease["pid"]) for lease in self.server.leases())

    def await_work(self):
        """For a moment only: the jobs may be done, or wait for a dead worker's lease to end."""
        deadline = time.monotonic() + 0.5
        eventually(lambda: self.has_work_in_hand() or time.monotonic() > deadline)


def disturbed(folder, mix, kills, rng):
    settings = {"workers": 0, "slice_seconds": 0.1, "cache_bytes": "2MB"}
    with Server(folder / "rough", **settings) as server, ThreadPoolExecutor(USERS) as pool:
        tokens = Tokens(DataDir(server.data_dir))
        users = [
            Client(server.url, token=tokens.create(User(f"u{n}", False))) for n in range(USERS)
        ]
        for user in users:  # A client is patient only with an address that has once answered.
            assert not list(user.jobs())
        lab, sent, done, struck = Lab(server, rng), [], Counter(), 0
        ways = [lab.kill_child, lab.kill_worker, lab.kill_api, lab.kill_redis, lab.kill_all]
        ways = 2 * ways + [lab.kill_power, lab.kill_archive, lab.kill_kernel, lab.kill_tokens]
        for number in range(1, kills + 1):
            eventually(lab.is_up)
            for spec in mix[len(sent) : number * len(mix) // kills]:
                sent.append(pool.submit(rng.choice(users).submit, spec))
            lab.await_work()
            time.sleep(rng.uniform(0, 0.04 * len(mix) / kills))
            struck += bool(lab.has_work_in_hand())
            (kill := rng.choice(ways))()
            done[kill.__name__.removeprefix("kill_")] += 1
            print(f"kill {number} of {kills}", end="\r", file=sys.stderr)
        jobs = [future.result() for future in sent]
        listed = [job.id for user in users for job in user.jobs(limit=None)]
        assert sorted(listed) == sorted(job.id for job in jobs), "jobs were lost or doubled"
        outcomes = [
            outcome(job, partial(users[0].submit, spec))
            for job, spec in zip(jobs, mix, strict=True)
        ]
        print(f"kills: {dict(sorted(done.items()))}, {struck} of them with work in hand")
        return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("seed", 0), ("jobs", 1000), ("kills", 50)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options, started = parser.parse_args(), time.monotonic()
    logging.getLogger("fishnet_client").setLevel(logging.ERROR)
    rng, mix, kernels = random.Random(options.seed), [], _cache_folder()
    while len(mix) < options.jobs:
        mix.append(draw_spec(rng, mix))
    with tempfile.TemporaryDirectory(prefix="soak-") as name:
        expected = undisturbed(Path(name), mix)
        # Kernels are damaged in a copy of the cache.
        os.environ["NUMBA_CACHE_DIR"] = str(Path(name, "kernels"))
        shutil.copytree(kernels, Path(name, "kernels", kernels.name))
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
