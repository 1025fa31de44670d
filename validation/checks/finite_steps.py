"""Random steps of several sizes: what they conserve, and how they dress a correlation."""

from collections.abc import Iterator

from fishnet_client import Result
from validation.checks.transport import exponent
from validation.comparison import Comparison, above, below, near, ratio
from validation.runs import Run

STABLE_INDICES = (1.0, 1.5)


def brickwork_charges(run: Run) -> Iterator[Comparison]:
    """Random steps break the charges of the brickwork, and keep those of the fishnet."""
    steps = run("random_brickwork").spec["time_steps"]
    equal = {"type": "constant", "tau": steps["mean"], "steps": steps["steps"]}

    def drift(example: str, **changes: object) -> float:
        return float(run(example, **changes).summary["charge_drift"])

    yield below("charge drift of the fishnet, random steps", drift("random_fishnet"), 1e-11)
    yield above("charge drift of the brickwork, random steps", drift("random_brickwork"), 1e-3)
    fixed = drift("random_brickwork", time_steps=equal)
    yield below("charge drift of the brickwork, equal steps", fixed, 1e-11)


def _peak(result: Result) -> tuple[float, float]:
    origin = len(result["sites"]) // 2
    return result["correlation"][-1, origin], result["correlation_error"][-1, origin]


def normal_steps(run: Run) -> Iterator[Comparison]:
    """Normal steps against two-point ones: a lower peak at finite size, the same at small size."""
    normal, two_point = run("normal_steps"), run("two_point_steps")
    lower, error = ratio(*_peak(normal), *_peak(two_point))
    yield below("normal over two-point C(0, t), τ ~ 0.25", lower, 1, error)

    small = {"state": {"sites": 128}, "origins": 1, "samples": 2 * normal.summary["samples"]}
    normal = run("normal_steps", time_steps={"scale": 0.01}, **small)
    two_point = run("two_point_steps", time_steps={"tau": 0.01}, **small)
    yield near(
        "normal over two-point C(0, t), τ ~ 0.01", *ratio(*_peak(normal), *_peak(two_point)), 1
    )


def stable_steps(run: Run, indices: tuple[float, ...] = STABLE_INDICES) -> Iterator[Comparison]:
    """Stable steps give the exponent of normal ones, 2z, and not the conjectured αz."""
    doubled = exponent(run("normal_steps"))
    for alpha in indices:
        z, error = exponent(run("stable_steps", time_steps={"alpha": alpha}))
        yield above(f"α = {alpha:g}: z, against αz with z at most 2", z, 2 * alpha, error)
        yield near(f"α = {alpha:g}: z over that of normal steps", *ratio(z, error, *doubled), 1)
