"""A state from a text table. A table that has two readings is refused."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile, pairwise
from typing import NoReturn

import numpy as np

from fishnet_client.errors import SpecError
from fishnet_client.files import names
from fishnet_client.files.cells import Row, number, read_rows, trimmed
from fishnet_client.files.doubts import doubts
from fishnet_client.files.headers import check_order, check_titles, find_header
from fishnet_client.files.layout import Reading, Values, counts, orient

_MEND = "write a plain number, or begin a comment with #"
_FEW = 40
"""The rows in which to look for a header, or for components that lie as rows."""


class Table:
    """The rows of a file: a preamble of titles and comments, perhaps a header, and the body."""

    def __init__(self, text: str, components: tuple[str, ...], source: str) -> None:
        self.components, self.source, self.listed = components, source, ", ".join(components)
        self.rows, self.separator = read_rows(text, source)

    def refuse(self, row: Row, message: str) -> NoReturn:
        raise SpecError(f"{self.source}, line {row.line}: {message}")

    def read(self) -> Reading:
        if labelled := self._labelled_rows():
            return labelled
        preamble, body = self._divide()
        width = Counter(len(trimmed(row.cells)) for row in body).most_common(1)[0][0]
        below = [row for row in self.rows if row.comment and row.line >= body[0].line]
        if header := find_header(preamble, width, self.separator, self.components):
            check_order(below, header.cells, self.components, self.source)
            # A nameless last column is a spreadsheet's margin, unless every row reaches it.
            if any(len(row.cells) != len(header.cells) for row in body):
                header.cells = trimmed(header.cells, width)
            self._square_up(body, len(header.cells))
            reading = self._by_name(header, body)
        else:
            check_order(preamble + below, list(self.components), self.components, self.source)
            notes = check_titles(preamble, width, self.separator, self.components, self.source)
            reading = self._by_position(body, width)
            reading.notes += notes
        reading.notes += [f"{self.source}: {doubt}" for doubt in doubts(reading)]
        return reading

    def _divide(self) -> tuple[list[Row], list[Row]]:
        """The preamble, and the rows of the body."""
        rows = self.rows
        first = next((i for i, row in enumerate(rows) if row.is_data(least=2)), None)
        if first is None:
            message = f"there is no row of two or more numbers: give rows of {self.listed}"
            for row in rows:
                if not row.comment and re.search(r"\d", row.text):
                    self.refuse(row, f"{row.quoted} is not a site, and {message}")
            raise SpecError(f"{self.source}: {message}")
        while first and self._is_damaged_site(rows[first - 1], rows[first]):
            first -= 1
        # Lines such as "beta 1.0" may stand above a header, and units below it.
        for i, row in enumerate(rows[:_FEW]):
            cells = [] if row.comment else [cell for cell in row.cells if cell]
            if len(cells) > 1 and all(number(cell) is not None for cell in cells):
                break
            units = not row.has_number() and (not row.is_data() or (i and set(cells) == {"-"}))
            if names.name_all(cells, self.components) or (i == first and (units or row.comment)):
                first = i + 1
        body = [row for row in rows[first:] if not row.comment]
        if body and trimmed(body[0].cells) == [str(len(body) - 1)]:
            del body[0]  # The number of sites, as Fortran programs write it first.
        if not body:
            self.refuse(rows[-1], "no rows follow the header: give one for each site")
        above = [row for row in rows[first:] if row.comment and row.line < body[0].line]
        return rows[:first] + above, body

    def _is_damaged_site(self, row: Row, below: Row) -> bool:
        """A first row with a bad cell must not pass for a title."""
        alike = self.separator != " " and len(trimmed(row.cells)) == len(trimmed(below.cells))
        return row.is_data() or (alike and row.has_number() and not row.comment)

    def _square_up(self, rows: list[Row], width: int) -> None:
        for row in rows:
            row.cells = trimmed(row.cells, width)
            if len(row.cells) != width:
                self.refuse(
                    row,
                    f"{row.quoted} does not have the {width} cells of the others: "
                    "fill in a missing cell, remove a spare one, or begin a comment with #",
                )

    def _by_name(self, header: Row, body: list[Row]) -> Reading:
        columns = self._places(header.cells, header)
        reading = Reading(self._numbers(body, columns), [row.line for row in body])
        for column, label in enumerate(header.cells):
            cells = [(row, row.cells[column]) for row in body]
            if column in columns or not any(cell for _, cell in cells):
                continue
            values = np.array([number(cell) for _, cell in cells], dtype=float)
            if names.is_snapshot(label) and not counts(values):
                self._check_one_snapshot(label, cells)
            if names.is_index(label) and not np.isnan(values).all():
                self._check_index(cells)
            else:
                if counts(np.sort(values)):  # site numbers under any name
                    self._check_index(cells)
                reading.notes.append(f"{self.source}: the column {label!r} is not used")
        return reading

    def _by_position(self, body: list[Row], width: int) -> Reading:
        # pandas heads unnamed columns 0, 1, …, and its index with nothing.
        if body[0].cells == [str(i) for i in range(width - 1)]:
            body[0].cells.insert(0, "")
        self._square_up(body, width)
        while not any(row.cells[0] for row in body):
            for row in body:
                del row.cells[0]
        first, size = body[0].cells, len(self.components)
        columns = range(len(first))
        if not first[0] and _are_column_numbers(first[1:]) and len(body) > 1:
            body, columns = body[1:], columns[1:]
            self._check_index([(row, row.cells[0]) for row in body])
        elif first == [str(i) for i in columns] and len(first) > 2 and len(body) > 1:
            body = body[1:]
        elif _may_be_a_header(first, body[1:]):
            self.refuse(
                body[0],
                f"{', '.join(first)} is ambiguous: it may be a header or the first site. Put the "
                f"header {self.listed} in its place, or above it",
            )
        grid = self._numbers(body, columns)
        if grid.shape[1] == size + 1 < len(grid) and not (grid[:, 0] % 1).any():
            self._check_index([(row, row.cells[columns[0]]) for row in body])
        return orient(grid, self.components, self.source, [row.line for row in body])

    def _labelled_rows(self) -> Reading | None:
        """Components as rows, each led by its name."""
        rows = [
            Row(row.line, row.text, list(dropwhile(lambda cell: not cell, trimmed(row.cells))))
            for row in self.rows[:_FEW]
            if row.is_data(least=2)
        ]
        labels = [row.cells[0] for row in rows]
        if len(self.rows) > _FEW or not names.name_all(labels, self.components):
            return None
        chosen = [rows[place] for place in self._places(labels, rows[-1])]
        width = max(len(row.cells) for row in chosen)
        self._square_up(chosen, width)
        reading = Reading(self._numbers(chosen, range(1, width)).T)
        for row in rows:
            if row in chosen:
                continue
            if names.is_index(row.cells[0]) or row.cells[0].isdecimal():
                self._check_index([(row, cell) for cell in row.cells[1 - width :]])
            else:
                reading.notes.append(f"{self.source}: the row {row.cells[0]!r} is not used")
        return reading

    def _places(self, labels: list[str], row: Row) -> list[int]:
        found = names.find(labels, self.components)
        for name, places in found.items():
            if len(places) > 1:
                self.refuse(row, f"{name} is named twice: keep one")
        return [found[name][0] for name in self.components]

    def _check_index(self, cells: list[tuple[Row, str]]) -> None:
        for (_, before), (row, cell) in pairwise(cells):
            if number(cell) != (number(before) or 0) + 1:
                self.refuse(
                    row,
                    f"site {cell!r} follows site {before!r}: list every site once and in order, "
                    "or remove the site numbers",
                )

    def _check_one_snapshot(self, label: str, cells: list[tuple[Row, str]]) -> None:
        for (_, before), (row, cell) in pairwise(cells):
            if cell != before:
                self.refuse(
                    row,
                    f"{label} changes from {before!r} to {cell!r}: keep the rows of one state, or "
                    "remove this column",
                )

    def _numbers(self, rows: list[Row], columns: Sequence[int]) -> Values:
        values = np.array([[number(row.cells[c]) for c in columns] for row in rows], dtype=float)
        for i, j in np.argwhere(np.isnan(values))[:1]:
            row, column = rows[i], columns[j]
            if cell := row.cells[column]:
                self.refuse(row, f"cell {column + 1}, {cell[:40]!r}, is no finite number: {_MEND}")
            self.refuse(row, f"cell {column + 1} is missing: fill it in")
        cells = [(row, row.cells[c]) for row in rows for c in columns]
        self._check_decimal_marks(cells)
        self._check_last_cell(cells)
        return values

    def _check_last_cell(self, cells: list[tuple[Row, str]]) -> None:
        """1.25e-03 cut short is still a number, and a thousand times too large."""
        *others, last = (re.sub(r"[-+]", "", re.sub(r"\d", "0", cell)) for _, cell in cells[-6:])
        if len(others) == 5 and len(set(others)) == 1 and re.search("[eEdD]", others[0]):
            row, cell = cells[-1]
            if last != others[0] and others[0].startswith(last) and float(number(cell) or 0) % 1:
                self.refuse(row, f"{cell} is shorter than the rest: is the file cut short?")

    def _check_decimal_marks(self, cells: list[tuple[Row, str]]) -> None:
        """A comma or a point might mark thousands."""
        commas = [(row, cell) for row, cell in cells if "," in cell]
        if not commas:
            return
        row, comma = commas[0]
        if all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas):
            self.refuse(row, f"{comma} is ambiguous: write decimal points, and no thousands marks")
        for other, point in cells:
            if "." in point:
                self.refuse(
                    other,
                    f"{point} has a point, but {comma} on line {row.line} has a comma: use one "
                    "decimal mark, and no thousands marks",
                )


def _are_column_numbers(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and names.are_placeholders(cells)


def _may_be_a_header(first: list[str], rest: list[Row]) -> bool:
    """Whether a first row may number the columns, or begin with the number of sites."""
    if first == ["0", "1"]:
        return True
    if len(rest) < 3 or all(re.fullmatch(r"-?\d+", row.cells[0]) for row in rest):
        return False
    return first[0] == str(len(rest)) or _are_column_numbers(sorted(first))
