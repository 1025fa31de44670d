"""Signs that well-formed numbers are not the state that was meant. They may be chance."""

from collections.abc import Iterator

import numpy as np

from fishnet_client.files.coordinates import FROM_POSITIONS
from fishnet_client.files.frames import blocks
from fishnet_client.files.layout import Components, Reading


def doubts(reading: Reading, components: Components) -> Iterator[str]:
    values, lines = reading.values, reading.lines
    if "r" in components:
        r = values[..., components.index("r")]
        if r.shape[-1] >= 10 and (r[..., 1:] > r[..., :-1]).all():
            yield (
                "r rises from each site to the next, as positions would, but is taken as the "
                f"stretch. {FROM_POSITIONS}"
            )
        elif not reading.named:
            yield (
                "its numbers have no names, and are taken as the stretch r and then the momentum "
                f"p. {FROM_POSITIONS}. A header {', '.join(components)} removes this note"
            )
    if lines is None or len(values) < 4:
        return
    if len(parts := blocks(lines)) > 1:
        sizes = [len(block) for block in parts]
        size = f"{min(sizes)} to {max(sizes)}" if np.ptp(sizes) else sizes[0]
        yield (
            f"its {len(sizes)} blocks of {size} rows, the second from line {lines[parts[1][0]]}, "
            "are taken as one ring. If they are snapshots, choose one with the state's field frame"
        )
    sites, last = values[:-1], values[-1]
    if len(components) > 1 and last.all() and (sites != sites[0]).any(axis=0).all():
        for name, total in (("sum", sites.sum(axis=0)), ("mean", sites.mean(axis=0))):
            if np.allclose(last, total, rtol=1e-3, atol=0):
                yield f"line {lines[-1]} is taken as a site, though it is the {name} of the others"
