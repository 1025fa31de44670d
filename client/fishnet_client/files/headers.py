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
    """Where no header was found, refuse lines that may have been meant as one; returns notes."""
    listed = ", ".join(components)
    mentioned: list[str] = []
    notes = []
    for row in preamble:
        words = re.findall(r"[^\s,;|:=\"().]+", _SETTING.sub("", row.text))
        found = names.find(words, components)
        mentioned += [
            name for name in sorted(found, key=found.__getitem__) if name not in mentioned
        ]
        disordered = len(mentioned) == len(components) and tuple(mentioned) != components
        labels = [word for word in words if not names.is_index(word)]
        unknown = (
            len(labels) == len(components) <= width <= len(components) + 1
            and len(found) < len(components)
            and not names.are_placeholders(labels)
        )
        in_cells = not row.comment and separator != " " and set(labels) <= set(row.cells)
        if disordered or (unknown and (found or in_cells)):
            raise SpecError(
                f"{source}, line {row.line}: {row.text.strip()[:80]!r} seems to name the columns, "
                f"but not one by one as {listed}: name them so, or remove the line"
            )
        if unknown and row is preamble[-1] and not row.comment and all(map(str.isalpha, labels)):
            notes.append(f"{source}: line {row.line} is taken as a title, the columns as {listed}")
    return notes
