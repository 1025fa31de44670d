"""Prometheus metrics. All but the HTTP counts come from the ledger, so they cover every host."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from fishnet_service.service import Service


class Metrics:
    def __init__(self, service: Service) -> None:
        self._service = service
        self.responses: Counter[int] = Counter()

    def text(self) -> bytes:
        from prometheus_client import generate_latest  # Late: most servers are never scraped.

        return generate_latest(self)

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily as Total
        from prometheus_client.core import GaugeMetricFamily as Gauge

        def by(kind: Any, name: str, about: str, label: str, values: Mapping[Any, float]) -> Any:
            family = kind(f"fishnet_{name}", about, labels=[label])
            for key, value in values.items():
                family.add_metric([str(key)], value)
            return family

        status = self._service.ledger("status")
        totals, workers = Counter(status["totals"]), self._service.ledger.workers()
        ready = [worker for worker in workers if worker["state"] == "ready"]
        states = dict.fromkeys(["ready"], 0) | Counter(worker["state"] for worker in workers)
        unfinished = {name: status[name] for name in ("queued", "running")}
        finished = {name: totals[name] for name in ("succeeded", "failed", "cancelled")}
        stored = {place: totals[f"{place}_bytes"] for place in ("cache", "archive")}
        yield by(Gauge, "jobs", "Unfinished jobs.", "status", unfinished)
        yield by(Total, "jobs_finished", "Finished jobs.", "status", finished)
        yield by(Gauge, "workers", "Workers.", "state", states)
        yield by(Gauge, "stored_bytes", "Results, sums and uploads.", "place", stored)
        yield by(Total, "http_responses", "HTTP responses.", "code", dict(self.responses))
        yield Gauge("fishnet_slots", "Processes that take work.", sum(w["slots"] for w in ready))
        yield Gauge("fishnet_slots_busy", "Processes at work.", sum(w["busy"] for w in ready))
        yield Gauge("fishnet_unarchived", "Results that are only in Redis.", status["unarchived"])
        yield Total("fishnet_cache_hits", "Jobs whose result existed.", totals["cache_hits"])
        yield Total("fishnet_task_deaths", "Tasks that died or stalled.", totals["deaths"])
        yield Total("fishnet_core_seconds", "Time spent on jobs.", totals["core_seconds"])
