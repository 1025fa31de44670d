"""An ensemble from a NumPy file, through the client and a real server."""

import numpy as np
import pytest

from fishnet_client import SpecError
from fishnet_client.specs import parse_spec


def test_an_ensemble_in_a_file_gives_each_samples_rows(client, spec, tmp_path):
    states = np.random.default_rng(spec["seed"]).normal(size=(5, 16, 2))
    np.save(tmp_path / "states.npy", states)
    spec |= {"state": {"type": "file", "path": str(tmp_path / "states.npy")}, "per_sample": True}
    job = client.submit(spec)
    result = job.result()
    assert result.summary["samples"] == result.spec["samples"] == 5
    np.testing.assert_allclose(result["sample_profile_momentum"][:, 0], states[..., 1], atol=1e-14)
    assert client.submit(spec | {"samples": 5}).info["cached"]
    assert client.run(parse_spec(spec | {"samples": 1})).summary["samples"] == 1
    assert client.run(parse_spec(spec)).summary["samples"] == 5
    with pytest.raises(SpecError, match="only 5 entries"):
        client.submit(spec | {"samples": 6})
