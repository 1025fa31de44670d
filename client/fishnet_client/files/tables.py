"""A state from a text table: titles and comments, perhaps a header, and the body."""

import re
from collections import Counter
from dataclasses import replace
from itertools import dropwhile, pairwise

from fishnet_client.files import complex_numbers, coordinates, frames, names
from fishnet_client.files.cells import Row, number, read_rows, trimmed
from fishnet_client.files.columns import check_index, numbers, set_aside, square_up
from fishnet_client.files.declared import check_declared_size
from fishnet_client.files.headers import check_order, check_titles, find_header
from fishnet_client.files.layout import Components, Reading, Unreadable
from fishnet_client.files.long_form import widened
from fishnet_client.files.unnamed import by_position, check_single_column

_FEW = 40
"""The rows in which to look for a header, or for components that lie as rows."""


def read_table(text: str, components: Components) -> Reading:
    single = len(components) == 1
    if single:
        text = _as_numbers(text)
    if is_complex := complex_numbers.are_complex(components):
        text = complex_numbers.as_cells(text)
    rows, empty, separator = read_rows(text, single=single)
    if is_complex:
        rows = complex_numbers.with_parts_apart(rows, components)
    rows = widened(rows, components)
    if labelled := _by_row_names(rows, components):
        return labelled
    preamble, body = _divide(rows, separator, components)
    width = Counter(len(trimmed(row.cells)) for row in body).most_common(1)[0][0]
    below = [row for row in rows if row.comment and row.line >= body[0].line]
    if header := find_header(preamble, width, separator, components):
        check_order(below, header.cells, components)
        reading = _by_header(header, body, width, components)
    elif coordinates.takes_angles(components) and (
        header := find_header(preamble, width, separator, coordinates.ANGLES)
    ):
        reading = _by_header(header, body, width, coordinates.ANGLES)
        reading = coordinates.from_angles(reading, " ".join(row.text for row in preamble))
    else:
        check_order(preamble + below, list(components), components)
        notes = check_titles(preamble, width, separator, components)
        notes += [] if single else check_single_column(body, components)
        reading = by_position(body, width, components)
        reading.notes += notes
    top = header.line if header else max((r.line for r in preamble if not r.comment), default=0)
    skipped = [row.line for row in empty if row.line > top and _has_cells(row, width)]
    if width == 1:  # A spreadsheet writes the empty cell of a lone column as an empty line.
        between = enumerate(text.split("\n")[: body[-1].line], start=1)
        first = top if header else body[0].line
        skipped += [line for line, content in between if line > first and not content.strip()]
    reading.notes += _note_empty(sorted(set(skipped)))
    check_declared_size(text, reading)
    return reading


def _as_numbers(text: str) -> str:
    """Sites that are empty or full may be truth values, or a word such as 0110 or .11."""
    text = re.sub(r"(?i)\b(?:(true)|false)\b", lambda word: "1" if word[1] else "0", text)
    word = re.compile(r'(?m)^[ \t"]*([01]{2,}|1*\.1*\.[.1]*)[ \t"]*$')
    if len(word.findall(text)) == len(re.findall(r'(?m)^[ \t"]*[\d.]', text)):
        text = word.sub(lambda digits: " ".join(digits[1].replace(".", "0")), text)
    return text


def _has_cells(empty: Row, width: int) -> bool:
    return bool(empty.text.strip(" ")) or len(empty.text) == width - 1


def _note_empty(lines: list[int]) -> list[str]:
    """pandas writes a site of NaN as bare separators, as a spreadsheet writes an empty row."""
    if not lines:
        return []
    more = f" (and {len(lines) - 1} more)" if len(lines) > 1 else ""
    return [
        f"line {lines[0]}{more} has only empty cells and is skipped. If it is a site whose values "
        "are missing, fill them in"
    ]


def _divide(rows: list[Row], separator: str, components: Components) -> tuple[list[Row], list[Row]]:
    """The preamble, and the rows of the body."""
    least = min(2, len(components))
    first = next((i for i, row in enumerate(rows) if row.is_data(least=least)), None)
    if first is None:
        message = f"there is no row of {'two or more ' * (least > 1)}numbers: "
        message += f"give rows of {', '.join(components)}"
        for row in rows:
            if not row.comment and re.search(r"\d", row.text):
                row.refuse(f"{row.quoted} is not a site, and {message}")
        raise Unreadable(message)
    while first and _is_damaged_site(rows[first - 1], rows[first], separator):
        first -= 1
    # Lines such as "beta 1.0" may stand above a header, and units below it.
    for i, row in enumerate(rows[:_FEW]):
        cells = [] if row.comment else [cell for cell in row.cells if cell]
        if len(cells) >= least and all(number(cell) is not None for cell in cells):
            break
        units = not row.has_number() and (not row.is_data() or (i and set(cells) == {"-"}))
        is_header = names.name_all(cells, components)
        below_header = (
            i and cells and not is_header and names.name_all(rows[i - 1].cells, components)
        )
        if least == 1 and below_header:
            first = i + any(cell[0] in "([" for cell in cells)  # If no unit, it is a damaged site.
            break
        if is_header or (i == first and (units or row.comment)):
            first = i + 1
    body = [row for row in rows[first:] if not row.comment]
    if len(body) > 2 and trimmed(body[0].cells) == [str(len(body) - 1)]:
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
    repeats = [row.line for row in body if row.cells == labels]  # as where files were joined
    body = [row for row in body if row.cells != labels]
    # A nameless last column is a spreadsheet's margin, unless every row reaches it.
    if any(len(row.cells) != len(labels) for row in body):
        labels = trimmed(labels, width)
    square_up(body, len(labels))
    columns = _places(labels, header, components)
    reading = Reading(numbers(body, columns), [row.line for row in body])
    further = {column: label for column, label in enumerate(labels) if column not in columns}
    reading.states, reading.parted_by = frames.part(body, further)
    if repeats and len(reading.states) == 1:
        starts = [0, *(sum(row.line < line for row in body) for line in repeats), len(body)]
        reading.states = [list(range(*span)) for span in pairwise(starts) if span[0] < span[1]]
        reading.parted_by = "the header is repeated above"
    for column, label in further.items():
        cells = [(row, row.cells[column]) for row in body]
        reading.notes += set_aside(label, cells, reading.states)
    return reading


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
