"""Higher orders from commuting sub-steps.

Steps commute and are odd in their time, so sub-steps of Hamiltonian time w·dt follow the flow to
order 2k as soon as Σw = 1 and Σw³ = … = Σw^{2k−1} = 0. The error left is Σw^{2k+1} dt^{2k+1}.
"""

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError

__all__ = ["weights"]

# Rows of multiplicity and weight with the least error at equal cost: validation/find_weights.py.
_TABLES: dict[int, tuple[tuple[int, float], ...]] = {
    2: ((1, 1.0),),
    4: ((4, 0.4144907717943757), (1, -0.657963087177503)),
    6: ((7, 0.20167676967000195), (2, -0.4774757335405313), (1, 0.5432140793910489)),
    8: (
        (12, 0.10545923648522611),
        (2, -0.32516413073801687),
        (2, 0.41520061309424866),
        (1, -0.4455838025351769),
    ),
    10: (
        (19, 0.06981640448516456),
        (3, -0.19415604820114854),
        (2, 0.2883480403645078),
        (2, -0.3370467878355969),
        (1, 0.35335395432749733),
    ),
}


def weights(order: int) -> Floats:
    """The fractions w of one step's Hamiltonian time that its sub-steps take."""
    if order not in _TABLES:
        raise PhysicsError(f"there is no composition of order {order}: use 2, 4, 6, 8 or 10")
    counts, values = zip(*_TABLES[order], strict=True)
    return np.repeat(np.array(values), counts)
