"""From the text of a table to rows of cells, and from a cell to its number."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

from fishnet_client.files import lists
from fishnet_client.files.layout import Unreadable

SEPARATORS = ("\t", ";", "|", ",", " ")
SETTING = re.compile(r"(?<!\w)\w+\s*=\s*[-+.\d]\S*")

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
# The % of a cell such as 12 % begins no comment.
_COMMENT = re.compile(r"""(?:^\s*"?|\s)((?:#|(?<!\d\s)%|%(?!\s*(?:[,;\t]|$))|!|//)+)""")
_SHEET_ERROR = re.compile(
    r"""\#[¡¿]?[^\W\d]\w*(?:[!?]|[/.][\w/.]+[!?]?)(?="?(?:\s*(?:[,;|\t]|$)|\s+[-\d\#]))  # #N/A
    |\#[^\W\d]{2,}(?="?[\s,;|]+"?(?:-?\d|\#\S))     # #NV, told from a word by the cell after it
    |\#+(?="?[,;|\t]\s*"?-?\d)                      # a column too narrow for its number
    |\#{2,}(?="?[,;|\t]\ *"?\#)|\#{4,}(?=\ \#{4})   # and two such columns""",
    re.VERBOSE,
)
_EMPTY = re.compile(r"""[\s,;|"']*""")
_RULE = re.compile(r"[\s,;|+:]*[-=_]{3}[-=_\s,;|+:]*")
_GLUED = re.compile(r"(?<=\d)(?=-\d*\.\d)")  # as in a full field of Fortran's F7.4


@dataclass
class Row:
    line: int
    text: str
    cells: list[str]
    comment: bool = False

    @property
    def quoted(self) -> str:
        """With its complex numbers as people write them, and not as REAL&IMAGINARY."""
        text = re.sub(r"(?<=[\d.])&([-+]?)([\d.]+(?:[eE][-+]?\d+)?)", _imaginary, self.text)
        return repr(text.strip()[:80])

    def refuse(self, message: str) -> NoReturn:
        raise Unreadable(message, self.line)

    def has_number(self) -> bool:
        return any(map(_is_number, self.cells))

    def is_data(self, *, least: int = 1) -> bool:
        """Whether `least` cells, and half of all, are numbers or stand where numbers should."""
        if "=" in self.text and not re.search(r"\d", SETTING.sub("", self.text)):
            return False
        cells = [cell for cell in self.cells if cell]
        like = sum(number(cell) is not None or bool(_DAMAGED.fullmatch(cell)) for cell in cells)
        wordless = least == 1 and bool(_WORDLESS.fullmatch(self.text))
        return not self.comment and (wordless or (like >= least and 2 * like >= len(cells)))


def _imaginary(part: re.Match[str]) -> str:
    return f"{part[1] or '+'}{part[2]}i"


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
        text = _GLUED.sub(" ", text)
        words = re.findall(r'"[^"]*"|\S+', text) if '"' in text else text.split()
        return [word.strip("\"'") for word in words]
    if '"' not in text:
        cells = text.split(separator)
    else:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # A wrong separator makes a long line one cell, too long for csv.
            cells = [text]
    return [cell.strip().strip("'") for cell in cells]


def read_rows(text: str, *, single: bool = False) -> tuple[list[Row], list[Row], str]:
    """The rows with content, those of separators only, and the separator of their cells.

    With `single`, one number makes a site, and a row need have no separator.
    """
    text = re.sub(r"\(\*(.*?)\*\)", _as_comment, text.translate(_TYPESET), flags=re.DOTALL)
    rows = list(_lines(lists.without_types(text)))
    filled = (row for row in rows if not row.comment)
    first = next((row for row in filled if lists.opens_list(row.text) or _starts_bare(row)), None)
    if first and lists.opens_list(first.text):
        listed = {row.line: row.text for row in rows if row.line >= first.line and not row.comment}
        rows = [row for row in rows if row.comment or row.line not in listed]
        rows += [Row(line, cells, []) for line, cells in lists.unpack(listed)]
        rows.sort(key=lambda row: (row.line, row.comment))
    plain = [row.text for row in rows if not row.comment and row.text.strip()]
    sample = plain if len(plain) < 200 else plain[:100] + plain[-100:]
    separator = max(SEPARATORS, key=lambda candidate: _fitness(sample, candidate, 2 - single))
    if single and separator == "," and _have_decimal_commas(sample):
        separator = ";"
    for row in rows:
        row.cells = split(row.text, separator)
    empty = [row for row in rows if not row.comment and _EMPTY.fullmatch(row.text)]
    rows = [row for row in rows if not (_EMPTY.fullmatch(row.text) or _RULE.fullmatch(row.text))]
    return rows, [row for row in empty if separator in row.text or '"' in row.text], separator


def _have_decimal_commas(lines: list[str]) -> bool:
    """Whether rows such as 1,0 and 0,0 are one number each, and not a site's number and value."""
    data = [line.strip() for line in lines if re.match(r"\s*\d", line)]
    wholes = [line.partition(",")[0] for line in data]
    return all(re.fullmatch(r"\d,0+", line) for line in data) and len(set(wholes)) < len(wholes)


def _as_comment(match: re.Match[str]) -> str:
    """Mathematica's (* … *) as # comments, if it ends its line; else it is dropped."""
    if match.string[match.end() : match.end() + 1] in ("\n", ""):
        return " # " + match[1].replace("\n", "\n# ")
    return "\n" * match[0].count("\n")


def _lines(text: str) -> Iterator[Row]:
    for line, whole in enumerate(text.split("\n"), start=1):
        mark = re.search("[#%!/]", whole) and _COMMENT.search(whole)
        if mark and _is_sheet_error(whole, mark.start(1)):
            mark = None
        before = whole[: mark.start()] if mark else whole
        if before.strip() if mark else before:
            yield Row(line, before, [])
        if mark:
            yield Row(line, whole[mark.end() :].strip(), [], comment=True)


def _is_sheet_error(line: str, start: int) -> bool:
    """Whether a spreadsheet's error begins here. Each language has its own, all in capitals."""
    error = _SHEET_ERROR.match(line, start)
    return error is not None and error[0] == error[0].upper()


def _fitness(lines: list[str], separator: str, least: int) -> tuple[int, int, int]:
    """How many lines this splits into numbers (after a label, perhaps), then how many cells.

    A complex number is one cell, REAL&IMAGINARY.
    """
    whole = balance = enough = 0
    for line in lines:
        cells = split(line, separator)
        numeric = [all(map(_is_number, cell.split("&"))) for cell in cells if cell]
        whole += sum(numeric) >= 2 and all(numeric[1:])
        balance += 2 * sum(numeric) - len(numeric) if sum(numeric) >= least else 0
        enough += sum(numeric) >= least
    return whole, balance, enough


def _is_number(cell: str) -> bool:
    return number(cell) is not None


def _starts_bare(row: Row) -> bool:
    return bool(re.match(r"\s*[-+]?\d*[.,]\d|\s*[-+]?\d+[\s,;]+[-+(\d]", row.text))
