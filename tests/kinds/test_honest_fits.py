"""Fits of real runs in regimes where a plain power law misleads."""

import math

import pytest

from tests.kinds.running import run


def spins(regime="isotropic", anisotropy=None):
    model = {"name": "landau_lifshitz", "regime": regime}
    return model | {"anisotropy": anisotropy} if anisotropy else model


def correlation(model, sites, steps, samples, step=None, seed=0, **thermal):
    return run(
        {
            "kind": "structure_factor",
            "model": model,
            "state": {"type": "thermal", "sites": sites, **thermal},
            "time_steps": {"type": "constant", "steps": steps, **(step or {"tau": 0.25})},
            "samples": samples,
            "seed": seed,
        }
    )


def test_the_correlation_length_of_a_cold_chain_is_not_taken_for_diffusion():
    """Its true D is 0.007, from the variance of the total current; the width alone gives 1.5."""
    result = correlation(spins("easy_axis", 1.0), 1024, 100, 16, beta=3)
    assert result.summary["static_width"] > 10
    assert result.summary["diffusion_constant"] is None
    assert result.summary["dynamical_exponent"] is None
    assert any("static correlation" in warning for warning in result.warnings)


def test_the_static_width_is_that_of_the_transfer_operator():
    """Isotropic neighbours weigh cos^{2β}(θ/2), so C(l, 0) ∝ λ^|l| with λ = β/(β + 2)."""
    ratio = 3 / 5
    result = correlation(spins(), 1024, 1, 64, beta=3)
    expected = math.sqrt(2 * ratio) / (1 - ratio) / math.sqrt(0.510523)
    assert result.summary["static_width"] == pytest.approx(expected, rel=0.05)


def test_a_diffusion_constant_at_a_large_step_is_called_the_circuits():
    coarse = correlation(spins("easy_axis", 2.0), 256, 100, 32)
    assert "the circuit's and not the chain's" in coarse.summary["diffusion_note"]
    fine = correlation(spins("easy_axis", 2.0), 256, 400, 32, {"dt": 0.05})
    assert fine.summary["diffusion_constant"] > 2 * coarse.summary["diffusion_constant"]
    assert "diffusion_note" not in fine.summary


@pytest.mark.parametrize(
    ("model", "thermal"),
    [
        (spins("easy_plane", 0.1), {}),
        (spins(), {"mu": 0.1}),
        (spins("easy_axis", 1.0), {"mu": 0.1}),
    ],
)
def test_a_crossover_to_ballistic_transport_has_not_converged(model, thermal):
    result = correlation(model, 2048, 200, 256, **thermal)
    assert result.summary["dynamical_exponent"] > 1.3
    assert not result.summary["fit_converged"]
    assert any("not the 1 that theory expects" in warning for warning in result.warnings)


def test_a_large_error_is_no_proof_of_convergence():
    fits = [correlation(spins("easy_axis", 1.0), 512, 64, 33, seed=s).summary for s in range(60)]
    assert not any(fit["fit_converged"] for fit in fits)
