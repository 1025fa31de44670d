"""From the cells of a table's body to numbers that have one reading."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fishnet_client.files import names
from fishnet_client.files.cells import Row, number, trimmed
from fishnet_client.files.layout import Values, counts

Cells = list[tuple[Row, str]]


def square_up(rows: list[Row], width: int) -> None:
    for row in rows:
        row.cells = trimmed(row.cells, width)
        if len(row.cells) != width:
            row.refuse(
                f"{row.quoted} does not have the {width} cells of the others: fill in a missing "
                "cell, remove a spare one, or begin a comment with #"
            )


def numbers(rows: list[Row], columns: Sequence[int]) -> Values:
    values = np.array([[number(row.cells[c]) for c in columns] for row in rows], dtype=float)
    for i, j in np.argwhere(np.isnan(values))[:1]:
        row, column = rows[i], columns[j]
        if not (cell := row.cells[column]):
            row.refuse(f"cell {column + 1} is missing: fill it in")
        if cell.startswith("#"):
            row.refuse(
                f"cell {column + 1}, {cell[:40]!r}, looks like a spreadsheet's error: mend the "
                "cell, or put a space after the # of a comment"
            )
        row.refuse(
            f"cell {column + 1}, {cell[:40]!r}, is no finite number: write a plain number, or "
            "begin a comment with #"
        )
    cells = [(row, row.cells[c]) for row in rows for c in columns]
    _check_decimal_marks(cells)
    _check_last_cell(cells)
    return values


def check_index(cells: Cells) -> None:
    for (_, before), (row, cell) in pairwise(cells):
        if number(cell) != (number(before) or 0) + 1:
            row.refuse(
                f"site {cell!r} follows site {before!r}: list every site once and in order, or "
                "remove the site numbers"
            )


def set_aside(label: str, cells: Cells, states: list[list[int]]) -> list[str]:
    """Check that a further column which numbers the sites has them in order, or note it."""
    values = np.array([number(cell) for _, cell in cells], dtype=float)
    nameless_constant = not label and (values[states[0]] == values[0]).all()
    named = names.is_index(label) and not (np.isnan(values).all() or nameless_constant)
    if named or counts(np.sort(values[states[0]])):
        for state in [] if counts(values) else states:
            check_index([cells[i] for i in state])
    if named or nameless_constant or (len(states) > 1 and names.is_snapshot(label)):
        return []
    return [f"the column {label!r} is not used"] if any(cell for _, cell in cells) else []


def _check_decimal_marks(cells: Cells) -> None:
    """A comma or a point might mark thousands."""
    commas = [(row, cell) for row, cell in cells if "," in cell]
    if not commas:
        return
    row, comma = commas[0]
    if all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas):
        row.refuse(f"{comma} is ambiguous: write decimal points, and no thousands marks")
    for other, point in cells:
        if "." in point:
            other.refuse(
                f"{point} has a point, but {comma} on line {row.line} has a comma: use one "
                "decimal mark, and no thousands marks"
            )


def _check_last_cell(cells: Cells) -> None:
    """1.25e-03 cut short is still a number, and a thousand times too large."""
    *others, last = (re.sub(r"\d", "0", re.sub("[-+]", "", cell)) for _, cell in cells[-6:])
    if len(others) == 5 and len(set(others)) == 1 and re.search("[eEdD]", form := others[0]):
        row, cell = cells[-1]
        if last != form and form.startswith(last) and "." in last:
            row.refuse(f"{cell} is shorter than the rest: is the file cut short?")
