"""Each dependency has a floor. `make test-floors` and the packaging tests run on them."""

from tests.floors import ROOT, floors


def test_each_dependency_has_a_floor_and_the_two_packages_agree():
    full, light = floors(), floors(ROOT / "client")
    assert not [name for name, floor in (*full.items(), *light.items()) if not floor]
    # Only numba's needs make the full package's NumPy newer.
    assert {name for name in light if light[name] != full[name]} == {"numpy"}
