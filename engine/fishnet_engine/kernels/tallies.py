"""The two passes over the sites that counting statistics need."""

import math

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.compiler import kernel


@kernel
def pass_on(density: Floats, initial: Floats, crossed: Floats) -> None:
    """Turn density[frame, chain, site] into what has passed from each site to the next.

    By continuity that is what `crossed` into site 0, less what the sites up to this one gained.
    """
    for frame in range(len(density)):
        for chain in range(density.shape[1]):
            here, start, passed = density[frame, chain], initial[chain], crossed[frame, chain]
            for site in range(np.uintp(len(here))):
                passed -= here[site] - start[site]
                here[site] = passed


@kernel
def tally(
    values: Floats, groups: Integers, grids: Floats, histograms: Floats, sums: Floats
) -> None:
    """Add values[row, sample, n] to histograms[group, row, bin] and sums[power, group, row].

    grids[row] holds the width of the bins, the index of the first, and a centre. The sums are those
    of the powers 0 to 6 of the distance from that centre. All values must lie within the bins.
    """
    for row in range(len(values)):
        per_width, first, centre = 1 / grids[row, 0], int(grids[row, 1]), grids[row, 2]
        for sample in range(values.shape[1]):
            numbers, counts = values[row, sample], histograms[groups[sample], row]
            s1 = s2 = s3 = s4 = s5 = s6 = 0.0
            for place in range(np.uintp(len(numbers))):
                counts[np.uintp(math.floor(numbers[place] * per_width) - first)] += 1
                x = numbers[place] - centre
                square, cube = x * x, x * x * x
                s1, s2, s3 = s1 + x, s2 + square, s3 + cube
                s4, s5, s6 = s4 + square * square, s5 + square * cube, s6 + cube * cube
            for power, total in enumerate((float(len(numbers)), s1, s2, s3, s4, s5, s6)):
                sums[power, groups[sample], row] += total
