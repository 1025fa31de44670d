"""What the titles and comments of a table say about its columns."""

import re
from collections.abc import Iterator

from fishnet_client.files import names
from fishnet_client.files.cells import SEPARATORS, SETTING, Row, split, trimmed
from fishnet_client.files.coordinates import refuse_positions
from fishnet_client.files.layout import Components

_COLUMN_NUMBER = re.compile(r"(?<![^\s,;|])[(\[]?(\d+)[:=.)\]]+(?=\s*[^\W\d])")
"""As in "1:p 2:r" or "(1) p (2) r"."""


def find_header(
    preamble: list[Row], width: int, separator: str, components: Components
) -> Row | None:
    """The last line, or else comment, that names every component, with a cell for each column."""
    for row in sorted(preamble, key=lambda row: (row.comment, -row.line)):
        separated = separator != " " and not row.comment  # so its last columns may stand empty
        if separated and len(row.cells) >= width and names.name_all(row.cells, components):
            return row
        for labels in _labellings(row, separator):
            if len(labels) == width - 1:
                labels = ["", *labels]  # R and pandas leave the index without a name.
            if len(labels) == width and names.name_all(labels, components):
                return Row(row.line, row.text, labels)
    return None


def check_order(remarks: list[Row], order: list[str], components: Components) -> None:
    """Refuse titles and comments that list the components in another order than this one."""
    mentioned: list[str] = []
    for row in remarks:
        found = _mentioned(_words(row), components)
        mentioned += [name for name in found if name not in mentioned]
        if len(mentioned) == len(components):
            if mentioned != (read_as := _mentioned(order, components)):
                row.refuse(
                    f"{row.quoted} seems to name the components in another order than "
                    f"{', '.join(read_as)}: name them once, in a header, or remove the remark"
                )
            mentioned = []


def check_titles(
    preamble: list[Row], width: int, separator: str, components: Components
) -> list[str]:
    """Where no header was found: refuse a line that may be meant as one, and note other titles."""
    listed, size = ", ".join(components), len(components)
    notes = []
    for row in preamble:
        words = _words(row)
        labels = [word for word in words if not names.is_index(word)]
        if names.are_placeholders(labels):
            continue
        found = _mentioned(words, components)
        in_cells = not row.comment and separator != " " and len(trimmed(row.cells)) == width
        word_a_column = len(labels) == size <= width <= size + 1
        label_a_column = any(
            len(cells) == width and names.find(cells, components)
            for cells in _labellings(row, separator)
        )
        incomplete = 0 < len(found) < size and (word_a_column or in_cells or label_a_column)
        foreign = not found and word_a_column and in_cells
        if word_a_column or in_cells or label_a_column:
            refuse_positions(labels, components, row.line)
        if incomplete or (foreign and size > 1):
            row.refuse(
                f"{row.quoted} seems to name the columns, but not one by one as {listed}: name "
                "them so, or remove the line"
            )
        if not row.comment or found or word_a_column:
            notes = [f"line {row.line} is taken as a title, and the order as {listed}"]
    return notes


def _labellings(row: Row, separator: str) -> Iterator[list[str]]:
    """The ways to split a line into labels."""
    numbers = _COLUMN_NUMBER.findall(row.text)
    if len(numbers) > 1 and names.are_placeholders(numbers):
        yield [label.strip(" \t,;|") for label in _COLUMN_NUMBER.split(row.text)[2::2]]
    # "p r at t=0" and "columns: p, r" are headers too; "rows: p, r" is not.
    for whole in (row.text, re.sub(r"\s(?:at|for|with)\s+\w+\s*=.*", "", row.text)):
        for text in (re.sub(r"^(?!.*\brows\b)[^:=]*[:=]", "", whole, flags=re.I), whole):
            for candidate in (separator, *SEPARATORS):
                yield trimmed(split(text, candidate))


def _words(row: Row) -> list[str]:
    """The P of "P = 1" is no column, and zxy is three."""
    text = _COLUMN_NUMBER.sub(" ", SETTING.sub("", row.text))
    text = re.sub(r"\b[xyz]{3}\b", _spelt_out, text, flags=re.I)
    return re.findall(r"[^\s,;|:=\"().]+", text)


def _spelt_out(axes: re.Match[str]) -> str:
    """XXZ is a model, and stays one word."""
    return " ".join(axes[0]) if len(set(axes[0])) == 3 else axes[0]


def _mentioned(words: list[str], components: Components) -> list[str]:
    found = names.find([part for word in words for part in word.split("/")], components)
    return sorted(found, key=found.__getitem__)
