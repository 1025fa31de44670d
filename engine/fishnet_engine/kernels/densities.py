"""Observables straight from the state in its lanes.

A density is a named tuple of constants with a field `shape`, as a gate has, and one method:

    density(x, right)    its value on a site, from the coordinates there and on the next site

Both are tuples of lanes of doubles, whatever the precision of the state, and hold as many of its
components as `shape` has items. The value must be right to rounding on a scale of 1.
"""

from typing import Any

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import kernel
from fishnet_engine.kernels.vectors import BAND, read_bands, write


@kernel
def decode(
    observable: Any, frames: Floats, chains: int, full_lanes: int, mean: float, values: Floats
) -> None:
    """values[frame, row, lane] = the density less `mean`, of frames[frame, row, component, lane].

    Segments that lack the last row get their next site there in `frames`, and 0 in `values`.
    """
    count, rows, components, lanes = frames.shape
    beyond = frames[0, 0].copy()
    for frame in range(count):
        for component in range(components):
            for lane in range(lanes):
                following = frames[frame, 0, component, (lane + chains) & (lanes - 1)]
                beyond[component, lane] = following
                if lane >= full_lanes:
                    frames[frame, rows - 1, component, lane] = following
        for row in range(frame * rows, (frame + 1) * rows):
            for lane in range(0, lanes, BAND):
                place = row * components * lanes + lane
                x = read_bands(frames, place, lanes, observable.shape)
                if row + 1 < (frame + 1) * rows:
                    right = read_bands(frames, place + components * lanes, lanes, observable.shape)
                else:
                    right = read_bands(beyond, lane, lanes, observable.shape)
                write(values, row * lanes + lane, observable.density(x, right) - mean)
        for lane in range(full_lanes, lanes):
            values[frame, rows - 1, lane] = 0
