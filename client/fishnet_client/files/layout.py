"""What reading a file gives, and which way a grid of bare numbers lies."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Components = tuple[str, ...]


class Unreadable(Exception):
    """Why a file gives no state, and on which line. `read_state` adds the file's name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


@dataclass
class Reading:
    """A state, the line of each site where it has one, and what the user should know."""

    values: Values
    lines: list[int] | None = None
    notes: list[str] = field(default_factory=list)
    named: bool = True
    """Whether the file itself says which number is which component."""
    states: list[list[int]] = field(default_factory=list)
    """The rows of each state, if it holds several, and the sign of that."""
    parted_by: str = ""


def orient(grid: Values, components: Components, lines: list[int] | None = None) -> Reading:
    """The one way to read a grid as sites × components. `lines` are those of its rows."""
    size, listed = len(components), ", ".join(components)
    readings = []
    for transposed, table in ((False, grid), (True, grid.T)):
        if table.shape[1] == size + 1 and counts(table[:, 0]):
            readings.append((table[:, 1:], transposed))
        elif table.shape[1] == size:
            if len(table) > 3 and counts(table[:, 0]):
                raise Unreadable(
                    f"{components[0]} would be {table[0, 0]:g}, {table[1, 0]:g}, "
                    f"{table[2, 0]:g}, …, which looks like site numbers: add the missing "
                    f"component, or name the columns {listed}"
                )
            readings.append((table, transposed))
    shape = " × ".join(map(str, grid.shape))
    if not readings and size == 1 and lines and grid.shape[1] > 2:
        states = [row.tolist() for row in np.arange(grid.size).reshape(grid.shape)]
        sign = f"each row lists {grid.shape[1]} sites"
        of_sites = np.repeat(lines, grid.shape[1]).tolist()
        return Reading(grid.reshape(-1, 1), of_sites, [], False, states, sign)
    if not readings:
        raise Unreadable(
            f"it has {shape} numbers, but this model needs {size} column{'s' * (size > 1)} "
            f"({listed}), after site numbers that rise by one if any: check the model, or name "
            "the columns" + f". {shape_of_several(components)}" * (lines is None)
        )
    if len(readings) > 1 and not np.array_equal(readings[0][0], readings[1][0]):
        raise Unreadable(
            f"it is ambiguous: with {shape} numbers and no header, the sites may be its rows "
            f"or its columns. Name the components {listed}, in a header or as arrays of an .npz"
        )
    values, transposed = readings[0]
    if transposed and values[0, 0] in (0, 1) and counts(values[0]):
        raise Unreadable(
            f"it is ambiguous: its first column may number the rows, or be the first site. "
            f"Begin the rows with the names {listed}"
        )
    if transposed:
        return Reading(values, None, [f"its rows are taken as {listed}"] * (size > 1), named=False)
    return Reading(values, lines, named=False)


def shape_of_several(components: Components) -> str:
    return f"Several states need one array of the shape (samples, sites, {len(components)})"


def counts(column: Values) -> bool:
    """Whether these are whole numbers that rise by one."""
    return bool(len(column) > 1 and column[0] % 1 == 0 and (np.diff(column) == 1).all())
