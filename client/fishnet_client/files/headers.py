"""What the lines above a table say about its columns."""

import re

from fishnet_client.errors import SpecError
from fishnet_client.files import names
from fishnet_client.files.cells import SEPARATORS, Row, split, trimmed

_SETTING = re.compile(r"\w+\s*=\s*[-+.\d]\S*")  # The P of "P = 1" is no column.


def find_header(
    preamble: list[Row], width: int, separator: str, components: tuple[str, ...]
) -> Row | None:
    """The last line, comment or not, that names every component, with a cell for each column."""
    for row in reversed(preamble):
        labels = trimmed(row.cells)
        separated = separator != " " and not row.comment  # so its last columns may stand empty
        if separated and len(labels) >= width and names.name_all(labels, components):
            return Row(row.line, row.text, labels)
        # "columns: p, r" is a header too; "rows: p, r" is not.
        for text in (re.sub(r"^(?!.*\brows\b)[^:=]*[:=]", "", row.text, flags=re.I), row.text):
            for candidate in (separator, *SEPARATORS):
                labels = trimmed(split(text, candidate))
                if len(labels) == width - 1:
                    labels = ["", *labels]  # R and pandas leave the index without a name.
                if len(labels) == width and names.name_all(labels, components):
                    return Row(row.line, row.text, labels)
    return None


def check_titles(
    preamble: list[Row], width: int, separator: str, components: tuple[str, ...], source: str
) -> list[str]:
    """Where no header was found: refuse a line that may be meant as one, and note other titles."""
    listed, size = ", ".join(components), len(components)
    mentioned: list[str] = []
    notes = []
    for row in preamble:
        words = re.findall(r"[^\s,;|:=\"().]+", _SETTING.sub("", row.text))
        labels = [word for word in words if not names.is_index(word)]
        if names.are_placeholders(labels):
            continue
        found = names.find(words, components)
        mentioned += [n for n in sorted(found, key=found.__getitem__) if n not in mentioned]
        disordered = len(mentioned) == size and tuple(mentioned) != components
        in_cells = not row.comment and separator != " " and len(trimmed(row.cells)) == width
        word_a_column = len(labels) == size <= width <= size + 1
        incomplete = 0 < len(found) < size and (word_a_column or in_cells)
        foreign = not found and word_a_column and in_cells
        if disordered or incomplete or foreign:
            raise SpecError(
                f"{source}, line {row.line}: {row.text.strip()[:80]!r} seems to name the columns, "
                f"but not one by one as {listed}: name them so, or remove the line"
            )
        if not row.comment:
            notes = [f"{source}: line {row.line} is taken as a title, and the order as {listed}"]
    return notes
