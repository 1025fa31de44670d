"""How a correlation spreads: its widths, their exponent, and the collapse of its rows."""

import numpy as np

from fishnet_engine.analysis.distances import DistanceBins
from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.analysis.widths import Curve, fit_curve, window_width
from fishnet_engine.arrays import Floats, Integers

DEFAULT_SPAN = 16
"""The default fit window covers this factor in steps."""

DISTINCT = 2.0
"""Spreading is told from the static correlation once the width is this many times the latter's."""

COLLAPSE_BINS = 32
COLLAPSE_DEVIATIONS = 4.5


class Scaling:
    """The rows of sums[replica, row, bin] that have a width in every replica."""

    def __init__(
        self,
        steps: Integers,
        sums: Floats,
        bins: DistanceBins,
        shape: Curve | None,
        jackknife: Jackknife,
        *,
        sum_rule: bool,
        static: Floats,
    ) -> None:
        """`static` is each replica's standard deviation at step 0, in sites."""
        widths, areas = (
            fit_curve(shape, bins, sums, sum_rule=sum_rule) if shape else window_width(bins, sums)
        )
        self.found = np.isfinite(widths).all(axis=0)
        self.steps, self.sums = steps[self.found], sums[:, self.found]
        self.widths, self.areas = widths[:, self.found], areas[:, self.found]
        self.bins, self.shape, self.jackknife = bins, shape, jackknife
        self.deviation = shape.deviation if shape else 1.0
        self.static_width = static / self.deviation
        least = max(1.0, DISTINCT * static[0]) / self.deviation
        gained = self.widths**2 - self.static_width[:, None] ** 2
        self.has_spread = (self.widths[0] >= least) & (gained > 0).all(axis=0)
        """The rows that are wider than a site, and distinctly wider than at step 0."""
        self.spreading = np.sqrt(np.where(self.has_spread, gained, np.nan))
        """√(w² − w₀²) in those rows, since variances add under a convolution."""

    @property
    def resolved(self) -> Integers:
        """The rows whose spreading is above the noise, and well below the chain's length."""
        narrow = self.widths[0] * self.deviation <= self.bins.sites / 6
        noisy = self.jackknife.error(np.log(self.spreading)) > 0.25
        return np.flatnonzero(self.has_spread & narrow & ~noisy)

    def window(self, given: tuple[int, int] | None) -> Integers:
        """The rows to fit the exponent to."""
        if given:
            inside = (self.steps >= given[0]) & (self.steps <= given[1])
            return np.flatnonzero(inside & self.has_spread)
        rows = self.resolved if len(self.resolved) >= 2 else np.flatnonzero(self.has_spread)
        late = np.count_nonzero(self.steps[rows] >= self.steps[rows].max(initial=0) / DEFAULT_SPAN)
        return rows[-max(int(late), 2) :]

    def growth(self, rows: Integers) -> Floats:
        """1/z of each replica: the least-squares slope of log spreading against log steps."""
        x = np.log1p((self.steps[rows] - self.steps[rows[0]]) / self.steps[rows[0]])
        x -= x.mean()
        return np.asarray(np.log(self.spreading[:, rows]) @ x / (x @ x))

    def local_growth(self) -> Floats:
        """1/z of each replica, between each row and the next."""
        return np.diff(np.log(self.spreading)) / np.log1p(np.diff(self.steps) / self.steps[:-1])

    def exponent(self, growth: Floats) -> tuple[Floats, Floats]:
        """z and its error. It is 1/z that is resampled, since that has no pole."""
        with np.errstate(all="ignore"):
            return 1 / growth[0], self.jackknife.error(growth) / growth[0] ** 2

    def collapse(self, rows: Integers) -> tuple[Floats, Floats, Floats]:
        """y = |l|/width, and width · C/area in bins of y with its error."""
        width, area = self.widths[0, rows, None], self.areas[0, rows, None]
        end = min(COLLAPSE_DEVIATIONS * self.deviation, self.bins.centres[-1] / width.max())
        edges = np.linspace(0, end, COLLAPSE_BINS + 1)
        scaled = self.bins.profile(self.sums[:, rows], edges * width) * width / area
        return (edges[1:] + edges[:-1]) / 2, scaled[0], self.jackknife.error(scaled)
