"""Each name in a result has one meaning and unit; tests/kinds/running.py finds any that lacks."""

import csv

import numpy as np
import pytest
import xarray
from matplotlib.mathtext import MathTextParser

from fishnet_client import Result
from fishnet_client.export import write_table
from fishnet_client.quantities import axis_label, groups, quantity


def test_no_name_is_explained_twice():
    names = [name for group in groups().values() for name in group]
    assert [name for name in names if names.count(name) > 1] == []


def test_every_label_can_be_typeset():
    for group in groups().values():
        for name in group:
            MathTextParser("path").parse(axis_label(name.replace("*", "x")))


def test_errors_predictions_and_patterns_follow_from_their_names():
    assert quantity("predicted_diffusion_constant").unit == "sites²/time"
    assert quantity("profile_s3_error").meaning == "The standard error of profile_s3."
    assert quantity("profile_s3").meaning.startswith("The observable s3 at each site")
    assert quantity("from_a_newer_server") is None


def test_netcdf_carries_meanings_and_units(tmp_path):
    arrays = {"fit_steps": np.arange(2), "width": np.ones(2)}
    dimensions = dict.fromkeys(arrays, ("fit_steps",))
    result = Result(arrays, {"diffusion_constant": 0.5}, [], {"dimensions": dimensions})
    result.to_netcdf(tmp_path / "result.nc")
    stored = xarray.load_dataset(tmp_path / "result.nc")
    assert stored["width"].attrs == {"long_name": quantity("width").meaning, "units": "sites"}
    assert '"diffusion_constant": {"long_name": "The diffusion' in stored.attrs["meanings"]


@pytest.mark.parametrize(
    ("cell", "written"),
    [("=1+1", "'=1+1"), (" @a", "' @a"), ("a;-b", "a;'-b"), ("a-b", "a-b"), (-1.5, "-1.5")],
)
def test_text_in_a_table_is_no_formula(tmp_path, cell, written):
    write_table(tmp_path / "table.csv", {"+name": [cell]})
    with (tmp_path / "table.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["'+name"], [written]]
