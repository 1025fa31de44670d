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
}
_SITE = "[ijkln]"
_STAGE = "(?:init|initial|final)?"
_AXES = {"s1": "x", "s2": "y", "s3": "z"}
_INDEX = re.compile(rf"|{_SITE}|id|idx|no|nr|row|(?:site)?(?:index|number)?|sites|unnamed\d+")
_NUMBERED = re.compile(r"(?:x|v|c|var|col|columna?|colonne|spalte|)(\d+)")


def _bare(label: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", label)).casefold()


def _forms(label: str) -> tuple[str, str]:
    """A label whole, as for S[1], and without a unit in brackets, as for Sx (a.u.)."""
    label = re.sub(rf"_\{{?{_SITE}\}}?(?=\^)", "", label)  # S_j^x has its site first.
    return _bare(label), _bare(re.sub(r"[(\[].*", "", label))


def find(labels: list[str], components: Components) -> dict[str, list[int]]:
    """The places of the labels that name each component."""
    forms = [_forms(label) for label in labels]

    def places(pattern: str) -> list[int]:
        name = re.compile(f"{_STAGE}(?:{pattern}){_SITE}?(?:s|{_STAGE}){_SITE}?")
        return [i for i, both in enumerate(forms) if any(map(name.fullmatch, both))]

    named = {component: places(_COMPONENTS[component]) for component in components}
    if not any(named.values()):  # Beside Sx, a column x is a position.
        named = {c: places(_AXES[c]) if c in _AXES else [] for c in components}
    return {component: found for component, found in named.items() if found}


def name_all(labels: list[str], components: Components) -> bool:
    return len(find(labels, components)) == len(components)


def is_index(label: str) -> bool:
    return bool(_INDEX.fullmatch(_bare(label)))


def is_snapshot(label: str) -> bool:
    """Whether a column of this name tells one state from another."""
    return _forms(label)[1] in ("t", "time", "step", "steps", "frame", "sample", "run")


def are_placeholders(labels: list[str]) -> bool:
    """Whether these are a program's own x1, x2, … or 0, 1, …, which say nothing but the order."""
    matches = [_NUMBERED.fullmatch(_bare(label)) for label in labels]
    numbers = [int(match[1]) for match in matches if match]
    return bool(labels) and numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))
