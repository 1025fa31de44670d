"""Power series, as lists of their coefficients from the constant on."""

from typing import Any


def series_log(series: list[Any]) -> list[Any]:
    """The coefficients 1, 2, … of the logarithm."""
    logs: list[Any] = []
    for k in range(1, len(series)):
        known = sum(j / k * logs[j - 1] * series[k - j] for j in range(1, k))
        logs.append((series[k] - known) / series[0])
    return logs
