"""Files that hold several states. Their rows part where an index says so, and `frame` picks one."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from fishnet_client.files import names
from fishnet_client.files.cells import Row, number
from fishnet_client.files.layout import Reading, Unreadable, Values, counts

SHORTEST = 4
"""Under a name that we do not know, a shorter period more likely counts within a unit cell."""


def part(rows: list[Row], further: dict[int, str]) -> tuple[list[list[int]], str]:
    """The rows of each state, and what tells them apart. `further` labels the other columns."""
    cells = {column: [row.cells[column] for row in rows] for column in further}
    values = {c: np.array([number(cell) for cell in cells[c]], dtype=float) for c in further}
    one_ring = any(names.is_site(further[c]) and counts(values[c]) for c in further)
    marks: list[Sequence[object]] = []
    signs: list[tuple[int, str]] = []
    for column, label in further.items():
        starts = _numbering_starts(values[column])
        least = 2 if label and names.is_index(label) else SHORTEST
        if not one_ring and len(starts) > 1 and starts[1] >= least and not names.is_snapshot(label):
            marks.append(np.searchsorted(starts, range(len(rows)), side="right").tolist())
            signs.append((starts[1], "the numbering of the sites starts again"))
        elif names.is_snapshot(label) or (not one_ring and _counts_states(label, values[column])):
            marks.append(texts := cells[column])
            for i in np.flatnonzero(np.array(texts) != texts[0])[:1]:
                signs.append(
                    (i, f"{label or 'an index'} changes from {texts[0]!r} to {texts[i]!r}")
                )
    states: dict[tuple[object, ...], list[int]] = {}
    for i in range(len(rows)):
        states.setdefault(tuple(mark[i] for mark in marks), []).append(i)
    return list(states.values()), min(signs)[1] if signs else ""


def _numbering_starts(column: Values) -> list[int]:
    """Where a column that counts the sites begins, each time; nothing if it counts none."""
    starts = np.flatnonzero(column == column[0])
    rising = np.append(True, np.diff(column) == 1)
    rising[starts] = True
    return starts.tolist() if column[0] % 1 == 0 and rising.all() else []


def _counts_states(label: str, column: Values) -> bool:
    """Whole numbers that rise after equally many rows. The last state may have been cut short."""
    *lengths, last = (len(list(run)) for _, run in groupby(column))
    regular = len(set(lengths)) == 1 and lengths[0] >= max(SHORTEST, last)
    whole = (column % 1 == 0).all() and (np.diff(column) >= 0).all()
    return bool(regular and whole and not names.is_site(label))


def blocks(lines: list[int]) -> list[list[int]]:
    """The rows between comments or empty lines. Alone, these do not prove several states."""
    spacings = np.diff(lines)
    if not (len(spacings) and spacings.all()):  # A list may wrap anywhere.
        return [list(range(len(lines)))]
    starts = np.flatnonzero(spacings > spacings.min()) + 1
    return [block.tolist() for block in np.split(np.arange(len(lines)), starts)]


def pick(reading: Reading, frame: int | None) -> Reading:
    """One state. Only an array of three axes may stay whole, as an ensemble."""
    values, lines, states = reading.values, reading.lines, reading.states
    if frame is None:
        if len(states) > 1 and lines:
            raise Unreadable(
                f"{reading.parted_by}, so the file holds {len(states)} states: choose one with "
                f"the state's field frame, from 0 to {len(states) - 1}. If it is one ring, remove "
                "what parts it",
                lines[states[1][0]],
            )
        return reading
    if len(states) < 2:
        states = blocks(lines) if lines else [list(range(len(values)))]
    count = len(values) if values.ndim == 3 else len(states)
    if frame >= count:
        held = f"{count} states: give a frame from 0 to {count - 1}"
        raise Unreadable(
            f"there is no frame {frame}, since it holds "
            + (held if count > 1 else "one state: remove frame")
        )
    if values.ndim == 3:
        return Reading(values[frame], None, reading.notes, reading.named)
    rows = states[frame]
    if len(rows) < (most := max(map(len, states))):
        reading.notes.append(f"frame {frame} has {len(rows)} sites, and another has {most}")
    return Reading(values[rows], lines and [lines[i] for i in rows], reading.notes, reading.named)
