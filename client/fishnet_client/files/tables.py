"""A state from a text table: titles and comments, perhaps a header, and the body."""

import re
from collections import Counter
from dataclasses import replace
from itertools import dropwhile

from fishnet_client.files import names
from fishnet_client.files.cells import Row, number, read_rows, trimmed
from fishnet_client.files.columns import check_index, numbers, set_aside, square_up
from fishnet_client.files.headers import check_order, check_titles, find_header
from fishnet_client.files.layout import Components, Reading, Unreadable, orient

_FEW = 40
"""The rows in which to look for a header, or for components that lie as rows."""


def read_table(text: str, components: Components) -> Reading:
    rows, empty, separator = read_rows(text)
    if labelled := _by_row_names(rows, components):
        return labelled
    preamble, body = _divide(rows, separator, components)
    width = Counter(len(trimmed(row.cells)) for row in body).most_common(1)[0][0]
    below = [row for row in rows if row.comment and row.line >= body[0].line]
    if header := find_header(preamble, width, separator, components):
        check_order(below, header.cells, components)
        reading = _by_header(header, body, width, components)
    else:
        check_order(preamble + below, list(components), components)
        notes = check_titles(preamble, width, separator, components)
        notes += _check_single_column(body, components)
        reading = _by_position(body, width, components)
        reading.notes += notes
    top = header.line if header else max((r.line for r in preamble if not r.comment), default=0)
    reading.notes += _note_empty([row for row in empty if row.line > top], width)
    return reading


def _note_empty(rows: list[Row], width: int) -> list[str]:
    """pandas writes a site of NaN as bare separators, as a spreadsheet writes an empty row."""
    lines = [row.line for row in rows if row.text.strip(" ") or len(row.text) == width - 1]
    if not lines:
        return []
    more = f" (and {len(lines) - 1} more)" if len(lines) > 1 else ""
    return [
        f"line {lines[0]}{more} has only empty cells and is skipped. If it is a site whose values "
        "are missing, fill them in"
    ]


def _check_single_column(body: list[Row], components: Components) -> list[str]:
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


def _divide(rows: list[Row], separator: str, components: Components) -> tuple[list[Row], list[Row]]:
    """The preamble, and the rows of the body."""
    first = next((i for i, row in enumerate(rows) if row.is_data(least=2)), None)
    if first is None:
        message = f"there is no row of two or more numbers: give rows of {', '.join(components)}"
        for row in rows:
            if not row.comment and re.search(r"\d", row.text):
                row.refuse(f"{row.quoted} is not a site, and {message}")
        raise Unreadable(message)
    while first and _is_damaged_site(rows[first - 1], rows[first], separator):
        first -= 1
    # Lines such as "beta 1.0" may stand above a header, and units below it.
    for i, row in enumerate(rows[:_FEW]):
        cells = [] if row.comment else [cell for cell in row.cells if cell]
        if len(cells) > 1 and all(number(cell) is not None for cell in cells):
            break
        units = not row.has_number() and (not row.is_data() or (i and set(cells) == {"-"}))
        if names.name_all(cells, components) or (i == first and (units or row.comment)):
            first = i + 1
    body = [row for row in rows[first:] if not row.comment]
    if body and trimmed(body[0].cells) == [str(len(body) - 1)]:
        del body[0]  # The number of sites, as Fortran programs write it first.
    if not body:
        rows[-1].refuse("no rows follow the header: give one for each site")
    above = [row for row in rows[first:] if row.comment and row.line < body[0].line]
    return rows[:first] + above, body


def _is_damaged_site(row: Row, below: Row, separator: str) -> bool:
    """A first row with a bad cell must not pass for a title."""
    alike = separator != " " and len(trimmed(row.cells)) == len(trimmed(below.cells))
    return row.is_data() or (alike and row.has_number() and not row.comment)


def _by_header(header: Row, body: list[Row], width: int, components: Components) -> Reading:
    labels = header.cells
    # A nameless last column is a spreadsheet's margin, unless every row reaches it.
    if any(len(row.cells) != len(labels) for row in body):
        labels = trimmed(labels, width)
    square_up(body, len(labels))
    columns = _places(labels, header, components)
    reading = Reading(numbers(body, columns), [row.line for row in body])
    for column, label in enumerate(labels):
        if column not in columns:
            reading.notes += set_aside(label, [(row, row.cells[column]) for row in body])
    return reading


def _by_position(body: list[Row], width: int, components: Components) -> Reading:
    # pandas heads unnamed columns 0, 1, …, and its index with nothing.
    if body[0].cells == [str(i) for i in range(width - 1)]:
        body[0].cells.insert(0, "")
    square_up(body, width)
    while not any(row.cells[0] for row in body):
        for row in body:
            del row.cells[0]
    first = body[0].cells
    columns = range(len(first))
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


def _are_column_numbers(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and names.are_placeholders(cells)


def _may_be_a_header(first: list[str], rest: list[Row]) -> bool:
    """Whether a first row may number the columns, or begin with the number of sites."""
    if first == ["0", "1"]:
        return True
    if len(rest) < 3 or all(re.fullmatch(r"-?\d+", row.cells[0]) for row in rest):
        return False
    return first[0] == str(len(rest)) or _are_column_numbers(sorted(first))


def _by_row_names(rows: list[Row], components: Components) -> Reading | None:
    """Components as rows, each led by its name."""
    if len(rows) > _FEW:
        return None
    rows = [
        replace(row, cells=list(dropwhile(lambda cell: not cell, trimmed(row.cells))))
        for row in rows
        if row.is_data(least=2)
    ]
    labels = [row.cells[0] for row in rows]
    if not names.name_all(labels, components):
        return None
    chosen = [rows[place] for place in _places(labels, rows[-1], components)]
    width = max(len(row.cells) for row in chosen)
    square_up(chosen, width)
    reading = Reading(numbers(chosen, range(1, width)).T)
    for row in rows:
        if names.is_index(row.cells[0]) or row.cells[0].isdecimal():
            if sum(number(cell) is not None for cell in row.cells) >= width:
                chosen[0].refuse(
                    f"line {row.line} numbers more sites than this row has: fill it in"
                )
            check_index([(row, cell) for cell in row.cells[1 - width :]])
        elif row not in chosen:
            reading.notes.append(f"the row {row.cells[0]!r} is not used")
    return reading


def _places(labels: list[str], row: Row, components: Components) -> list[int]:
    found = names.find(labels, components)
    for name, places in found.items():
        if len(places) > 1:
            row.refuse(f"{name} is named twice: keep one")
    return [found[name][0] for name in components]
