"""From the text of a table to rows of cells, and from a cell to its number."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from fishnet_client.errors import SpecError

SEPARATORS = ("\t", ";", "|", ",", " ")

_TYPESET = str.maketrans("\u00a0\u2009\u202f\u2212\u2013", "   --", "\u200b") | {
    wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)
}
_PLAIN = re.compile(r"-?\d{1,20}\.\d+(?:e[-+]\d\d)?")
_NUMBER = re.compile(
    r"""(?P<mantissa>[-+]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+))
    (?:`+[\d.]*)?                                     # Mathematica's precision
    (?:(?:[edq]|f(?=[-+]?\d)|\*\^|[*×]10\^)(?P<exponent>[-+]?\d+)
      |(?<=\d{3})(?P<bare>[-+]\d{3})                  # Fortran drops the E of 1.000E-100
      |//?(?P<denominator>[1-9]\d*))?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_DAMAGED = re.compile(
    r"[-+]?(\d*[.,]\d\S*|\d+|nan|inf\w*|na|n/a|null|none|missing|indeterminate|\*+|#.*|[-?.]+)",
    re.IGNORECASE,
)
_WORDLESS = re.compile(r"(?=.*\d)(?:[\W\d]|(?<=[\d.])[eEdD])+")
# A spreadsheet's #N/A, #DIV/0! or ##### is a broken cell, and no comment.
_COMMENT = re.compile(
    r"""(?:^\s*"?|\s)(?:\#(?!N/[AD]\b|NV\b|[A-Z/0]{3,}[!?]|\#*[,;\t]\s*[-\d])|%|!|//)+"""
)
_LIST_START = re.compile(r"""^\s*(?:\w+\s*=\s*)?(?:(?:np\.)?array)?(?:[\[{(]\s*)+(?:[-+.\d"]|$)""")
_BLANK = re.compile(r"""[\s,;|"']*|[\s,;|+:]*([-=_]{3}[-=_\s,;|+:]*)""")  # or a rule
_INNER_LIST = re.compile(r"[\[{(]([^\[\]{}()]*)[\]})]")


@dataclass
class Row:
    line: int
    text: str
    cells: list[str]
    comment: bool = False

    def has_number(self) -> bool:
        return any(number(cell) is not None for cell in self.cells)

    def is_data(self, *, least: int = 1) -> bool:
        """Whether `least` cells, and half of all, are numbers or stand where numbers should."""
        cells = [cell for cell in self.cells if cell]
        like = sum(number(cell) is not None or bool(_DAMAGED.fullmatch(cell)) for cell in cells)
        wordless = least == 1 and bool(_WORDLESS.fullmatch(self.text))
        return not self.comment and (wordless or (like >= least and 2 * like >= len(cells)))


def trimmed(cells: list[str], width: int = 0) -> list[str]:
    """Without the empty cells that trail past this width, as a spreadsheet's margin does."""
    while len(cells) > width and not cells[-1]:
        cells = cells[:-1]
    return cells


def number(cell: str) -> float | None:
    """The finite value of a cell in any usual notation, or None."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    match = _NUMBER.fullmatch(cell)
    if not match or (match["bare"] and "." not in cell):
        return None
    exponent = match["exponent"] or match["bare"] or 0
    value = float(f"{match['mantissa'].replace(',', '.')}e{exponent}")
    value /= float(match["denominator"] or 1)
    return value if math.isfinite(value) else None


def split(text: str, separator: str) -> list[str]:
    if separator == " ":
        words = re.findall(r'"[^"]*"|\S+', text) if '"' in text else text.split()
        return [word.strip("\"'") for word in words]
    if '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return [cell.strip().strip("'") for cell in cells]


def read_rows(text: str, source: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator of their cells."""
    text = re.sub(r"\(\*(.*?)\*\)", _as_comment, text.translate(_TYPESET), flags=re.DOTALL)
    rows = list(_lines(text))
    first = next((row for row in rows if _opens_list(row) or _starts_bare(row)), None)
    if first and _opens_list(first):
        rows = _unpack_lists(rows, source)
    plain = [row.text for row in rows if not row.comment]
    sample = plain if len(plain) < 200 else plain[:100] + plain[-100:]
    separator = max(SEPARATORS, key=lambda candidate: _fitness(sample, candidate))
    for row in rows:
        row.cells = split(row.text, separator)
    return [row for row in rows if not _BLANK.fullmatch(row.text)], separator


def _as_comment(match: re.Match[str]) -> str:
    """Mathematica's (* … *) as # comments, if it ends its line; else it is dropped."""
    if match.string[match.end() : match.end() + 1] in ("\n", ""):
        return " # " + match[1].replace("\n", "\n# ")
    return "\n" * match[0].count("\n")


def _lines(text: str) -> Iterator[Row]:
    for line, whole in enumerate(text.split("\n"), start=1):
        mark = re.search("[#%!/]", whole) and _COMMENT.search(whole)
        before = whole[: mark.start()] if mark else whole
        if before.strip():
            yield Row(line, before, [])
        elif mark:
            yield Row(line, whole[mark.end() :].strip(), [], comment=True)


def _fitness(lines: list[str], separator: str) -> tuple[int, int]:
    """How many lines this splits into numbers (after a label, perhaps), then how many cells."""
    whole = balance = 0
    for line in lines:
        numeric = [number(cell) is not None for cell in split(line, separator) if cell]
        whole += sum(numeric) >= 2 and all(numeric[1:])
        balance += 2 * sum(numeric) - len(numeric) if sum(numeric) >= 2 else 0
    return whole, balance


def _unpack_lists(rows: list[Row], source: str) -> list[Row]:
    """Each inner list of {{1, 2}, {3, 4}}, [[1 2] [3 4]] or [1 2; 3 4] as a row."""
    start = next(i for i, row in enumerate(rows) if _opens_list(row))
    body = [row for row in rows[start:] if not row.comment]
    text = re.sub(r"^[^\[{(]*(\((?=\[))?", "", "\n".join(row.text for row in body), count=1)
    if re.match(r"([\[{(]\s*){3}", text):
        raise SpecError(f"{source} holds lists three deep: save one state, a list of sites")
    lists = list(_INNER_LIST.finditer(text))
    unpacked, end, newlines = rows[:start], 0, 0
    for inner in [*lists, None]:
        between = text[end : inner.start() if inner else None]
        if stray := re.search(r"[^\s\[\]{}(),;\"]+", between):
            line = body[newlines + between.count("\n", 0, stray.start())].line
            raise SpecError(
                f"{source}, line {line}: {stray[0]!r} stands outside any row's brackets: "
                "save the whole table, and nothing else"
            )
        newlines += between.count("\n")
        if inner:
            content = inner[1].replace("\\\n", "")
            for part in re.split(r"[;\n]" if len(lists) == 1 else ";", content):
                unpacked.append(Row(body[newlines].line, " ".join(part.split()), []))
            end, newlines = inner.end(), newlines + inner[1].count("\n")
    if sum(map(text.count, "[{")) != sum(map(text.count, "]}")):
        raise SpecError(f"{source}, line {body[-1].line}: a bracket is left open: is it cut short?")
    return unpacked


def _opens_list(row: Row) -> bool:
    return not row.comment and bool(_LIST_START.match(row.text))


def _starts_bare(row: Row) -> bool:
    return not row.comment and bool(
        re.match(r"\s*[-+]?\d*[.,]\d|\s*[-+]?\d+[\s,;]+[-+(\d]", row.text)
    )
