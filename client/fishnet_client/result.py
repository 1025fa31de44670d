"""A job's result, and the one format in which results are stored and sent."""

import io
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from fishnet_client import export
from fishnet_client.errors import FishnetError
from fishnet_client.extras import require
from fishnet_client.files.results import NoArrays, read_result
from fishnet_client.files.text import expand_home
from fishnet_client.specs import Explicit
from fishnet_client.specs.problems import did_you_mean

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

FORMAT_VERSION = 1

Location = str | os.PathLike[str]


@dataclass(eq=False, repr=False)
class Result:
    """Arrays by name, the summary's numbers, warnings to read, and where it all came from."""

    arrays: dict[str, NDArray[Any]]
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)
    job: dict[str, Any] = field(default_factory=dict)
    """The id, name, tags and dates of the job that it was downloaded from. Jobs of one spec share
    all the rest."""

    @property
    def spec(self) -> dict[str, Any]:
        """The spec that gives this result, with its defaults spelt out."""
        return dict(self.provenance["spec"])

    @property
    def partial(self) -> bool:
        """Whether the job was still running, so that this holds only some of its samples."""
        return bool(self.provenance.get("partial"))

    @property
    def metadata(self) -> dict[str, Any]:
        """All but the arrays."""
        shared = {"summary": self.summary, "warnings": self.warnings, "provenance": self.provenance}
        return shared | ({"job": self.job} if self.job else {})

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.arrays:
            hint = did_you_mean(name, self.arrays)
            raise KeyError(f"no array {name}: {hint}There are {', '.join(self.arrays) or 'none'}")
        return self.arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.arrays)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        kind = self.provenance.get("spec", {}).get("kind", "a job")
        dimensions = self.provenance.get("dimensions", {})
        shapes = {}
        for name, array in self.arrays.items():
            axes = zip(dimensions.get(name, "?" * array.ndim), array.shape, strict=True)
            shapes[name] = " × ".join(f"{size} {axis}" for axis, size in axes) or "one number"
        lines = [f"{'Partial result' if self.partial else 'Result'} of {kind}"]
        for title, rows in (("arrays", shapes), ("summary", brief(self.summary))):
            width = max(map(len, rows), default=0)
            lines += [f"  {title}"] * bool(rows)
            lines += [f"    {name:{width}}  {text}" for name, text in rows.items()]
        return "\n".join(lines + [f"  warning: {warning}" for warning in self.warnings])

    def as_state(self) -> Explicit:
        """The final state of an `evolve` job (of its sample 0), to start another run from."""
        return Explicit(values=self["final_state"].tolist())

    def save(self, file: Location | IO[bytes]) -> None:
        """Write an .npz file that `Result.load` and plain `numpy.load` both open."""
        contents: dict[str, Any] = self.arrays | {"metadata": np.array(json.dumps(self.metadata))}
        if isinstance(file, str | os.PathLike):
            with export.replacing(file) as draft, draft.open("wb") as stream:
                np.savez(stream, **contents)
        else:
            np.savez(file, **contents)

    @classmethod
    def load(cls, file: Location | IO[bytes]) -> Self:
        """Read what `save`, `to_netcdf`, `fishnet run` or the server wrote: npz, NetCDF or JSON."""
        if isinstance(file, str | os.PathLike):
            path = expand_home(file)
            with (path / "result.npz" if path.is_dir() else path).open("rb") as stream:
                return cls.load(stream)
        name = getattr(file, "name", "the download")
        try:
            arrays, metadata = read_result(file)
            result = cls(arrays, metadata["summary"], metadata["warnings"], metadata["provenance"])
            result.job = metadata.get("job", {})
        except NoArrays as error:
            return cls._beside(file, error)
        except (MemoryError, ModuleNotFoundError):
            raise
        except Exception as error:  # NumPy and zipfile report damage in a dozen types.
            raise FishnetError(
                f"{name} is damaged, or is no Fishnet result ({error}): use a job's result.npz"
            ) from None
        if (version := result.provenance.get("format_version", 0)) > FORMAT_VERSION:
            raise FishnetError(
                f"{name} has format {version}, and this release reads up to {FORMAT_VERSION}: "
                "upgrade fishnet-client"
            )
        return result

    @classmethod
    def _beside(cls, file: IO[bytes], lack: NoArrays) -> Self:
        """The .npz that was written together with a result.json."""
        name = Path(str(getattr(file, "name", "the download")))
        file.seek(0)
        if name.suffix == ".json" and (twin := name.with_suffix(".npz")).is_file():
            result = cls.load(twin)
            if result.provenance == json.load(file)["provenance"]:
                return result
        raise FishnetError(f"{name}: {lack}. Load the result.npz that was written with it")

    def to_xarray(self) -> "Dataset":
        """The arrays with named dimensions and coordinates; the rest goes into `attrs`."""
        return export.dataset(self)

    def to_netcdf(self, path: Location) -> None:
        """Write NetCDF-4, which is also HDF5. Complex arrays gain a last axis [re, im]."""
        export.write_netcdf(self, path)

    def to_csv(self, path: Location, array: str) -> None:
        """Write one array, a value to a row, beside its coordinates and its error."""
        export.write_csv(self, path, array)

    def plot(self, path: Location | None = None) -> "Figure":
        """The figure of this kind of job, saved to `path` if one is given."""
        require("matplotlib", extra="plot")
        from fishnet_client.figures import draw

        figure = draw(self)
        if path is not None:
            target = expand_home(path)
            target.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(target)

        def png() -> bytes:
            image = io.BytesIO()
            figure.savefig(image, format="png")
            return image.getvalue()

        # A notebook shows a figure by itself only once pyplot has been used.
        vars(figure).setdefault("_repr_png_", png)
        return figure


def is_note(name: str) -> bool:
    """Whether an entry of a summary is a remark on another, in words."""
    return name.endswith("_note")


def brief(summary: dict[str, Any]) -> dict[str, str]:
    """Each entry of a summary in a few characters, with its error beside it."""
    rows = {}
    for name, value in summary.items():
        if name.endswith("_error") and name.removesuffix("_error") in summary:
            continue
        error = summary.get(f"{name}_error")
        rows[name] = _short(value) + (f" ± {_short(error, digits=2)}" if error else "")
    return rows


def _short(value: object, digits: int = 6) -> str:
    if value is None:
        return "none"
    if isinstance(value, dict):
        value = [f"{name} {_short(item, digits)}" for name, item in value.items()]
    if isinstance(value, list):
        return ", ".join([_short(item, digits) for item in value[:6]] + ["…"] * (len(value) > 6))
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
