"""The files that a result and a sweep are written to."""

import json
import re
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from fishnet_client import Client, FishnetError, Job, Result
from fishnet_client.export import replacing, write_table
from fishnet_client.extras import require
from fishnet_client.sweeps import grid, table


def prepare(out: Path) -> None:
    """Find out before a long run, not after it, that its result has nowhere to go."""
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise OSError(f"cannot write in {out}: {error.strerror}. Name a folder with -o") from None


def write_result(job: Job, result: Result, out: Path, *, redraw: bool = True) -> list[Path]:
    files = arrays, metadata, figure = [out / f"result.{end}" for end in ("npz", "json", "png")]
    drawn = False
    with suppress(OSError, ValueError, LookupError, TypeError):
        drawn = not redraw and json.loads(metadata.read_bytes())["provenance"] == result.provenance
    if not drawn:
        figure.unlink(missing_ok=True)  # Never leave another job's figure beside these numbers.
    result.save(arrays)
    metadata.write_text(json.dumps(result.metadata, indent=2) + "\n")
    if not figure.exists():
        with replacing(figure) as draft:
            if find_spec("matplotlib"):
                result.plot(draft)
            else:
                draft.write_bytes(job.figure(partial=result.partial))
    return files


def folder_name(text: str) -> str:
    """A name that means nothing to a shell, and that no text can turn into a path."""
    return re.sub(r"[^\w.=,+-]+", "_", text, flags=re.ASCII)[:120]


def point_folders(points: Sequence[grid.Point]) -> list[str]:
    """Names such as model.anisotropy=0.5."""
    names = [folder_name(grid.label(point).replace(", ", ",")) for point in points]
    distinct = len({name.lower() for name in names}) == len(names)
    return names if distinct else [f"{place}_{name}" for place, name in enumerate(names)]


def write_sweep(
    client: Client,
    sweep_id: str,
    points: Sequence[grid.Point],
    finished: Iterable[tuple[int, Job | FishnetError]],
    out: Path,
) -> tuple[list[table.Row], list[Path]]:
    """Each point's result as it comes, and then the table and the figure."""
    folders, by_place = point_folders(points), {}
    for place, job in finished:
        by_place[place], result = table.outcome(points[place], job)
        if result is not None and isinstance(job, Job):
            write_result(job, result, out / folders[place], redraw=False)
    rows = [by_place[place] for place in range(len(points))]
    files = sheet, figure = [out / "sweep.csv", out / "sweep.png"]
    written = [name * (row.status == "succeeded") for name, row in zip(folders, rows, strict=True)]
    figure.unlink(missing_ok=True)
    write_table(sheet, table.columns(rows) | {"folder": written})
    if find_spec("matplotlib"):
        from fishnet_client.figures.sweep import draw_sweep

        draw_sweep(rows).savefig(figure)
    else:
        reply = client._transport.request("GET", f"/v1/sweeps/{sweep_id}/figure")
        figure.write_bytes(reply.content)
    return rows, files


def write_comparison(found: Sequence[Job | Path], results: Sequence[Result], out: Path) -> Path:
    jobs = [one for one in found if isinstance(one, Job)]
    with replacing(out / "compare.png") as draft:
        if find_spec("matplotlib") or len(jobs) < len(found):  # A server draws only its own jobs.
            require("matplotlib", extra="plot")
            from fishnet_client.figures.comparison import draw_comparison

            draw_comparison(results).savefig(draft)
        else:
            ids = {"job": [job.id for job in jobs]}
            reply = jobs[0]._transport.request("GET", "/v1/comparison/figure", params=ids)
            draft.write_bytes(reply.content)
    return out / "compare.png"
