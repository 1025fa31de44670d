"""Compute the KPZ scaling function from Painlevé II: `python -m validation.find_kpz`.

This prints the coefficients that `fishnet_engine.analysis.curves` stores, in about a minute.
Prähofer and Spohn, J. Stat. Phys. 115, 255 (2004), give f = g″/4, with g(y) the variance of the
Baik-Rains law, through the Hastings-McLeod solution u(s) and the solution a(s, y) of its Lax pair.
With p = a(s, y) a(s, −y), and the Tracy-Widom law F of mean m, integration by parts leaves

    f(y) = m − 3y² − ½ ∫ ds F₁(s) ∂²p/∂y²,    F₁(s) = ∫ F up to s.

The tail is the difference of huge terms, hence the many digits.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import mpmath
import numpy as np
from mpmath import fdot, mpf

REACH = 6


class Painleve(NamedTuple):
    """u″ = 2u³ + su with u → −Ai, and its integrals, at one point s."""

    s: mpf
    u: mpf
    slope: mpf
    log_a: mpf  # log a(s, 0) = ∫ u from s to ∞
    rate: mpf  # F′/F = ∫ u² from s to ∞
    law: mpf  # F
    area: mpf  # F₁, up to a constant


def taylor_step(at: Painleve, h: mpf, terms: int) -> Painleve:
    u, log_a, rate, law, area = [at.u, at.slope], [at.log_a], [at.rate], [at.law], [at.area]
    square = []
    for n in range(terms):
        square.append(fdot(u[: n + 1], u[n::-1]))
        second = 2 * fdot(square, u[n::-1]) + at.s * u[n] + (u[n - 1] if n else 0)
        u.append(second / ((n + 1) * (n + 2)))
        area.append(law[n] / (n + 1))
        law.append(fdot(rate, law[::-1]) / (n + 1))
        log_a.append(-u[n] / (n + 1))
        rate.append(-square[n] / (n + 1))
    slope = [n * c for n, c in enumerate(u)][1:]
    powers = [h**n for n in range(terms + 1)]
    return Painleve(at.s + h, *(fdot(c, powers) for c in (u, slope, log_a, rate, law, area)))


def descend(first: int, last: int, h: mpf, terms: int) -> Iterator[Painleve]:
    """From s = `first`, where u = −Ai to all digits, down to `last`."""
    s = mpf(first)
    at = Painleve(s, -mpmath.airyai(s), -mpmath.airyai(s, 1), mpf(0), mpf(0), mpf(1), mpf(0))
    while at.s >= last:
        yield at
        at = taylor_step(at, -h, terms)


def product_series(at: Painleve, terms: int) -> list[mpf]:
    """The Taylor coefficients of p in y². With A = a² exp(sy − y³/3), the Lax pair gives

    ∂A/∂y = (2u² + s − y²) A + 2(u′ + yu) p,    ∂p/∂y = (u′ + yu) A(−y) − (u′ − yu) A(y).
    """
    p = [mpmath.exp(2 * at.log_a)]
    gain, odd_before, even_before, even = 2 * at.u**2 + at.s, 0, 0, p[0]
    for n in range(2, 2 * terms, 2):
        odd = (gain * even - even_before + 2 * at.slope * p[-1]) / (n - 1)
        following = (gain * odd - odd_before + 2 * at.u * p[-1]) / n
        p.append(2 * (at.u * even - at.slope * odd) / n)
        odd_before, even_before, even = odd, even, following
    return p


def scaling_function(
    *, first: int = 110, last: int = -13, per_unit: int = 8, terms: int = 80, powers: int = 500
) -> Callable[[float], mpf]:
    """f, by the trapezoidal rule in s. The defaults, at 120 digits, serve up to y = 6."""
    h = mpf(1) / per_unit
    points = list(descend(first, last, h, terms))
    areas = [at.area - points[-1].area for at in points]
    columns = zip(*(product_series(at, powers) for at in points), strict=True)
    series = [-h * k * (2 * k - 1) * fdot(areas, column) for k, column in enumerate(columns)][1:]
    series[0] += first - areas[0]
    series[1] -= 3
    return lambda y: fdot(series, [mpf(y) ** (2 * k) for k in range(len(series))])


if __name__ == "__main__":
    with mpmath.workdps(120):
        f = scaling_function()
        fit = np.polynomial.Chebyshev.interpolate(
            lambda squares: np.array([float(mpmath.log(f(mpmath.sqrt(x)))) for x in squares]),
            63,
            domain=(0, REACH**2),
        )
    print(tuple(float(f"{c:.13f}") for c in fit.coef[:26]))  # The rest are below 1e-13.
