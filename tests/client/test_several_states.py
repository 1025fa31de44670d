"""A file of several states is never one long ring, and `frame` picks one of them."""

import numpy as np
import pandas as pd
import pytest

from fishnet_client import SpecError
from fishnet_client.specs import BoxBall, LandauLifshitz

SPINS = LandauLifshitz()
STATES = np.random.default_rng(0).normal(size=(3, 5, 3))
STATES /= np.linalg.norm(STATES, axis=2, keepdims=True)
SITE, WHICH = np.tile(np.arange(5), 3), np.repeat(np.arange(3), 5)
TABLE = pd.DataFrame(STATES.reshape(-1, 3), columns=["Sx", "Sy", "Sz"])


def rows(*leading, of=TABLE):
    table = np.column_stack([*leading, of])
    return "".join(" ".join(map(repr, row)) + "\n" for row in table.tolist())


def ovf(nodes, *states):
    mesh = "".join(f"# {axis}nodes: {count}\n" for axis, count in zip("xyz", nodes, strict=True))
    return f"# OOMMF OVF 2.0\n# Segment count: {len(states)}\n" + "".join(
        f"# valuelabels: m_x m_y m_z\n{mesh}# Begin: Data Text\n{rows(of=state)}# End: Data Text\n"
        for state in states
    )


def uppasd(count):
    """Its first two headings touch."""
    size = 5 * count
    leading = np.full(size, 700), WHICH[:size] + 1, SITE[:size] + 1, np.full(size, 1.7)
    return (
        f"# Number of atoms: 5\n# Number of ensembles: {count}\n"
        f"  #iterens iatom |Mom| M_x M_y M_z\n{rows(*leading, of=TABLE[:size])}"
    )


SEVERAL = {
    "sites start again": TABLE.assign(site=SITE).to_csv(index=False),
    "sites start again under any name": TABLE.assign(Platz=SITE + 1).to_csv(index=False),
    "sites start again without names": rows(SITE),
    "time and site without names": rows(WHICH / 4, SITE),
    "an index changes": TABLE.assign(snapshot=WHICH).to_csv(),
    "an index of any name changes": TABLE.assign(Bild=10 * WHICH).to_csv(index=False),
    "time changes": TABLE.assign(t=WHICH / 4).to_csv(index=False, sep=";", decimal=","),
    "sorted by site": TABLE.assign(site=SITE, t=WHICH)
    .sort_values(["site", "t"])
    .to_csv(index=False),
    "tables joined by pandas": TABLE.set_index(SITE).to_csv(),
    "files joined by cat": "".join(TABLE[i == WHICH].to_csv(index=False) for i in range(3)),
    "UppASD": uppasd(3),
    "OVF segments": ovf((5, 1, 1), *STATES),
}


@pytest.mark.parametrize("form", SEVERAL)
def test_several_states_are_counted_and_frame_picks_each(read_file, form):
    with pytest.raises(SpecError, match=r"holds 3 states: .* frame, from 0 to 2"):
        read_file(SEVERAL[form], SPINS)
    for frame, state in enumerate(STATES):
        np.testing.assert_array_equal(read_file(SEVERAL[form], SPINS, frame)[0], state)
    with pytest.raises(SpecError, match="no frame 3, since it holds 3 states"):
        read_file(SEVERAL[form], SPINS, 3)


def test_frame_picks_a_block_between_empty_lines(read_file):
    text = "\n".join(rows(of=state) for state in STATES)
    assert "frame" in read_file(text, SPINS)[1][0]
    values, notes = read_file(text, SPINS, 1)
    assert (values.tolist(), notes) == (STATES[1].tolist(), [])


def test_a_frame_that_was_cut_short_is_told(read_file):
    (note,) = read_file(rows(SITE[:-2], of=TABLE[:-2]), SPINS, 2)[1]
    assert "frame 2 has 3 sites, and another has 5" in note


@pytest.mark.parametrize(
    "columns",
    [
        {"site": range(15), "domain": WHICH},
        {"cell": np.arange(15) // 3, "sublattice": np.arange(15) % 3},
        {"t": 2.5},
        {"field": WHICH / 4},
    ],
)
def test_columns_that_describe_one_ring_do_not_part_it(read_file, columns):
    values, _ = read_file(TABLE.assign(**columns).to_csv(index=False), SPINS)
    np.testing.assert_array_equal(values, TABLE)


def test_an_array_of_three_axes_is_an_ensemble_unless_frame_picks_one(read_file):
    def save(file):
        np.save(file, STATES)

    np.testing.assert_array_equal(read_file(save, SPINS)[0], STATES)
    np.testing.assert_array_equal(read_file(save, SPINS, 2)[0], STATES[2])
    with pytest.raises(SpecError, match=r"sample 1, site 0: the spin .* has length 2"):
        read_file(lambda file: np.save(file, STATES * [[[1]], [[2]], [[1]]]), SPINS)


def test_an_ensemble_in_another_shape_is_told_the_right_one(read_file):
    by_name = dict(zip(("Sx", "Sy", "Sz"), STATES.T, strict=True))
    with pytest.raises(SpecError, match=r"\(samples, sites, 3\)"):
        read_file(lambda file: np.savez(file, **by_name), SPINS)
    with pytest.raises(SpecError, match=r"\(samples, sites, 1\)"):
        read_file(lambda file: np.save(file, STATES[..., 0] > 0), BoxBall())


@pytest.mark.parametrize("text", [uppasd(1), ovf((5, 1, 1), STATES[0]), ovf((1, 1, 5), STATES[0])])
def test_one_chain_from_a_magnetism_code_is_read(read_file, text):
    for frame in (None, 0):
        np.testing.assert_array_equal(read_file(text, SPINS, frame)[0], STATES[0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ovf((5, 3, 1), TABLE), "5 × 3 × 1 nodes is no chain"),
        (ovf((5, 1, 1), STATES[0, :4]), "declares 5 sites, but it has 4 rows"),
        (ovf((5, 1, 1), STATES[0])[:-20], "no end mark: is the file cut short"),
        (uppasd(2).rsplit("\n", 6)[0], "declares 10 sites, but it has 5 rows"),
        (
            b"# OOMMF OVF 2.0\n# Begin: Data Binary 4\n8\xb4\x96I",
            "binary OVF file: save it as text",
        ),
    ],
)
def test_a_file_that_declares_another_shape_is_refused(read_file, content, message):
    with pytest.raises(SpecError, match=message):
        read_file(content, SPINS)
