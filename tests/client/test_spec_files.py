"""Every ordinary way of saving a spec gives that spec, or a message with the cause and line."""

import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from fishnet_client import SpecError, load_spec
from fishnet_client.files import read_state
from fishnet_client.specs import Toda, parse_spec
from fishnet_client.specs.problems import describe, explain
from fishnet_service import examples

FIELDS = {
    "kind": "charges",
    "name": "Žiga's τ",
    "seed": 10,
    "model": {"name": "toda"},
    "state": {"type": "thermal", "sites": 1000, "beta": 0.001},
}
TEXTS = {
    "toml": 'kind = "charges"\nname = "Žiga\'s τ"\nseed = 10\n[model]\nname = "Toda"\n'
    '[state]\ntype = "thermal"\nsites = 1e3\nbeta = 1e-3\n',
    "json": json.dumps(FIELDS, indent=1, ensure_ascii=False),
    "yaml": "kind: charges\nname: Žiga's τ\nseed: 010\nmodel: {name: toda}\n"
    "state:\n  type: thermal\n  sites: 1_000\n  beta: 1e-3\n",
}


@pytest.mark.parametrize("suffix", ["", ".txt"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("form", TEXTS)
def test_formats_encodings_and_line_ends_give_one_spec(tmp_path, form, encoding, suffix):
    path = tmp_path / f"spec.{form}{suffix}"
    path.write_text(TEXTS[form], encoding=encoding, newline="\r\n")
    assert parse_spec(load_spec(path)) == parse_spec(FIELDS)


def test_a_code_page_is_harmless_in_a_comment_and_refused_in_a_value(tmp_path):
    path = tmp_path / "spec.toml"
    path.write_text('# été\nkind = "charges"', encoding="cp1252")
    assert load_spec(path) == {"kind": "charges"}
    path.write_text('kind = "charges"\nname = "été"', encoding="cp1252")
    with pytest.raises(SpecError, match=r"line 2: .*save it as UTF-8"):
        load_spec(path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", "seed = 1\n\nseed = 2\n", "line 3: a key is repeated"),
        ("a.toml", "[model]\n[model]\n", "line 2: a key is repeated"),
        ("a.toml", "model = {a = 1, a = 2}\n", "line 1: a key is repeated"),
        ("a.json", '{"a": {"b": 1},\n"b": 1,\n"a": 2}', "line 3: the key 'a' is repeated"),
        ("a.yaml", "state:\n  a: 1\n  a: 2\n", "line 3: the key 'a' is repeated"),
        ("a.toml", "seed = 1\ntau = 0,25\n", "line 2: .*decimal point"),
        ("a.toml", "kind = evolve\n", "line 1: .*put text in quotes"),
        ("a.toml", "kind = “evolve”\n", "line 1: .*plain quotes"),
        ("a.toml", 'path = "C:\\data"\n', "line 1: .*write paths with /"),
        ("a.toml", "seed = 1\ntags = [\n", "line 2"),
        ("a.json", '{\n"seed": 1,\n}', "line 2: JSON takes no last comma"),
        ("a.yaml", "state:\n\ta: 1\n", "line 2: .*indent with spaces"),
        ("a.yaml", "a: !!python/name:os.getcwd\n", "line 1: could not determine"),
        ("a.yaml", "seed: 1\nkind: !!bool x\n", "line 2: this is no !!bool"),
        ("a.yaml", "state:\n  a: !!int [1]\n", "line 2: this is no !!int"),
        ("a.yaml", "tags: [!!map [a]]\n", "line 1: this is no !!map"),
        ("a.yaml", "a: !!map b\n", "line 1: this is no !!map"),
        ("a.yaml", 'a: "\\UFFFFFFFF"\n', "cannot be read as a spec"),
        ("a.json", "[1, 2]", "holds no table"),
        ("a.toml", "", "holds no table"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(tmp_path, name, text, message):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(SpecError, match=message):
        load_spec(tmp_path / name)


@pytest.mark.parametrize("written", ["data/My State.csv", "data\\My State.csv"])
def test_a_states_path_is_relative_to_the_spec(tmp_path, written):
    (tmp_path / "spec.toml").write_text(f"[State]\ntype = 'file'\nPath = '{written}'")
    assert load_spec(tmp_path / "spec.toml")["State"]["Path"] == str(tmp_path / "data/My State.csv")


def test_a_tilde_that_names_no_user_is_part_of_the_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("~$spec.toml").write_text("state = {type = 'file', path = '~$state.csv'}")
    Path("~$state.csv").write_text("r,p\n1,2\n3,4\n")
    assert load_spec("~$spec.toml")["state"]["path"] == str(tmp_path / "~$state.csv")
    assert read_state(Path("~$state.csv"), Toda())[0].tolist() == [[1, 2], [3, 4]]
    with pytest.raises(SpecError, match=r"cannot read '~nosuch/x\.toml'.*Check the path"):
        load_spec("~nosuch/x.toml")


@pytest.mark.parametrize("bare", ["2024-01-01", "12:30:00", "2024-01-01 12:30:00", "nan"])
def test_a_value_that_lacks_its_quotes_is_shown_without_them(tmp_path, bare):
    (tmp_path / "spec.toml").write_text(TEXTS["toml"].replace('"Žiga\'s τ"', bare))
    with pytest.raises(ValidationError) as refusal:
        parse_spec(load_spec(tmp_path / "spec.toml"))
    assert describe(explain(refusal.value)) == f"name: {bare} is not text: put it in quotes"


@pytest.mark.parametrize("name", examples.names())
def test_every_example_is_a_sound_spec_with_a_title(tmp_path, name):
    (tmp_path / "spec.toml").write_text(examples.text(name), encoding="utf-8")
    assert parse_spec(load_spec(tmp_path / "spec.toml")).kind
    assert examples.title(name)
