"""Whatever we write, we read."""

import json

import numpy as np
import pandas as pd
import pytest

from fishnet_client import FishnetError, Result, SpecError, load_spec
from fishnet_client.files import read_state
from fishnet_client.specs import LandauLifshitz, Toda


def download(server, job, path, route):
    path.write_bytes(server.api.get(f"/v1/jobs/{job.id}/{route}").raise_for_status().content)


def test_every_file_of_a_final_state_starts_another_run(server, client, spec, tmp_path):
    job = client.submit(spec)
    result = job.result()
    result.save(tmp_path / "result.npz")
    result.to_netcdf(tmp_path / "result.nc")
    result.to_csv(tmp_path / "long.csv", "final_state")
    download(server, job, tmp_path / "whole.json", "result")
    for format in ("csv", "json", "npy"):
        download(server, job, tmp_path / f"state.{format}", f"result/final_state?format={format}")
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read_state(path, Toda())[0], result["final_state"])
        with pytest.raises(SpecError):
            read_state(path, LandauLifshitz())


def test_a_spreadsheet_may_move_the_columns_of_our_table_and_add_one(read_file):
    text = "final_state,component,sites,remark\n0.5,r,0,a\n1.5,p,0,b\n-2,r,1,c\n3,p,1,d\n"
    values, notes = read_file(text)
    assert values.tolist() == [[0.5, 1.5], [-2, 3]]
    assert "'remark' is not used" in notes[0]
    with pytest.raises(SpecError, match="line 2: this site does not list r, p"):
        read_file(text.replace("1.5,p,0", "1.5,p,1"))


@pytest.mark.parametrize("name", ["result.npz", "result.nc", "whole.json", "result.json"])
def test_every_file_of_a_result_loads_whole(server, client, spec, tmp_path, name):
    del spec["time_steps"]
    job = client.submit(spec | {"kind": "charges", "spectral_parameters": [[0.5, 1], [0, 2]]})
    result = job.result()
    assert result["log_transfer"].dtype == complex
    result.save(tmp_path / "result.npz")
    result.to_netcdf(tmp_path / "result.nc")
    download(server, job, tmp_path / "whole.json", "result")
    (tmp_path / "result.json").write_text(json.dumps(result.metadata))
    loaded = Result.load(tmp_path / name)
    assert loaded.metadata == result.metadata
    assert loaded.arrays.keys() == result.arrays.keys()
    for key, array in result.arrays.items():
        np.testing.assert_array_equal(loaded[key], array, strict=True)
    assert load_spec(tmp_path / name) == result.spec


def test_a_summary_without_its_arrays_says_where_they_are(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(Result({}).metadata))
    for read in (Result.load, lambda path: read_state(path, Toda())):
        with pytest.raises(FishnetError, match=r"no arrays.* result\.npz"):
            read(tmp_path / "result.json")


def test_a_histogram_is_exported_with_the_centres_of_its_bins(tmp_path):
    arrays = {"bin_edges": np.array([[0.0, 1, 2], [-4, 0, 4]]), "histogram": np.eye(2)}
    axes = {"bin_edges": ["steps", "edge"], "histogram": ["steps", "bin"]}
    result = Result(arrays, provenance={"dimensions": axes})
    assert result.to_xarray()["histogram"]["bin_center"].values.tolist() == [[0.5, 1.5], [-2, 2]]
    result.to_csv(tmp_path / "histogram.csv", "histogram")
    assert pd.read_csv(tmp_path / "histogram.csv")["bin_center"].tolist() == [0.5, 1.5, -2, 2]
