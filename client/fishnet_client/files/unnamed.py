"""A table with no header, whose columns are told by their order."""

import re

import numpy as np

from fishnet_client.files import frames, names
from fishnet_client.files.cells import Row, number
from fishnet_client.files.columns import check_index, numbers, square_up
from fishnet_client.files.layout import Components, Reading, counts, orient


def by_position(body: list[Row], width: int, components: Components) -> Reading:
    # pandas heads unnamed columns 0, 1, …, and its index with nothing.
    if body[0].cells == [str(i) for i in range(width - 1)]:
        body[0].cells.insert(0, "")
    square_up(body, width)
    while not any(row.cells[0] for row in body):
        for row in body:
            del row.cells[0]
    first = body[0].cells
    columns = range(len(first))
    if indexed := _by_leading_indices(body, components):
        return indexed
    if not first[0] and _are_column_numbers(first[1:]) and len(body) > 1:
        body, columns = body[1:], columns[1:]
        check_index([(row, row.cells[0]) for row in body])
    elif first == [str(i) for i in columns] and len(first) > 2 and len(body) > 1:
        body = body[1:]
    elif _may_be_a_header(first, body[1:]):
        body[0].refuse(
            f"{', '.join(first)[:80]} is ambiguous: it may be a header or the first site. Put the "
            f"header {', '.join(components)} in its place, or above it"
        )
    grid = numbers(body, columns)
    if grid.shape[1] == len(components) + 1 < len(grid) and not (grid[:, 0] % 1).any():
        check_index([(row, row.cells[columns[0]]) for row in body])
    return orient(grid, components, [row.line for row in body])


def _by_leading_indices(body: list[Row], components: Components) -> Reading | None:
    """Unnamed columns before the components, if each numbers the sites or is fixed in a state."""
    spare = len(body[0].cells) - len(components)
    if not 0 < spare <= 3 or len(body) < min(frames.SHORTEST, len(components) + 2):
        return None
    states, sign = frames.part(body, dict.fromkeys(range(spare), ""))
    numbered = False
    for column in range(spare):
        index = np.array([number(row.cells[column]) for row in body], dtype=float)
        rises = all(counts(index[state]) for state in states)
        if not (rises or all(np.ptp(index[state]) == 0 for state in states)):
            return None
        numbered |= rises
    pandas_header = body[0].cells == [str(i) for i in range(len(body[0].cells))]
    if not (numbered or len(states) > 1) or (pandas_header and len(components) > 1):
        return None
    values = numbers(body, range(spare, len(body[0].cells)))
    return Reading(values, [row.line for row in body], [], False, states, sign)


def _are_column_numbers(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and names.are_placeholders(cells)


def _may_be_a_header(first: list[str], rest: list[Row]) -> bool:
    """Whether a first row may number the columns, or begin with the number of sites."""
    if first == ["0", "1"]:
        return True
    if len(rest) < 3 or all(re.fullmatch(r"-?\d+", row.cells[0]) for row in rest):
        return False
    return first[0] == str(len(rest)) or _are_column_numbers(sorted(first))


def check_single_column(body: list[Row], components: Components) -> list[str]:
    """2,711 is also the two cells 2 and 711. Small whole numbers, as in 0,1, are likelier cells."""
    if not all(
        "," in row.text and number(row.text.strip().rstrip(",")) is not None for row in body
    ):
        return []
    if any(re.search(r",(0\d|\d{3})", row.text) for row in body):
        body[0].refuse(
            f"{body[0].quoted} is ambiguous: each row may be one number with a decimal comma, or "
            f"two numbers. Give a column for each component, under a header {','.join(components)}"
        )
    return [f"rows like {body[0].quoted} are taken as two whole numbers, not as a decimal comma"]
