"""The files of a deposit. It appears whole or not at all."""

import hashlib
import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from fishnet_client import Client, FishnetError, Job, ServerError
from fishnet_client.job import job_path
from fishnet_commands import sources, writing
from fishnet_commands.deposit.readme import CITATION, Run, readme
from fishnet_commands.session import tell


def check_target(out: Path) -> None:
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise FishnetError(f"{out} exists and is no empty folder: name a new one with -o")
    writing.prepare(out)


def write_deposit(client: Client, ids: Sequence[str], tag: str | None, out: Path) -> list[Run]:
    found = [sources.sweep_jobs(client, one) for one in ids if sources.is_sweep(one)]
    sweeps = {members[0].info["sweep"]["id"]: members for members in found}
    jobs = sources.named_jobs(client, [one for one in ids if not sources.is_sweep(one)])
    for job in jobs + [job for members in sweeps.values() for job in members if not job.done]:
        if job.status != "succeeded":
            remedy = "leave it out" if job.done else f"wait for it with `fishnet get {job.id}`"
            raise FishnetError(f"job {job.id} has no result, its status is {job.status}: {remedy}")
    if tag:
        jobs += _tagged(client, tag, [*jobs, *(job for one in sweeps.values() for job in one)])
    if not (jobs or sweeps):
        raise FishnetError("there is nothing to deposit: name jobs, or a --tag that some have")

    out.absolute().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.absolute().parent, prefix=".deposit-") as scratch:
        draft, runs = Path(scratch, "draft"), []
        for sweep_id, members in sweeps.items():
            points = [job.info["sweep"]["point"] for job in members]
            writing.write_sweep(client, sweep_id, points, enumerate(members), draft / sweep_id)
            for job, name in zip(members, writing.point_folders(points), strict=True):
                if job.status == "succeeded":
                    runs.append(_complete(job, draft, f"{sweep_id}/{name}"))
        for number, job in enumerate(jobs, 1):
            title = writing.folder_name(job.info["name"] or job.info["kind"])[:40].strip("._")
            folder = f"{number:0{len(str(len(jobs)))}}-{title}"
            writing.write_result(job, job.result(), draft / folder)
            runs.append(_complete(job, draft, folder))
        (draft / "README.md").write_text(readme(runs), encoding="utf-8")
        (draft / "citation.bib").write_text(CITATION, encoding="utf-8")
        _write_checksums(draft)
        out.mkdir(exist_ok=True)
        for made in draft.iterdir():
            made.rename(out / made.name)
    return runs


def _tagged(client: Client, tag: str, taken: Sequence[Job]) -> list[Job]:
    """One job for each result, since a spec that was run twice has two jobs."""
    results = {job.info["key"]: job for job in reversed(client.jobs(tag=tag, limit=None))}
    for job in taken:
        results.pop(job.info["key"], None)
    for job in results.values():
        if job.status != "succeeded":
            tell(f"note: job {job.id} is left out, because its status is {job.status}")
    return [job for job in results.values() if job.status == "succeeded"]


def _complete(job: Job, draft: Path, folder: str) -> Run:
    """Beside a result, write the spec that gives it and the state that this names."""
    about = sources.about(job)
    spec = dict(about["provenance"]["spec"])
    run = Run(folder, about)
    if spec.get("state", {}).get("type") == "uploaded":
        try:
            state = job._transport.request("GET", f"{job_path(job.id)}/state").content
            (draft / folder / "state.npy").write_bytes(state)
        except ServerError as error:
            if error.status != 410:
                raise
            run.lacks_state = True
            tell(f"note: the server no longer has the state of {folder}: add yours as state.npy")
        spec["state"] = {"type": "file", "path": "state.npy"}
    (draft / folder / "spec.json").write_text(json.dumps(spec, indent=2) + "\n")
    return run


def _write_checksums(draft: Path) -> None:
    lines = []
    for path in sorted(path for path in draft.rglob("*") if path.is_file()):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        lines.append(f"{digest}  {path.relative_to(draft).as_posix()}\n")
    (draft / "SHA256SUMS").write_text("".join(lines))
