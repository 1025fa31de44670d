"""How much of a conserved density passes from the last site to site 0.

The continuity equation then gives the current over every other bond.
"""

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.passages import Passage
from fishnet_engine.circuits.step_rule import StepRule


def crossed_by_marks(circuit: StepRule, density: str, passage: Passage) -> Floats:
    """[mark, chain], since the passage began. One more row holds all that crossed in it."""
    dynamics = circuit.model.dynamics
    if density == "energy":
        taus = np.resize(passage.taus, (passage.met.shape[1], passage.taus.shape[1]))
        amounts = dynamics.energy_current(passage.met.astype(float), passage.carried, taus)
    else:
        amounts = dynamics.carried_charge(density, passage.carried)
    # A left sweep carries its y towards higher sites, and a right sweep back.
    signs = [1, -1] if circuit.is_brickwork else [1 - 2 * right for _, right in circuit.sweeps]
    forwards = np.resize(signs, len(amounts))[:, None] * amounts
    totals = np.cumulative_sum(forwards, axis=0, include_initial=True)
    crossed: Floats = totals[np.append(passage.sweeps, -1)]
    if circuit.noise:  # As a ring of one site, since what noise conserves lives on single sites.
        before, after = dynamics.observable(density, passage.swapped[..., None])[..., -1]
        swapped = np.cumulative_sum(before - after, axis=0, include_initial=True)
        crossed += swapped[np.append(passage.marks, -1)]
    return crossed


def over_every_bond(crossed: Floats, gained: Floats) -> Floats:
    """What has passed from each site l to l + 1, given what each site has gained, as [..., l]."""
    return np.asarray(crossed[..., None] - np.cumsum(gained, axis=-1))
