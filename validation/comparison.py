"""A measured number beside the range in which it must lie."""

import math
from dataclasses import dataclass

SIGMAS = 3.0


@dataclass(frozen=True)
class Comparison:
    what: str
    measured: float
    error: float
    """The standard error of the measured number; 0 where nothing is sampled."""
    low: float
    high: float
    expected: str

    @property
    def holds(self) -> bool:
        return bool(self.low <= self.measured <= self.high and math.isfinite(self.error))

    def __str__(self) -> str:
        if 0 < self.error < math.inf:
            places = _places(self.error)
            measured = f"{self.measured:.{places}f} ± {self.error:.{places}f}"
        else:
            measured = f"{self.measured:.3g}"
        return f"{'ok  ' if self.holds else 'FAIL'}  {self.what:58} {measured:18} {self.expected}"


def near(
    what: str, measured: float, error: float, expected: float, *, slack: float = 0.0
) -> Comparison:
    """Within three errors and the `slack`, which stands for the expected value's uncertainty."""
    return within(what, measured, error, expected, SIGMAS * error + slack)


def within(what: str, measured: float, error: float, expected: float, margin: float) -> Comparison:
    """Within a fixed margin, noise included."""
    text = f"{expected:.4g} to within {margin:.2g}"
    return Comparison(what, measured, error, expected - margin, expected + margin, text)


def below(what: str, measured: float, limit: float, error: float = 0.0) -> Comparison:
    """Below the limit by three errors."""
    return Comparison(
        what, measured, error, -math.inf, limit - SIGMAS * error, f"below {limit:.3g}"
    )


def above(what: str, measured: float, limit: float, error: float = 0.0) -> Comparison:
    """Above the limit by three errors."""
    return Comparison(what, measured, error, limit + SIGMAS * error, math.inf, f"above {limit:.3g}")


def ratio(top: float, top_error: float, bottom: float, bottom_error: float) -> tuple[float, float]:
    """The ratio of two independent numbers, and its error."""
    return top / bottom, abs(top / bottom) * math.hypot(top_error / top, bottom_error / bottom)


def _places(error: float) -> int:
    return max(0, 1 - math.floor(math.log10(error)))
