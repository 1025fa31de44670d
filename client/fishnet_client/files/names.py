"""What people call the columns of a state."""

import re
import unicodedata

from fishnet_client.files.layout import Components

_SPIN = "(?:s|m|n|spin|sigma|σ)"
_COMPONENTS = {
    "s1": rf"{_SPIN}(?:1|x0?)",
    "s2": rf"{_SPIN}(?:2|y0?)",
    "s3": rf"{_SPIN}(?:3|z0?)",
    "r": r"r0?|stretch(?:es|r)?",
    "p": r"p0?|mom|momentump?|momenta|vel|velocity|velocities",
    "ball": r"ball|box(?:es)?|occupation|occupancy|occupied",
    "theta": r"(?:theta|θ|polar)(?:angle)?(?:deg|rad)?",
    "phi": r"(?:phi|φ|azimuth)(?:angle)?(?:deg|rad)?",
}
_PARTS = {"re": "re(?:al)?", "im": "im(?:ag(?:inary)?)?"}
_POSITION = re.compile(r"(?:[qxu]|pos|position|displacement|coordinate)[0ijkln]?s?")
_SITE = "[ijkln]"
_STAGE = "(?:init|initial|final)?"
_LETTERS = {"s1": "x", "s2": "y", "s3": "z", "ball": "x|eta|η|state|value"}
"""Names that count only where a file has none of the fuller ones."""
_SNAPSHOT = re.compile(
    r"(?:t|time|(?:time)?step|iter(?:ation)?|frame|snap(?:shot)?|sample|run|ens(?:emble)?|replica"
    r"|reali[sz]ation|config(?:uration)?)(?:s|id|no|index|number)?"
)
_INDEX = re.compile(rf"|{_SITE}|id|idx|no|nr|row|(?:site)?(?:index|number)?|sites|unnamed\d+")
_NUMBERED = re.compile(r"(?:x|v|c|var|col|columna?|colonne|spalte|)(\d+)")


def _bare(label: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", label)).casefold()


def _forms(label: str) -> tuple[str, str]:
    """A label whole, as for S[1], and without a unit in brackets, as for Sx (a.u.)."""
    label = re.sub(rf"_\{{?{_SITE}\}}?(?=\^)", "", label)  # S_j^x has its site first.
    return _bare(label), _bare(re.sub(r"[(\[].*", "", label))


def complex_part(component: str) -> tuple[str, str] | None:
    """The part and the variable of a component such as re_z1."""
    match = re.fullmatch(r"(re|im)(\D+\d+)", _bare(component))
    return (match[1], match[2]) if match else None


def _spellings(component: str) -> str:
    if found := complex_part(component):
        part, variable = _PARTS[found[0]], found[1]
        return f"{part}{variable}|{variable}{part}|{part}{variable.lstrip('z')}"
    return _COMPONENTS.get(component, re.escape(_bare(component)))


def find(labels: list[str], components: Components) -> dict[str, list[int]]:
    """The places of the labels that name each component."""
    forms = [_forms(label) for label in labels]

    def places(pattern: str) -> list[int]:
        name = re.compile(f"{_STAGE}(?:{pattern}){_SITE}?(?:s|{_STAGE}){_SITE}?")
        return [i for i, both in enumerate(forms) if any(map(name.fullmatch, both))]

    named = {component: places(_spellings(component)) for component in components}
    if not any(named.values()):  # Beside Sx, a column x is a position.
        named = {c: places(_LETTERS[c]) if c in _LETTERS else [] for c in components}
    return {component: found for component, found in named.items() if found}


def name_all(labels: list[str], components: Components) -> bool:
    return len(find(labels, components)) == len(components)


def is_index(label: str) -> bool:
    return bool(_INDEX.fullmatch(_bare(label)))


def is_site(label: str) -> bool:
    """An index that numbers the sites for certain, and not just the rows of a table."""
    return is_index(label) and _bare(label).startswith("site")


def position(labels: list[str]) -> str | None:
    """The label of a column of positions. The x of x and y is only a first column."""
    found = (label for label in labels if any(map(_POSITION.fullmatch, _forms(label))))
    return None if "y" in map(_bare, labels) else next(found, None)


def is_snapshot(label: str) -> bool:
    """Whether a column of this name tells one state from another."""
    return bool(_SNAPSHOT.fullmatch(_forms(label)[1]))


def are_placeholders(labels: list[str]) -> bool:
    """Whether these are a program's own x1, x2, … or 0, 1, …, which say nothing but the order."""
    matches = [_NUMBERED.fullmatch(_bare(label)) for label in labels]
    numbers = [int(match[1]) for match in matches if match]
    return bool(labels) and numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))
