"""The checks by name. Each runs example specs and yields its comparisons.

A check reads times and errors from its results, so the tests can run it on smaller specs.
"""

from collections.abc import Callable, Iterator

from validation.checks import (
    averages,
    currents,
    ensembles,
    finite_steps,
    matrix,
    predictions,
    scaling_forms,
    solitons,
    toda,
    transport,
)
from validation.comparison import Comparison
from validation.runs import Run

Check = Callable[[Run], Iterator[Comparison]]

CHECKS: dict[str, Check] = {
    check.__name__: check
    for check in (
        transport.easy_axis_diffusion,
        transport.isotropic_superdiffusion,
        transport.easy_axis_exponents,
        transport.doubled_exponent,
        transport.m_wright_profile,
        toda.toda_hydrodynamics,
        toda.toda_matrix,
        toda.toda_phonons,
        currents.drude_weights,
        currents.cold_diffusion,
        currents.continuity,
        currents.noise_crossover,
        ensembles.toda_wall,
        ensembles.lax_density_of_states,
        matrix.matrix_superdiffusion,
        matrix.matrix_fixed_points,
        predictions.toda_correlators,
        predictions.toda_random_steps,
        predictions.spin_drude_weights,
        predictions.spin_transfers,
        predictions.spin_diffusion_constants,
        predictions.box_ball_peaks,
        solitons.soliton_panels,
        solitons.brownian_soliton,
        averages.exact_against_sampled,
        averages.error_bars,
        finite_steps.brickwork_charges,
        finite_steps.normal_steps,
        finite_steps.stable_steps,
        scaling_forms.dressed_forms,
    )
}
