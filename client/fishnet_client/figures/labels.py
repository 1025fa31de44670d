"""Words and symbols: what was run, and what an axis shows. Steps are t, Hamiltonian time is T."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from fishnet_client.figures.marks import Drawable, Floats, Rows, clean
from fishnet_client.quantities import axis_label
from fishnet_client.specs.models import Chain, Model

STEPS = axis_label("steps")
ON_BONDS = ("current", "transferred")

_MODEL: TypeAdapter[Chain] = TypeAdapter(Model)
_OBSERVABLES = {
    "s1": "$S^1$",
    "s2": "$S^2$",
    "s3": "$S^3$",
    "alpha": r"$\alpha$",
    "beta": r"$\beta$",
    "momentum": "momentum $p$",
    "stretch": "stretch $r$",
    "transferred": "transferred charge",
}


def literal(text: object) -> str:
    """Text from a result, which must not be read as a formula."""
    return str(text).replace("$", r"\$")


def observable_name(name: str) -> str:
    if numbered := re.fullmatch(r"(?:(re|im)_)?([nz])(\d)", name):
        part, letter, index = numbered.groups("")
        return f"{part.title()} ${letter}_{index}$".strip()
    return _OBSERVABLES.get(name, literal(name))


def profile_name(result: Drawable, name: str) -> str:
    """A current's name says which charge it carries."""
    charge = result.summary.get("current_of") if name in ON_BONDS else None
    if charge is None:
        return observable_name(name)
    return f"{'current of' if name == 'current' else name} {observable_name(charge)}"


def spec_of(result: Drawable) -> Mapping[str, Any]:
    spec: Mapping[str, Any] = result.provenance.get("spec", {})
    return spec


def number(value: float, digits: int = 4) -> str:
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def count(value: float) -> str:
    """A whole number, with thin spaces between the thousands of a long one."""
    return f"{value:,.0f}".replace(",", "\u2009" if abs(value) >= 10_000 else "")


def measured(value: float, error: float | None) -> str:
    """A value, rounded to the second digit of its error."""
    if not error or not math.isfinite(error):
        return number(value, 3)
    places = min(max(0, 1 - math.floor(math.log10(error))), 12)
    return f"{value:.{places}f} ± {error:.{places}f}"


def time_name(result: Drawable) -> str:
    chain = _chain(spec_of(result).get("model", {}))
    return "net steps" if chain and not chain.has_flow else "Hamiltonian time"


def clock(result: Drawable) -> tuple[Floats, str]:
    """The rows' coordinate: time, if it is not random and only runs forwards; else steps."""
    fixed = spec_of(result).get("time_steps", {}).get("type") in ("constant", "sequence")
    if fixed and "time" in result.arrays:
        time = clean(result.arrays["time"])
        if np.all(time >= 0) and np.all(np.diff(time) > 1e-12 * time[1:]) and time[-1] > 1e-30:
            return time, f"{time_name(result)} $T$"
    return clean(result.arrays["steps"]), STEPS


def row_names(result: Drawable, rows: Rows) -> list[str]:
    values, label = clock(result)
    if label != STEPS:
        return [f"$T$ = {number(value)}" for value in values[rows]]
    return [f"$t$ = {count(value)}" for value in values[rows]]


def describe(result: Drawable) -> str:
    """A figure's heading, in plain text: the chain on one line, the run on the next."""
    spec = spec_of(result)
    if spec.get("kind") == "dressing":
        chain, run = _dressing(spec)
    else:
        chain = [*_model(spec.get("model", {})), *_state(result)]
        run = _steps(spec.get("time_steps", spec))
        if spec.get("propagator", "combined") != "combined":
            run.append(f"{spec['propagator']} propagator")
        if noise := spec.get("noise"):
            run.append(f"exchange noise at the rate {number(noise['rate'])}")
        if "chirality" in spec:
            run.append(f"{spec['chirality']} sweep")
        if spec.get("branch") == "repulsive":
            run.append("repulsive branch")
        if spec.get("average") == "exact":
            run.append("exact average")
        # A job that ended early, or has not ended, took fewer samples than its spec allows.
        early = spec.get("target_error") or result.provenance.get("partial")
        samples = result.summary.get("samples", None if early else spec.get("samples"))
        if spec.get("kind") == "hydrodynamics":
            run.append("hydrodynamic prediction")
        elif samples and samples > 1:
            run.append(f"{count(samples)} samples")
    if result.provenance.get("partial"):
        run.append("PARTIAL RESULT")
    return "\n".join(", ".join(line) for line in (chain, run) if line)


def _chain(model: Mapping[str, Any]) -> Chain | None:
    """A later release may have made the result, with a chain that this one does not know."""
    try:
        return _MODEL.validate_python(model)
    except ValidationError:
        return None


def _model(model: Mapping[str, Any]) -> list[str]:
    if chain := _chain(model):
        return chain.description()
    return [f"{model['name']} chain"] if model else []


def _state(result: Drawable) -> list[str]:
    spec = spec_of(result)
    state = spec.get("state", {})
    given = len(result.arrays.get("sites", state.get("values", ())))
    sites = state.get("sites") or spec.get("sites") or given
    words = [f"L = {count(sites)}"] * bool(sites)
    if state.get("type") == "thermal":
        words += _thermal(state)
    elif state.get("type") == "two_reservoirs":
        words.append(" | ".join(", ".join(_thermal(state[side])) for side in ("left", "right")))
    return words


def _thermal(state: Mapping[str, Any]) -> list[str]:
    words = []
    for key, sign in {"beta": "β", "mu": "μ", "pressure": "P", "density": "ρ"}.items():
        if given := state.get(key):
            listed = ", ".join(map(number, np.ravel(given)))
            words.append(f"{sign} = ({listed})" if np.ndim(given) else f"{sign} = {listed}")
    if state.get("potentials"):
        words.append("generalised Gibbs state")
    elif state.get("beta") == 0:
        words.append("infinite temperature")
    return words


def _steps(steps: Mapping[str, Any]) -> list[str]:
    sizes = {"tau": "τ", "dt": "dt"}
    sign = "±" * (steps.get("type") == "two_point")
    words = [
        f"{symbol} = {sign}{number(abs(steps[key]) if sign else steps[key])}"
        for key, symbol in sizes.items()
        if steps.get(key) is not None
    ]
    if sign:
        backwards = (steps.get("tau") or steps.get("dt") or 0) < 0
        words.append(f"η = {number(-steps['eta'] if backwards else steps['eta'])}")
    elif steps.get("type") == "random":
        words.append(f"random {sizes[steps['of']]}: {_law(steps)}")
    elif steps.get("type") == "sequence":
        words.append("a given sequence of steps")
    return words + [f"order {steps.get('order')}"] * (steps.get("order", 2) != 2)


def _law(law: Mapping[str, Any]) -> str:
    name = f"stable, α = {number(law['alpha'])}" if law.get("alpha") else law["law"]
    return f"{name}, mean {number(law['mean'])}, scale {number(law['scale'])}"


def _dressing(spec: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    function = {"gaussian": "Gaussian", "kpz": "KPZ"}.get(spec["function"], "tabulated")
    steps = f"{count(spec['steps'])} random step{'s' * (spec['steps'] > 1)}"
    return [f"Dressed {function} scaling function", f"z = {number(spec['z'])}"], [
        f"{steps}: {_law(spec)}"
    ]


def whose_diffusion(summary: Mapping[str, Any]) -> str:
    """A line to go under a diffusion constant that is not the Hamiltonian chain's."""
    return "\n(the circuit's, not the chain's)" if summary.get("diffusion_note") else ""
