"""Every ordinary way of saving a state gives that state, or a message with the cause."""

import csv
import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from fishnet_client import SpecError
from fishnet_client.specs import LandauLifshitz, Toda

TODA = np.array([[0.5, -1.25], [0.001, 2.0], [-0.75, 0.125], [3.0, 0.0]])
SPINS = np.array([[0.6, 0, 0.8], [0, -1, 0], [0.36, 0.48, -0.8], [-0.8, 0.6, 0], [0, 0, 1]])


@pytest.fixture
def read(read_file):
    """Without the note that all unnamed Toda columns get, which has a test of its own."""

    def read(*arguments):
        values, notes = read_file(*arguments)
        return values, [note for note in notes if "its numbers have no names" not in note]

    return read


BODY = "0.5 -1.25\n0.001 2\n-0.75 0.125\n3 0\n"
SWAPPED = "-1.25 0.5\n2 0.001\n0.125 -0.75\n0 3\n"
CSV = BODY.replace(" ", ",")
TODA_TEXTS = {
    "spaces": BODY,
    "commas and spaces": BODY.replace(" ", ", "),
    "tabs and old Mac line ends": BODY.replace(" ", "\t").replace("\n", "\r"),
    "decimal commas between spaces": BODY.replace(".", ","),
    "quoted decimal commas": '"0,5","-1,25"\n"0,001",2\n"-0,75","0,125"\n3,0\n',
    "German Excel": "Toda\r\n;;\r\np;r;\r\n-1,25;0,5;\r\n2;1,00E-03;\r\n0,125;-0,75;\r\n0;3;",
    "Excel's margin": ",,\n,r,p\n" + "".join(f",{row}\n" for row in CSV.split()),
    "Excel's Unicode text": ("r\tp\n" + BODY.replace(" ", "\t")).encode("utf-16"),
    "UTF-16 without a mark": BODY.encode("utf-16-be"),
    "a mark before the first number": BODY.encode("utf-8-sig"),
    "a code page in a comment": ("# état de température élevée\n" + BODY).encode("cp1252"),
    "typographic minus": BODY.replace("-", "−"),
    "Fortran": "  4\n 1 5.0D-01 -1.25D+00\n 2 1.0d-3 2.\n 3 -.75 0.125Q0\n 4 0.300+001 0.0\n",
    "Mathematica's table": "1/2\t-1.25`\n1.*^-3\t2.\n-0.75`16.\t1.25*^-1\n3\t0\n",
    "Mathematica's list": "(* r, p *)\n{{0.5, -1.25}, {1.0*^-3,\n 2.}, {-3/4, 0.1\\\n25},\n{3, 0}}",
    "Julia's literal": "[0.5 -1.25; 1.0f-3 2.0; -0.75 0.125; 3.0 0.0]",
    "Julia's DataFrame": "x1,x2\n" + CSV,
    "NumPy's print": str(TODA),
    "NumPy's repr": repr(TODA),
    "JSON": pd.DataFrame(TODA).to_json(orient="values", indent=1),
    "R": '"p" "r"\n"1" -1.25 0.5\n"2" 2 0.001\n"3" 0.125 -0.75\n"4" 0 3\n',
    "Markdown": "| r | p |\n|---|---|\n|" + "|\n|".join(CSV.split()).replace(",", "|") + "|",
    "comments": "% typed by hand\n\n! Fortran\n// C\n" + BODY.replace("\n", " # first\n", 1),
    "a banner": "########\n#      #\n#TODO\n#NOTE! by hand\n#N=4\n#### 1 ####\n#R,P\n" + CSV,
    "rows commented out": CSV + "# 0.1, 0.2\n#0.1,0.2\n#-0.1,0.2\n## 0.1,0.2\n",
    "site subscripts": "# columns: p_k r_k\n" + SWAPPED,
    "a wrapped list": "{{0.5, -1.25}, {0.001, 2},\n{-0.75, 0.125}, {3, 0}}",
    "a header in a comment": "# p r\n" + SWAPPED,
    "a header in a sentence": "# Columns: momentum, stretch\n# by hand\n" + SWAPPED,
    "settings in a comment": "# beta=1 P=1\n" + BODY,
    "settings above the header": "beta 1.0\nsites 4\np r\n" + SWAPPED,
    "units": "Momentum (a.u.),Stretch [1]\n" + SWAPPED.replace(" ", ","),
    "a row of units": "p,r\n-,-\n" + SWAPPED.replace(" ", ","),
    "a Markdown fence": f"```text\n{BODY}```\n",
    "named rows": "site,1,2,3,4\np,-1.25,2,0.125,0\nr,0.5,0.001,-0.75,3\n",
    "Fortran's full fields": " 0.500-1.250\n 0.001 2.000\n-0.750 0.125\n 3.000 0.000\n",
    "initial values": "# p_0 r_init\n" + SWAPPED,
    "a header above a comment": "p r\n# stretch, momentum\n" + SWAPPED,
    "a remark on a site": BODY.replace("2\n", "2 # p doubled\n", 1),
    "German Excel's table": "Spalte1;Spalte2\n" + BODY.replace(" ", ";"),
    "Julia's typed list": f"SVector{{2, Float64}}{TODA.tolist()}",
    "Mathematica's association": '<|"p" -> {-1.25, 2, 1/8, 0}, "r" -> {.5, .001, -.75, 3}|>',
    "named lists": f"p = {TODA[:, 1].tolist()}\nr = {TODA[:, 0].tolist()}",
    "lists of NumPy's scalars": str([list(row) for row in TODA]),
    "a list of NumPy's rows": str(list(TODA)),
    "gzip": gzip.compress(BODY.encode(), mtime=0),
}


@pytest.mark.parametrize("form", TODA_TEXTS)
def test_every_ordinary_text_gives_the_state(read, form):
    values, notes = read(TODA_TEXTS[form])
    np.testing.assert_array_equal(values, TODA)
    assert notes == []


def frame(values):
    names = ["Sx", "Sy", "Sz"] if values.shape[1] == 3 else ["r", "p"]
    return pd.DataFrame(values, columns=names).iloc[:, ::-1]


WRITERS = {
    "save": lambda file, v: np.save(file, v),
    "save, transposed": lambda file, v: np.save(file, v.T),
    "save, big-endian": lambda file, v: np.save(file, v.astype(">f8")),
    "save, records": lambda file, v: np.save(file, frame(v).to_records(index=False)),
    "savez": lambda file, v: np.savez(file, v),
    "savez, by component": lambda file, v: np.savez(file, **frame(v)),
    "savez, with others": lambda file, v: np.savez_compressed(file, state=v, old=-v, beta=1),
    "savez, with a dict": lambda file, v: np.savez(file, state=v, settings={"beta": 1}),
    "savez, with names": lambda file, v: np.savez(file, data=frame(v), columns=list(frame(v))),
    "savez, records": lambda file, v: np.savez(file, frame(v).to_records()),
    "savez, unnamed components": lambda file, v: np.savez(file, *v.T),
    "savetxt": lambda file, v: np.savetxt(file, v),
    "savetxt, transposed": lambda file, v: np.savetxt(file, v.T, delimiter=","),
    "savetxt, indexed": lambda file, v: np.savetxt(file, np.c_[np.arange(len(v)), v]),
    "savetxt, header": lambda file, v: np.savetxt(file, frame(v), header=" ".join(frame(v))),
    "to_csv": lambda file, v: frame(v).to_csv(file),
    "to_csv, unnamed": lambda file, v: pd.DataFrame(v).to_csv(file),
    "to_csv, transposed": lambda file, v: frame(v).T.to_csv(file),
    "to_csv, unnamed and transposed": lambda file, v: pd.DataFrame(v.T).to_csv(file),
    "to_csv, European": lambda file, v: frame(v).to_csv(file, sep=";", decimal=","),
    "to_csv, tabs": lambda file, v: frame(v).to_csv(file, sep="\t"),
    "to_csv, more columns": lambda file, v: frame(v).assign(x=0.5, note="a b").to_csv(file),
    "to_csv, index last": lambda file, v: (
        frame(v).assign(**{"": range(len(v))}).to_csv(file, index=False)
    ),
    "to_string, unnamed": lambda file, v: file.write(pd.DataFrame(v).to_string().encode()),
    "to_string": lambda file, v: file.write(frame(v).rename_axis("site").to_string().encode()),
}


@pytest.mark.parametrize(("state", "model"), [(TODA, Toda()), (SPINS, LandauLifshitz())])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_numpy_and_pandas_write_gives_the_state(read, writer, state, model):
    values, _ = read(lambda file: WRITERS[writer](file, state), model)
    np.testing.assert_array_equal(values, state)


@pytest.mark.parametrize("header", ["S3 s_1 S^2", "S³ S¹ S²", "$S^z$ $S^x$ $S^y$", "z x y"])
def test_a_header_settles_three_by_three(read, header):
    values, _ = read(f"{header}\n1 0 0\n0 1 0\n0.8 0 0.6\n", LandauLifshitz())
    np.testing.assert_array_equal(values, [[0, 0, 1], [1, 0, 0], [0, 0.6, 0.8]])


@pytest.mark.parametrize("site", "ijkln")
@pytest.mark.parametrize(
    "header",
    [
        "Sz_@,Sx_@,Sy_@",
        "s3_@,s1_@,s2_@",
        "z_@,x_@,y_@",
        "# Sz_@ Sx_@ Sy_@",
        "# columns: Sz_@ Sx_@ Sy_@",
        "# S^z_@ S^x_@ S^y_@ at t=0",
        "# $S_@^z$ $S_{@}^x$ $S^y_{@}$",
    ],
)
def test_names_may_carry_a_site_subscript(read, header, site):
    rows = pd.DataFrame(SPINS[:, [2, 0, 1]]).to_csv(header=False, index=False)
    values, notes = read(f"{header.replace('@', site)}\n{rows}", LandauLifshitz())
    np.testing.assert_array_equal(values, SPINS)
    assert notes == []


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("site", [0, 2, 4])
def test_a_site_that_pandas_writes_as_bare_separators_is_told(read, site, header, separator):
    table = pd.DataFrame(np.insert(TODA, site, np.nan, axis=0), columns=["r", "p"])
    values, notes = read(table.to_csv(index=False, header=header, sep=separator))
    np.testing.assert_array_equal(values, TODA)
    assert f"line {site + header + 1} has only empty cells" in notes[0]


@pytest.mark.parametrize("row", ["@;0,5", "@;@", '"@";"0,5"', "@\t-0,5", "@\t@"])
@pytest.mark.parametrize(
    "error",
    [
        "#¡VALOR!",
        "#¡DIV/0!",
        "#¿NOMBRE?",
        "#ЗНАЧ!",
        "#Н/Д",
        "#N/B",
        "#NÚM!",
        "#VÄRDEFEL!",
        "#NV",
        "#YOK",
        "#GETTING_DATA",
        "#名前?",
        "########",
    ],
)
@pytest.mark.parametrize("site", [0, 2, 4])
def test_a_spreadsheets_error_is_no_comment_in_any_language(read, site, error, row):
    rows = BODY.replace(".", ",").replace(" ", ";" if ";" in row else "\t").splitlines()
    rows.insert(site, row.replace("@", error))
    with pytest.raises(SpecError, match=f"line {site + 1}: cell 1, .* spreadsheet's error"):
        read("\n".join(rows))


@pytest.mark.parametrize("listed", [False, True])
def test_long_rows_with_quoted_names_are_read(read, listed):
    state = np.random.default_rng(0).normal(size=(10_000, 2))
    text = frame(state).T.to_csv(quoting=csv.QUOTE_NONNUMERIC, header=not listed)
    values, notes = read("{{" + "}, {".join(text.split()) + "}}" if listed else text)
    np.testing.assert_array_equal(values, state)
    assert notes == []


@pytest.mark.parametrize("text", ["r,p\n2,7\n0,5\n1,3", "2, 7\n0, 5\n1, 3", "[[2,7],[0,5],[1,3]]"])
def test_whole_numbers_are_read_where_the_comma_cannot_be_decimal(read, text):
    values, notes = read(text)
    assert (values.tolist(), notes) == ([[2, 7], [0, 5], [1, 3]], [])


@pytest.mark.parametrize("digits", [2, 4])
def test_rounded_spins_go_back_on_the_sphere_with_a_note(read, digits):
    spins = np.random.default_rng(0).normal(size=(200, 3))
    spins /= np.linalg.norm(spins, axis=1, keepdims=True)
    values, (note,) = read(lambda f: np.savetxt(f, spins, fmt=f"%.{digits}f"), LandauLifshitz())
    np.testing.assert_allclose(np.linalg.norm(values, axis=1), 1, rtol=0, atol=1e-15)
    np.testing.assert_allclose(values, spins, rtol=0, atol=10.0**-digits)
    assert "normalised" in note


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("4×2 Matrix{Float64}:\n" + BODY, "line 1 is taken as a title"),
        ("Dehnung Impuls\n" + BODY, "line 1 is taken as a title"),
        ("# Impuls Dehnung\n" + BODY, "line 1 is taken as a title"),
        ("# the momentum is in the last column\n" + BODY, "line 1 is taken as a title"),
        ("# first the stretch, then the momentum\n" + BODY, "line 1 is taken as a title"),
        (BODY.replace("2\n", "2\n# 0.1, 0.2\n"), "2 blocks of 2 rows"),
        ("L= 4  t= 0.5\n" + BODY, "line 1 is taken as a title"),
        ("0.5 0.001 -0.75 3\n-1.25 2 0.125 0", "rows are taken as r, p"),
        ("r,p,mass\n" + CSV.replace("\n", ",1\n"), "'mass' is not used"),
    ],
)
def test_an_assumption_is_told(read, text, note):
    values, (told,) = read(text)
    np.testing.assert_array_equal(values, TODA)
    assert note in told


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (f"# t = 0\n{BODY}# t = 1\n{BODY}", "2 blocks of 4 rows, the second from line 7"),
        (f"# t=0\n{BODY}# t=1\n{BODY[:-4]}", "2 blocks of 3 to 4 rows, the second from line 7"),
        (f"{BODY}\n{BODY}\n0.5 1.5", "3 blocks of 1 to 4 rows, the second from line 6"),
        (BODY + "2.751 0.875\n", "line 5 is taken as a site, though it is the sum"),
        (lambda file: np.save(file, np.c_[np.arange(10) * 1.1, np.ones(10)]), "as positions would"),
    ],
)
def test_what_may_not_be_the_state_is_pointed_out(read, content, note):
    _, (told,) = read(content)
    assert note in told


def workbook(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row of two or more numbers"),
        ("50%,25%\n75%,10%\n", "line 1: '50%,25%' is not a site"),
        (CSV + "0.5,25 %\n", "line 5: cell 2, '25 %'"),
        ("4 1.0\n" + BODY, "line 1: 4, 1.0 is ambiguous"),
        ("1,0\n" + CSV, "line 1: 1, 0 is ambiguous"),
        ("1,2\n" + CSV, "line 1: 1, 2 is ambiguous"),
        (SWAPPED + "# p r\n", "line 5: .* another order than r, p"),
        ("# r p\n" + BODY + "# p r\n" + SWAPPED, "line 6: .* another order than r, p"),
        ("1.5 2.5 3.5 # p\n0.5 0.5 0.5 # r\n", "line 2: .* another order"),
        ("# momentum, bond length\n" + SWAPPED, "line 1: .* seems to name the columns"),
        ("# saved in the order p/r\n" + SWAPPED, "line 1: .* another order"),
        ("2,711\n-0,532\n1,5E-03\n", "line 1: '2,711' is ambiguous: .* decimal comma"),
        (",0,1,2\nr,0.5,1.5,\np,2.5,3.5,\n", "line 2: line 1 numbers more sites"),
        ("# velocity position\n" + SWAPPED, "line 1: 'position' seems to name positions"),
        ("t,r,p\n0,1,2\n0,3,4\n1,5,6\n1,7,8\n", "line 4: t changes from '0' to '1'"),
        ("Platz,r,p\n2,1,2\n1,3,4\n3,5,6\n", "line 3: site '1' follows site '2'"),
        ("1.25e-03 1.25e-03\n" * 3 + "1.25e-03 1.25", "line 4: .* cut short"),
        (f"{TODA}\n{TODA}", "line 5: a second table begins"),
        ("[[NaN, 1.5], [2.5, 3.5], [1.5, 1.5]]", "line 1: cell 1, 'NaN'"),
        (pd.DataFrame(TODA).to_json(), "line 1: these numbers have keys"),
        (lambda file: (np.save(file, TODA), np.save(file, -TODA)), "one after another"),
        (lambda file: np.save(file, frame(TODA)[::-1].to_records()), "index does not rise"),
        (lambda file: np.savez(file, **frame(TODA), r0=TODA[:, 0]), "once each"),
        ("5 2\n3 4\n", "ambiguous: with 2 × 2"),
        ("1 .5 .5 .5\n2 .5 .5 .5\n", "first column may number the rows"),
        ("0 0.5 1.5\n1 2.5 3.5\n", "ambiguous: with 2 × 3"),
        ("0,1\n" + CSV, "line 1: 0, 1 is ambiguous"),
        ("4 2\n" + BODY, "line 1: 4, 2 is ambiguous"),
        ("1,234\t5\n6\t7\n8\t9\n", "line 1: 1,234 is ambiguous"),
        ("0,5;1\n1.234;7\n8;9\n", "line 2: 1.234 has a point"),
        ("r,p\n1,2\n3,\n5,6\n", "line 3: cell 2 is missing"),
        (",2\n" + CSV, "line 1: cell 1 is missing"),
        ("0.5\n" + BODY, "line 1: '0.5' does not have the 2 cells"),
        (BODY + "7\n", "line 5: '7' does not have the 2 cells"),
        ("0.5 1.O\n" + BODY, "line 1: cell 2, '1.O', is no finite number"),
        ("nan nan\n" + BODY, "line 1: cell 1, 'nan'"),
        ("******* 0.5\n" + BODY, "line 1: cell 1"),
        (CSV + "#N/A,0.5\n", "line 5: cell 1, '#N/A'"),
        (CSV + "#DIV/0!,0.5\n", "line 5: cell 1, '#DIV/0!'"),
        (CSV + "####,0.5\n", "line 5: cell 1"),
        (CSV + "-,-\n" + CSV, "line 5: cell 1"),
        (BODY + "1e999 0\n", "line 5: cell 1, '1e999'"),
        (BODY + "1_0 0\n", "line 5: cell 1, '1_0'"),
        (CSV + "Total,2.751\n", "line 5: cell 1, 'Total'"),
        (BODY + "p r\n" + SWAPPED, "line 5: cell 1, 'p'"),
        ("Momentm (a.u.),Stretch\n" + CSV, "line 1: .* seems to name"),
        ("0.5 -1.25\n" + CSV, "line 1: .* does not have the 2 cells"),
        ("# q p\n" + BODY, "line 1: 'q' seems to name positions"),
        ("Impuls;Dehnung\n" + SWAPPED.replace(" ", ";"), "line 1: .* seems to name"),
        ("# first the momentum, then the stretch\n" + SWAPPED, "line 1: .* seems to name"),
        ("# column 1: p\n# column 2: r\n" + SWAPPED, "line 2: .* seems to name"),
        ("r,p,momentum\n1,2,3\n4,5,6\n", "line 1: p is named twice"),
        ("site,r,p\n0,1,2\n2,3,4\n1,5,6\n", "line 3: site '2' follows site '0'"),
        ("1 .5 .5\n2 .5 .5\n4 .5 .5\n5 .5 .5\n", "line 3: site '4' follows site '2'"),
        ("1 .5\n2 .5\n3 .5\n4 .5\n", "looks like site numbers"),
        ("r,p\n1,2\n", "fewer than two sites"),
        ("[[0.5 1.5]\n ...\n [2.5 3.5]\n [1.5 1.5]]", r"line 2: '\.\.\.' stands outside"),
        ("{{0.5, 1.5},\n {2.5, 3.5},\n {1.5, 1.5},", "line 3: a bracket is left open"),
        (lambda file: np.savetxt(file, SPINS), "5 × 3 numbers, but this model needs 2"),
        (lambda file: np.save(file, TODA.ravel()), r"holds \(8,\)"),
        (lambda file: np.save(file, TODA * 1j), "complex128"),
        (lambda file: np.save(file, TODA.astype(object)), "Python objects"),
        (lambda file: np.save(file, TODA * np.nan), "site 0: .* not finite"),
        (lambda file: np.savez(file, a=TODA, b=TODA), r"a \(4, 2\), b \(4, 2\)"),
        (b"\x93NUMPY\x01\x00", "cannot read"),
        (b"\x93NUMPY\x01\x00\x02\x00{\n", "cannot read"),
        (TODA.tobytes(), "not a text file"),
        (workbook, "a workbook or an archive"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused_with_its_cause(read, content, message):
    with pytest.raises(SpecError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 0\n0 0 1\n1 0 0\n", "ambiguous: with 3 × 3"),
        ("# rows: sx sy sz\n0 1 0\n0 0 1\n1 0 0\n", "ambiguous: with 3 × 3"),
        ("sx sy sz\n0 0 1\n\n0 0 0.5\n", "line 4: the spin .* has length 0.5"),
        ("abc,def,1\n0,0,1\n0,1,0\n", "line 1: cell 1, 'abc'"),
        ("sx sy sz\nabc def 1\n0 0 1\n0 1 0\n", "line 2: cell 1, 'abc'"),
        ("0.6,0,0.8\n(1),0,0\n", r"line 2: cell 1, '\(1\)'"),
        ("# order: zxy\n0 0 1\n0 1 0\n", "line 1: .* another order"),
        ("s0,s1,s2\n0,0,1\n0,1,0\n", "line 1: .* seems to name the columns"),
    ],
)
def test_doubtful_spins_are_refused(read, text, message):
    with pytest.raises(SpecError, match=message):
        read(text, LandauLifshitz())


def test_small_whole_numbers_between_commas_are_two_cells_with_a_note(read):
    values, notes = read("0,0\n0,1\n0,0\n2,0\n")
    assert values.tolist() == [[0, 0], [0, 1], [0, 0], [2, 0]]
    assert "two whole numbers" in notes[0]
