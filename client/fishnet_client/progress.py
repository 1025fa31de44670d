"""A one-line progress bar. Terminals and notebooks both redraw a line after a carriage return."""

import shutil
import sys
from typing import Self

_CELLS = 24


class ProgressBar:
    """With `show=None` it appears only where someone is watching."""

    def __init__(self, show: bool | None) -> None:
        notebook = "ipykernel" in sys.modules
        self._stream = sys.stdout if notebook else sys.stderr
        self.shown = (notebook or self._stream.isatty()) if show is None else show
        self._line = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._line:
            self._draw("")
            self._stream.write("\r")
            self._stream.flush()

    def update(self, fraction: float, text: str) -> None:
        if self.shown:
            full, empty = "━─" if "utf" in str(self._stream.encoding).lower() else "#-"
            bar = (full * int(fraction * _CELLS)).ljust(_CELLS, empty)
            line = f"{bar} {int(100 * fraction):3d}%  {text}"
            self._draw(line[: shutil.get_terminal_size((120, 24)).columns - 1])

    def _draw(self, line: str) -> None:
        if line != self._line:
            self._stream.write("\r" + line.ljust(len(self._line)))
            self._stream.flush()
            self._line = line


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 1 else "under 1 s"
