"""Tables written as lists: {{1, 2}, {3, 4}}, [[1 2] [3 4]], [1 2; 3 4] or r = [1, 3]."""

import re
from collections.abc import Iterator

from fishnet_client.files.layout import Unreadable

_LABEL = r'"?(\w+)"?\s*(?:=|:|->)\s*'
_START = re.compile(
    rf'\s*(?:<\|)?(?:{_LABEL})?(?:[\[{{(]\s*)+(?:[-+.\d"]|(?:nan|inf\w*|null|none)\b|$)',
    re.IGNORECASE,
)
_INNER = re.compile(rf"(?:(?<!\w){_LABEL})?[\[{{(](?P<cells>[^\[\]{{}}()]*)[\]}})]")
_TYPES = re.compile(
    r"""np\.(?:float|int)\d+\(([^()\n]*)\) | (?:np\.)?array(?=\(\[) | dtype=\w+  # NumPy
    | (?:[A-Z]\w*\{[\w, {}]{1,60}\}|Float\d\d)(?=\[)                             # Julia""",
    re.VERBOSE,
)


def without_types(text: str) -> str:
    """Without the names of types that NumPy and Julia print around numbers and lists."""
    return _TYPES.sub(r"\1", text) if "[" in text else text


def opens_list(line: str) -> bool:
    return bool(_START.match(line))


def unpack(lines: dict[int, str]) -> Iterator[tuple[int, str]]:
    """Each innermost list as a row, led by its name if it has one, with the number of its line."""
    numbers, text = list(lines), "\n".join(lines.values())

    def refusal(position: int, message: str) -> Unreadable:
        return Unreadable(message, numbers[text.count("\n", 0, position)])

    if keyed := re.search(r'"\s*:\s*[-\d]', text):
        raise refusal(keyed.start(), "these numbers have keys: save a list of rows, or CSV")
    if deep := re.search(r"([\[{]\s*){3}", text):
        raise refusal(deep.start(), "the lists are three deep: save one state, a list of sites")
    if second := re.search(r"[\]}]\s*[\]}][\s),;]*(\(?[\[{]\s*[\[{])", text):
        raise refusal(second.start(1), "a second table begins: save one state to a file")
    if sum(map(text.count, "[{")) != sum(map(text.count, "]}")):
        raise refusal(len(text), "a bracket is left open: is the file cut short?")
    rows = list(_INNER.finditer(text))
    end = newlines = 0
    for row in [*rows, None]:
        between = text[end : row.start() if row else None]
        if not end:
            between = re.sub(_LABEL, lambda label: " " * len(label[0]), between, count=1)
        if stray := re.search(r'[^\s\[\]{}(),;"<|>]+', between):
            raise refusal(
                end + stray.start(),
                f"{stray[0]!r} stands outside any row's brackets: save the whole table, and "
                "nothing else",
            )
        if row:
            newlines += text.count("\n", end, row.start())
            cells = row["cells"].replace("\\\n", "")
            if row[1] and len(rows) > 1:
                cells = f"{row[1]}{', ' if ',' in cells else ' '}{cells}"
            for part in re.split(r"[;\n]" if len(rows) == 1 else ";", cells):
                words = part.split()
                # The comma of [1,2] is no decimal mark.
                spaced = words[0].replace(",", ", ") if len(words) == 1 else " ".join(words)
                yield numbers[newlines], spaced
            end, newlines = row.end(), newlines + row[0].count("\n")
