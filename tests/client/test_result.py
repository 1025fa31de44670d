"""A result keeps every bit, and every name, in each format."""

import gc
import tomllib
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from fishnet_client import FishnetError, Result


@pytest.fixture
def result():
    rng = np.random.default_rng(0)
    described = {
        "steps": (np.array([0, 10]), ["steps"]),
        "time": (np.array([0, -2.5]), ["steps"]),
        "sites": (np.array([-1, 0, 1]), ["sites"]),
        "correlation": (rng.normal(size=(2, 3)), ["steps", "sites"]),
        "correlation_error": (rng.random((2, 3)), ["steps", "sites"]),
        "charges": (rng.normal(size=(2, 2)), ["steps", "charge"]),
        "log_transfer": (np.array([1 + 2j, 3 - 4j]), ["point"]),
    }
    summary = {"z": 1.51234567, "z_error": 0.0123, "charge_names": ["s3", "energy"], "fit": None}
    provenance = {
        "spec": {"kind": "evolve"},
        "dimensions": {name: axes for name, (_, axes) in described.items()},
        "format_version": 1,
    }
    arrays = {name: array for name, (array, _) in described.items()}
    return Result(arrays, summary, ["τ is large"], provenance)


def test_a_saved_result_loads_whole_and_opens_with_plain_numpy(result, tmp_path):
    path = tmp_path / "new folder" / "result.npz"
    result.save(path)
    loaded = Result.load(path)
    assert loaded.metadata == result.metadata
    np.testing.assert_equal(loaded.arrays, result.arrays)
    with np.load(path) as plain:
        np.testing.assert_array_equal(plain["correlation"], result["correlation"])


@pytest.mark.parametrize(
    ("given", "found"), [("~/a.npz", "home/a.npz"), ("~no user.npz", "~no user.npz")]
)
def test_a_tilde_means_what_it_does_in_a_shell(result, tmp_path, monkeypatch, given, found):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    result.save(given)
    assert (tmp_path / found).is_file()
    assert Result.load(given).summary == result.summary


# NumPy 2.1 leaves its archive open after an error, and Python complains on collecting it.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_failed_save_loses_no_earlier_file(result, tmp_path):
    result.save(tmp_path / "result.npz")
    with pytest.raises(ValueError, match="inhomogeneous"):
        replace(result, arrays={"ragged": [[1], []]}).save(tmp_path / "result.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["result.npz"]
    assert "correlation" in Result.load(tmp_path / "result.npz")
    gc.collect()


def test_a_damaged_foreign_or_newer_file_is_refused(result, tmp_path):
    path = tmp_path / "result.npz"
    result.save(path)
    whole, number = path.read_bytes(), result["correlation"].tobytes()
    for content in (b"", whole[:-50], whole.replace(number, number[::-1])):
        path.write_bytes(content)
        with pytest.raises(FishnetError, match="damaged"):
            Result.load(path)
    np.savez(path, state=np.zeros(3))
    with pytest.raises(FishnetError, match="no Fishnet result"):
        Result.load(path)
    replace(result, provenance={"format_version": 99}).save(path)
    with pytest.raises(FishnetError, match="format 99"):
        Result.load(path)


def test_xarray_selects_by_coordinates(result):
    data = result.to_xarray()
    point = data["correlation"].sel(steps=10, sites=-1)
    assert (point, point["time"]) == (result["correlation"][1, 0], -2.5)
    assert data["charges"].sel(steps=0, charge="energy") == result["charges"][0, 1]
    assert data.attrs["z"] == result.summary["z"]


def test_netcdf_opens_in_xarray_and_as_hdf5(result, tmp_path):
    result.to_netcdf(tmp_path / "result.nc")
    data = xr.load_dataset(tmp_path / "result.nc", engine="h5netcdf")
    xr.testing.assert_equal(data["correlation"], result.to_xarray()["correlation"])
    assert data["log_transfer"].sel(part="im").values.tolist() == [2, -4]
    with h5py.File(tmp_path / "result.nc") as file:
        np.testing.assert_array_equal(file["charges"], result["charges"])


def test_csv_keeps_every_digit_beside_coordinates_and_errors(result, tmp_path):
    result.to_csv(tmp_path / "c.csv", "correlation")
    table = np.genfromtxt(tmp_path / "c.csv", delimiter=",", names=True)
    assert table.dtype.names == ("steps", "time", "sites", "correlation", "correlation_error")
    row = [10, -2.5, -1, result["correlation"][1, 0], result["correlation_error"][1, 0]]
    assert list(table[3]) == row
    result.to_csv(tmp_path / "t.csv", "log_transfer")
    lines = (tmp_path / "t.csv").read_text().split()
    assert lines == ["point,log_transfer_re,log_transfer_im", "0,1.0,2.0", "1,3.0,-4.0"]


def test_the_repr_gives_shapes_errors_and_warnings(result):
    for part in ("2 steps × 3 sites", "1.51235 ± 0.012", "s3, energy", "warning: τ is large"):
        assert part in repr(result)


def test_a_misspelt_array_gets_the_nearest_name(result):
    with pytest.raises(KeyError, match="did you mean correlation"):
        result["corelation"]


def test_both_packages_have_one_version():
    root = Path(__file__).parents[2]
    full, light = (
        tomllib.loads((f / "pyproject.toml").read_text()) for f in (root, root / "client")
    )
    assert full["project"]["version"] == light["project"]["version"]
