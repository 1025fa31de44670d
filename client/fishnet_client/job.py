"""A handle on a job that lives on the server."""

import io
import math
import time
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from fishnet_client.errors import JobError, WaitTimeoutError
from fishnet_client.fields import spelt_out
from fishnet_client.progress import ProgressBar, duration
from fishnet_client.result import Result
from fishnet_client.transport import Transport, log

Index = str | int | slice | tuple[int | slice, ...]

LONG_POLL, REDRAW = 30.0, 0.5

MOST_NOTES, NOTE_CHARACTERS = 8, 500
"""Notes travel in the request's address, which proxies keep short."""
SWEEP_ID = "^sweep-[0-9a-f]{1,24}$"


def job_facts(info: dict[str, Any]) -> dict[str, Any]:
    """What a downloaded result says of its job."""
    return {name: info[name] for name in ("id", "name", "tags", "created_at", "finished_at")}


def job_path(job_id: str) -> str:
    return f"/v1/jobs/{_segment(job_id.strip())}"


def _segment(text: str) -> str:
    return quote(text, safe="", errors="backslashreplace")


class Job:
    """A job as last heard of.

    `info` holds all that the server said about it, and `notes` how the client read its state.
    """

    def __init__(
        self, transport: Transport, info: dict[str, Any], notes: Sequence[str] = ()
    ) -> None:
        self._transport = transport
        self.notes = list(notes or info.get("notes", ()))
        self.info = info

    @property
    def id(self) -> str:
        return str(self.info["id"])

    @property
    def status(self) -> str:
        """queued, running, succeeded, failed or cancelled."""
        return str(self.info["status"])

    @property
    def progress(self) -> float:
        """From 0 to 1."""
        return float(self.info["progress"])

    @property
    def cached(self) -> bool:
        """Whether the result existed before this job was sent."""
        return bool(self.info["cached"])

    @property
    def done(self) -> bool:
        return self.status in ("succeeded", "failed", "cancelled")

    @cached_property
    def spec(self) -> dict[str, Any]:
        """The job's spec with its defaults spelt out, whatever its status."""
        return spelt_out(self._transport.json("GET", f"{job_path(self.id)}/spec"))

    def __repr__(self) -> str:
        name = f" {self.info['name']!r}" if self.info.get("name") else ""
        what = f"{self.info.get('kind')}{name}"
        about = f" ({text})" if (text := self.info.get("description")) else ""
        return f"<Job {self.id} {what}: {self.status}, {self.progress:.0%}{about}>"

    def refresh(self, *, wait: float = 0) -> Self:
        """Ask the server again, waiting up to `wait` seconds for the job to finish."""
        params = {"wait": round(min(wait, LONG_POLL), 3)} if wait > 0 else {}
        self.info = self._transport.json("GET", job_path(self.id), params=params)
        return self

    def wait(self, *, timeout: float | None = None, progress: bool | None = None) -> Self:
        """Block until the job is done. Neither Ctrl-C nor a timeout stops the job."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        try:
            with ProgressBar(progress) as bar:
                while not self.done:
                    bar.update(self.progress, self._activity())
                    left = deadline - time.monotonic()
                    self.refresh(wait=min(left, REDRAW if bar.shown else LONG_POLL))
                    if not self.done and time.monotonic() >= deadline:
                        message = f"job {self.id} is still {self.status}, and goes on"
                        raise WaitTimeoutError(message, self.id)
        except KeyboardInterrupt:
            log.warning(
                "The job goes on. client.job(%r) gets it back; its cancel() stops it.",
                self.id,
                extra={"python_only": True},
            )
            raise
        return self

    def result(
        self, *, partial: bool = False, timeout: float | None = None, progress: bool | None = None
    ) -> Result:
        """Wait for the result; or, with `partial`, take the samples finished so far."""
        params = {"format": "npz"}
        if partial:
            params["partial"] = "true"
        else:
            self.wait(timeout=timeout, progress=progress)._require_success()
        reply = self._transport.request("GET", f"{job_path(self.id)}/result", params=params)
        result = Result.load(io.BytesIO(reply.content))
        result.warnings += self.notes
        result.job = job_facts(self.info)
        return result

    def array(self, name: str, index: Index | None = None) -> NDArray[Any]:
        """Download just one array, or a slice such as `np.s_[-1, ::2]` or "-1,::2" of it."""
        self.wait()._require_success()
        params = {"format": "npy"} | ({} if index is None else {"slice": _slice_text(index)})
        path = f"{job_path(self.id)}/result/{_segment(name)}"
        reply = self._transport.request("GET", path, params=params)
        return np.lib.format.read_array(io.BytesIO(reply.content))

    def figure(self, format: str = "png", *, partial: bool = False) -> bytes:
        """The result's figure as a png, pdf or svg file, drawn by the server."""
        if not partial:
            self.wait()._require_success()
        params = {"format": format, "partial": partial}
        return self._transport.request("GET", f"{job_path(self.id)}/figure", params=params).content

    def cancel(self) -> Self:
        """Stop the job. One that has finished stays as it is."""
        self.info = self._transport.json("POST", f"{job_path(self.id)}/cancel")
        return self

    def delete(self) -> None:
        """Make the server forget the job."""
        self._transport.request("DELETE", job_path(self.id))

    def _activity(self) -> str:
        if left := self.info.get("seconds_left"):
            return f"{self.status}, {duration(left)} left"
        return str(self.info.get("waiting") or self.status)

    def _require_success(self) -> None:
        if self.status == "cancelled":
            message = f"job {self.id} was cancelled: send its spec again to run it"
            raise JobError(message, self.id, self.status)
        if self.status == "failed":
            raise JobError(f"job {self.id} failed: {self.info['error']['message']}", self.id)


def outline_of(job: Job) -> dict[str, Any]:
    """The metadata of a job's result and the `shapes` of its arrays, which are not downloaded."""
    outline = job._transport.json("GET", f"{job_path(job.id)}/result", params={"arrays": False})
    return {name: part for name, part in outline.items() if name != "arrays"}


def _slice_text(index: Index) -> str:
    if isinstance(index, tuple):
        return ",".join(map(_slice_text, index))
    if isinstance(index, slice):
        return ":".join("" if n is None else str(n) for n in (index.start, index.stop, index.step))
    return "..." if index is Ellipsis else str(index)  # type: ignore[comparison-overlap]
