"""The commands and environment of docker-compose.yml, as plain processes. No image is built."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from tests.service import specs
from tests.stacks import PATIENCE, Api, bits, environment, eventually, free_port

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = (ROOT / "docker-compose.yml").read_text()


def instructions(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


class Container:
    """A service, with its volumes in a folder, and its hosts and ports on this machine."""

    def __init__(self, name, folder, ports):
        text = re.sub(r"\$\{REDIS_PASSWORD[^}]*\}", "0123abcd", COMPOSE)
        text = re.sub("6379|8000", lambda port: str(ports[port[0]]), text)
        service = yaml.safe_load(text.replace("@redis:", "@127.0.0.1:"))["services"][name]
        volumes = dict(volume.split(":")[::-1] for volume in service["volumes"])

        def placed(word):
            if word not in ("/data", "/kernels"):
                return word
            (path := folder / volumes.get(word, f"{name}-scratch")).mkdir(exist_ok=True)
            return str(path)

        ours = "build" in service
        variables = dict(line.split("=", 1) for line in instructions("ENV")) if ours else {}
        variables |= service["environment"]
        variables["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.environment = environment() | {k: placed(v) for k, v in variables.items()}
        self.entrypoint = json.loads(*instructions("ENTRYPOINT")) if ours else []
        self.command = self.entrypoint + [placed(word) for word in service["command"]]
        self.check = service["healthcheck"]["test"][1:]

    def run(self, command):
        return subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=PATIENCE
        )

    def is_healthy(self):
        return self.run(self.check).returncode == 0


def test_nothing_runs_as_root_and_only_the_api_is_published():
    services = yaml.safe_load(COMPOSE)["services"]
    assert instructions("USER") == ["fishnet"]
    assert {name: s.get("user") for name, s in services.items() if "build" not in s} == {
        "redis": "redis"
    }
    assert [name for name, service in services.items() if "ports" in service] == ["api"]


def test_the_stack_comes_up_healthy_and_keeps_a_job_over_down_and_up(tmp_path, spawn, unbroken):
    ports = {"6379": free_port(), "8000": free_port()}
    redis, api, worker = (Container(name, tmp_path, ports) for name in ("redis", "api", "worker"))
    assert "fishnet token create" in api.run(api.command).stderr
    token = api.run([*api.entrypoint, "token", "create", "ada", "--admin"]).stdout.strip()

    def up():
        started = []
        for container, scale in ((redis, 1), (api, 1), (worker, 2)):
            assert not container.is_healthy()
            started += [spawn(container.command, env=container.environment) for _ in range(scale)]
            eventually(container.is_healthy)
        return started

    def down(processes):
        for process in reversed(processes):
            process.terminate()
            assert process.wait(PATIENCE) == 0

    with Api(f"http://127.0.0.1:{ports['8000']}", token) as ada:
        processes = up()
        eventually(lambda: ada.json("/v1/status")["queue"]["slots"] == 2)
        job = ada.watch(ada.submit(specs.LONG), lambda now: now["progress"] > 0)
        down(processes)
        processes = up()
        assert bits(ada.result(job)) == unbroken
    assert list(tmp_path.glob("kernels/*/*")), "the workers share their compiled kernels"
    down(processes)
