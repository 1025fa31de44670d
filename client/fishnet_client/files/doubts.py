"""Signs that well-formed numbers are not the state that was meant. They may be chance."""

from collections.abc import Iterator

import numpy as np

from fishnet_client.files.layout import Components, Reading


def doubts(reading: Reading, components: Components) -> Iterator[str]:
    values, lines = reading.values, reading.lines
    if components[0] == "r" and len(values) >= 10 and (values[1:, 0] > values[:-1, 0]).all():
        yield "r rises from each site to the next, as positions would, but is taken as the stretch"
    if lines is None or len(values) < 4:
        return
    spacings = np.diff(lines)
    starts = np.flatnonzero(spacings > spacings.min()) + 1
    if len(starts) and spacings.all():  # A list with several sites to a line wraps anywhere.
        sizes = np.diff([0, *starts, len(values)])
        size = f"{sizes.min()} to {sizes.max()}" if np.ptp(sizes) else sizes[0]
        yield (
            f"its {len(sizes)} blocks of {size} rows, the second from line "
            f"{lines[starts[0]]}, are taken as one ring. If they are snapshots, keep one"
        )
    sites, last = values[:-1], values[-1]
    if last.all() and (sites != sites[0]).any(axis=0).all():
        for name, total in (("sum", sites.sum(axis=0)), ("mean", sites.mean(axis=0))):
            if np.allclose(last, total, rtol=1e-3, atol=0):
                yield f"line {lines[-1]} is taken as a site, though it is the {name} of the others"
