"""Complex numbers in text. Each is first made one cell, and then its column becomes two."""

import re
from collections import Counter

from fishnet_client.files import names
from fishnet_client.files.cells import Row, number, trimmed
from fishnet_client.files.layout import Components

_HEADING = re.compile(r"(?i)\bz[_\[(]?(\d)[\])]?(?![\w.])")


def are_complex(components: Components) -> bool:
    """Whether the components are the real and imaginary parts of complex numbers, in turn."""
    return names.complex_part(components[0]) is not None


def as_cells(text: str) -> str:
    """Each complex number as REAL&IMAGINARY, as Python, Julia, Mathematica or Fortran wrote it."""
    text = re.sub(r"(?i)\b(re|real|im|imag) (?=z)", r"\1_", text)  # "Re z1" is one heading.
    mark = "[.,]" if re.search(r"[\dij][;\t][-\d]", text) else r"\."
    real = rf"(?:\d+(?:{mark}\d*)?|\.\d+)(?:(?:[eEdD]|\*\^)[-+]?\d+)?"
    text = re.sub(rf"\( *([-+]?{real}) *, *([-+]?{real}) *\)", r"\1&\2", text)
    written = re.compile(
        rf"""\(?(?<![\w.])(?:(?P<real>[-+]?{real})
            (?:\ (?P<apart>[-+])\ |\+(?=-)|(?=[-+])))?  # In "1 -2i", the space parts two numbers.
        (?P<sign>[-+])?(?:(?P<imaginary>{real})\*?)?(?:im|[ijI])\b\)?""",
        re.VERBOSE,
    )

    def convert(line: str) -> str:
        has_words = re.search(r"[^\W\dijImeEdD]", line)  # Among words, a lone i is an index.

        def cell(z: re.Match[str]) -> str:
            if has_words and not z["imaginary"]:
                return z[0]
            return f"{z['real'] or 0}&{z['apart'] or z['sign'] or ''}{z['imaginary'] or 1}"

        return written.sub(cell, line)

    return "\n".join(map(convert, text.split("\n")))


def with_parts_apart(rows: list[Row], components: Components) -> list[Row]:
    """Two cells for each in a complex column, though a spreadsheet writes 1 + 0i as 1."""
    plain = [row for row in rows if not row.comment]
    data = [row for row in plain if any("&" in c or number(c) is not None for c in row.cells)]
    columns = {i for row in data for i, cell in enumerate(row.cells) if "&" in cell}
    size = len(components) // 2
    headers = [row for row in rows if sum(map(bool, map(_HEADING.fullmatch, row.cells))) == size]
    if not (data and (columns or headers)):
        return rows
    width = Counter(len(trimmed(row.cells)) for row in data).most_common(1)[0][0]
    # The components are the named columns, or else the last ones.
    labels = trimmed(headers[-1].cells)[::-1] if headers else ["z1"] * size
    columns |= {width - 1 - i for i, label in enumerate(labels) if _HEADING.fullmatch(label)}
    for row in data:
        cells = row.cells
        row.cells = []
        for column, cell in enumerate(cells):
            row.cells += f"{cell}&0".split("&")[:2] if column in columns else [cell]
    for row in headers:
        first = min(int(z[1]) for z in map(_HEADING.fullmatch, row.cells) if z)
        row.cells = [name for label in row.cells for name in _parts_of(label, first)]
        row.text = "\t".join(row.cells)
    if not headers and width == size != len(data):
        rows.insert(rows.index(data[0]), Row(data[0].line, " ".join(components), list(components)))
    return rows


def _parts_of(label: str, first: int) -> list[str]:
    """The components may be counted from 0."""
    if not (z := _HEADING.fullmatch(label)):
        return [label]
    return [f"{part}_z{int(z[1]) + (first == 0)}" for part in ("re", "im")]
