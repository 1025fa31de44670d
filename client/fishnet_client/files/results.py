"""A result from any file that we write one to: .npz, NetCDF, and the server's JSON."""

import io
import json
import re
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fishnet_client.extras import require
from fishnet_client.files.text import decode

Contents = tuple[dict[str, NDArray[Any]], dict[str, Any]]
"""The arrays, and the metadata."""

HDF5 = b"\x89HDF"
METADATA = ("summary", "warnings", "provenance", "job")


class NoArrays(ValueError):
    """The result.json of `fishnet run`, whose arrays are in the .npz beside it."""


def is_result(data: bytes) -> bool:
    """Whether this looks like a result in NetCDF or JSON."""
    if data.startswith(HDF5):
        return b"provenance" in data
    return bool(re.match(rb"\W{0,8}\{", data)) and b'"provenance"' in data


def read_result(file: IO[bytes]) -> Contents:
    """Raises whatever the libraries do for a damaged file."""
    start = file.tell()
    mark = file.read(4)
    file.seek(start)
    if mark.startswith(b"PK"):
        with np.lib.npyio.NpzFile(file) as archive:
            arrays = dict(archive)
        return arrays, json.loads(arrays.pop("metadata").item())
    return _from_netcdf(file.read()) if mark == HDF5 else _from_json(file.read())


def _from_json(data: bytes) -> Contents:
    whole = json.loads(decode(data, "it"))
    if "provenance" in whole and not whole.get("arrays") and whole.get("shapes") != {}:
        raise NoArrays("it holds the summary and the spec, but no arrays")
    arrays = {}
    for name, nested in whole["arrays"].items():
        array, shape = np.array(nested), tuple(map(int, whole["shapes"][name]))
        if array.dtype == object:  # JSON has null for all that is not finite.
            array = array.astype(float)
        arrays[name] = _complex(array) if array.ndim > len(shape) else array.reshape(shape)
    return arrays, {name: whole[name] for name in METADATA if name in whole}


def _from_netcdf(data: bytes) -> Contents:
    xarray, *_ = (require(module, extra="export") for module in ("xarray", "h5netcdf", "h5py"))
    stored = xarray.load_dataset(io.BytesIO(data), engine="h5netcdf", decode_times=False)
    metadata = {name: json.loads(stored.attrs[name]) for name in METADATA if name in stored.attrs}
    arrays = {}
    for name in metadata["provenance"].get("dimensions") or stored.data_vars:
        variable = stored[name if name in stored.variables else f"{name}_value"]
        has_parts = variable.dims[-1:] == ("part",)
        arrays[name] = _complex(variable.values) if has_parts else variable.values
    return arrays, metadata


def _complex(parts: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(parts, dtype=float).view(complex)[..., 0]
