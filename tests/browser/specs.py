SPINS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}

SHORT = {
    "kind": "structure_factor",
    "model": SPINS,
    "state": {"type": "thermal", "sites": 256},
    "time_steps": {"type": "constant", "tau": 0.25, "steps": 40},
    "samples": 64,
}
ENDLESS = SHORT | {"samples": 10**9}
DOOMED = {
    "kind": "fixed_point",
    "model": {"name": "toda"},
    "state": {"type": "thermal", "sites": 64},
    "tau": 0.25,
}
"""−τ lies within the Lax spectrum."""
