"""Sites in other coordinates, and the sites of models with one component or complex ones."""

import numpy as np
import pandas as pd
import pytest

from fishnet_client import SpecError
from fishnet_client.specs import BoxBall, LandauLifshitz, MatrixChain

BOX_BALL = BoxBall()
MATRIX = MatrixChain(dimension=2)

NUMBERS = np.array([[0.0, 0.5], [1.25, -1], [0.75, 2], [2.5, 0.25]])
BODY = "".join(f"{a} {b}\n" for a, b in NUMBERS)


@pytest.mark.parametrize(
    "content",
    [
        f"# x v\n{BODY}",
        f"q_i p_i\n{BODY}",
        f"# 1:position 2:momentum\n{BODY}",
        pd.DataFrame(NUMBERS, columns=["displacement", "velocity"]).to_csv(),
        lambda file: np.savez(file, q=NUMBERS[:, 0], p=NUMBERS[:, 1]),
        lambda file: np.savez(file, qp=NUMBERS),
        lambda file: np.savez(file, data=NUMBERS, columns=["x", "p"]),
    ],
)
def test_positions_are_refused_with_the_formula_for_stretches(read_file, content):
    with pytest.raises(SpecError, match=r"positions, but .* r = q\[l\+1\] − q\[l\]"):
        read_file(content)


@pytest.mark.parametrize("content", [BODY, f"# x y\n{BODY}", lambda file: np.save(file, NUMBERS)])
def test_what_is_assumed_of_unnamed_toda_columns_is_told(read_file, content):
    assert "taken as the stretch r and then the momentum p" in read_file(content)[1][-1]


@pytest.mark.parametrize("header", ["# 1:p 2:r", "# 1: p, 2: r", "#(1) p (2) r", "0.p 1.r"])
def test_a_header_may_number_its_columns(read_file, header):
    values, notes = read_file(f"{header}\n{BODY}")
    assert (values.tolist(), notes) == (NUMBERS[:, ::-1].tolist(), [])


def test_an_arrays_name_may_list_its_columns(read_file):
    assert read_file(lambda file: np.savez(file, r_p=NUMBERS))[1] == []
    with pytest.raises(SpecError, match="'pr', lists the components in another order"):
        read_file(lambda file: np.savez(file, pr=NUMBERS))


@pytest.mark.parametrize(
    "content",
    [
        f"# theta phi\n0 0\n{np.pi / 2} 0\n{np.pi / 2} {-np.pi / 2}\n",
        "φ (°);θ (°)\n0;0\n0;90\n270;90\n",
        lambda file: np.savez(file, theta_deg=[0, 90, 90], phi_deg=[0, 0, -90]),
    ],
)
def test_angles_give_spins(read_file, content):
    values, (note,) = read_file(content, LandauLifshitz())
    np.testing.assert_allclose(values, [[0, 0, 1], [1, 0, 0], [0, -1, 0]], atol=1e-15)
    assert "from the third axis" in note


def test_degrees_that_do_not_say_so_are_refused(read_file):
    with pytest.raises(SpecError, match="line 3: θ = 90 is no polar angle in radians"):
        read_file("theta phi\n0 0\n90 0\n", LandauLifshitz())


BALL_WRITERS = {
    "save": lambda file, v: np.save(file, v),
    "save, truth values": lambda file, v: np.save(file, v > 0),
    "save, a column": lambda file, v: np.save(file, v[:, None]),
    "savez": lambda file, v: np.savez(file, v),
    "savez, named": lambda file, v: np.savez(file, balls=v, capacity=3),
    "savetxt": lambda file, v: np.savetxt(file, v),
    "savetxt, a row": lambda file, v: np.savetxt(file, v[None], "%d", ","),
    "savetxt, indexed": lambda file, v: np.savetxt(file, np.c_[range(len(v)), v], "%d", ","),
    "savetxt, header": lambda file, v: np.savetxt(file, v, "%d", header="ball"),
    "a word": lambda file, v: np.savetxt(file, v[None], "%d", ""),
    "a word with dots": lambda file, v: file.write(b"".join(b".1"[x : x + 1] for x in v) + b"\n"),
    "with remarks": lambda file, v: pd.DataFrame({"ball": v, "by": "me"}).to_csv(file, index=False),
    "with a margin": lambda file, v: np.savetxt(file, v, "%d;", header="ball;", comments=""),
    "a list": lambda file, v: file.write(str(v.tolist()).encode()),
    "rows in a list": lambda file, v: file.write(str(v[:, None].tolist()).encode()),
    "a named row": lambda file, v: pd.DataFrame({"ball": v}).T.to_csv(file),
    "to_csv": lambda file, v: pd.DataFrame({"Balls": v}).to_csv(file),
    "to_csv, unnamed": lambda file, v: pd.Series(v).to_csv(file),
    "to_csv, any name": lambda file, v: pd.DataFrame({"Kugel": v}).to_csv(file, index=False),
    "to_csv, any name and an index": lambda file, v: pd.DataFrame({"n": v}).to_csv(file),
    "to_csv, truth values": lambda file, v: pd.DataFrame({"ball": v > 0}).to_csv(file, index=False),
    "to_csv, European": lambda file, v: pd.DataFrame({"ball": 1.0 * v}).to_csv(
        file, index=False, sep=";", decimal=","
    ),
}


@pytest.mark.parametrize("balls", [[0, 1, 1, 0, 0, 1], [1, 0, 0, 0, 1, 0], [0] * 5, [1, 0, 0]])
@pytest.mark.parametrize("writer", BALL_WRITERS)
def test_balls_are_read_however_they_were_saved(read_file, writer, balls):
    values, _ = read_file(lambda file: BALL_WRITERS[writer](file, np.array(balls)), BOX_BALL)
    assert values.tolist() == [[ball] for ball in balls]


@pytest.mark.parametrize("text", ["0110\n0001\n", "0,1,1,0\n0,0,0,1\n", ".11.\n...1\n"])
def test_rows_of_balls_are_several_states(read_file, text):
    with pytest.raises(SpecError, match="each row lists 4 sites, so the file holds 2 states"):
        read_file(text, BOX_BALL)
    assert read_file(text, BOX_BALL, 1)[0].ravel().tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("first", ["about 0", "-", "n/a"])
def test_a_damaged_first_box_is_not_taken_for_a_unit(read_file, first):
    with pytest.raises(SpecError, match=f"line 2: .*{first}"):
        read_file(f"ball\n{first}\n1\n0\n0\n", BOX_BALL)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('ball\n""\n1\n0\n0\n', "line 2 has"),
        ("ball\n\n1\n0\n0\n", "line 2 has"),
        ("\n1\n\n1\n\n1\n\n", "line 3 (and 1 more) has"),
    ],
)
def test_a_box_that_was_left_blank_is_told(read_file, text, place):
    assert f"{place} only empty cells" in read_file(text, BOX_BALL)[1][0]


def test_a_title_above_the_balls_may_look_like_a_header(read_file):
    values, notes = read_file("Values,\nsite,ball\n0,0\n1,1\n2,1\n\n", BOX_BALL)
    assert (values.ravel().tolist(), notes) == ([0, 1, 1], [])


def test_a_refused_row_shows_its_complex_numbers_as_such(read_file):
    with pytest.raises(SpecError, match=r"line 3: '0.6-0.8i'"):
        read_file("z1,z2\n0.6j,0.8\n0.6-0.8j\n1j,0\n0,1j\n", MatrixChain(dimension=2))


VECTORS = np.array([[0.6, 0.8j], [0.5 - 0.5j, -0.5 + 0.5j], [-1j, 0], [0.36 + 0.48j, 0.8], [0, 1]])
PARTS = VECTORS.view(float)


SPREADSHEET = "z1,z2\n0.6,0.8i\n0.5-0.5i,-0.5+0.5i\n-i,0\n0.36+0.48i,0.8\n0,1\n"
MATHEMATICA = "{{0.6, 0.8*I}, {0.5 - 0.5*I, -0.5 + 0.5*I}, {-I, 0}, {0.36 + 0.48*I, 0.8}, {0, 1}}"


def headed(pattern, real, imaginary):
    labels = [pattern.format(part, k) for k in (1, 2) for part in (real, imaginary)]
    return pd.DataFrame(PARTS, columns=labels).iloc[:, [2, 0, 3, 1]].to_csv()


@pytest.mark.parametrize(
    "content",
    [
        lambda file: np.save(file, VECTORS),
        lambda file: np.save(file, VECTORS.T),
        lambda file: np.savez(file, z1=VECTORS[:, 0], z2=VECTORS[:, 1]),
        lambda file: np.savetxt(file, VECTORS),
        lambda file: np.savetxt(file, PARTS, header="Re z1 Im z1 Re z2 Im z2"),
        lambda file: np.savetxt(file, PARTS[:, [0, 2, 1, 3]], header="Re z1 Re z2 Im z1 Im z2"),
        pd.DataFrame(VECTORS[:, ::-1], columns=["z2", "z1"]).to_csv(),
        pd.DataFrame(VECTORS, columns=["z0", "z1"]).assign(by="me").to_csv(index_label="i"),
        pd.DataFrame(VECTORS).to_csv(header=False),
        SPREADSHEET,
        SPREADSHEET.replace(",", ";").replace(".", ","),
        SPREADSHEET.replace(",", " ").replace("z1 z2", "# z1 z2"),
        MATHEMATICA,
        str(VECTORS.tolist()),
        lambda file: np.savetxt(file, PARTS, " (%.3E,%.3E) (%.3E,%.3E)"),
        headed("{} z{}", "Re", "Im"),
        headed("{}(z_{})", "real", "imag"),
        headed("z{1}.{0}", "re", "im"),
    ],
)
def test_complex_vectors_are_read_however_they_were_saved(read_file, content):
    np.testing.assert_array_equal(read_file(content, MATRIX)[0], PARTS)
