import csv
from pathlib import Path

import pytest

from epistab.errors import InputError
from epistab.files import bundled_studies, load, study_paths, write_atomically, write_csv
from epistab.files.output import write_together

SCRIPT = """
import sympy as sp
import epistab as es

x, a = sp.Function("x"), sp.Symbol("a", positive=True)
model = es.Model({x: -a * x(es.t - 1)}, values={a: 1})
rest = model.equilibrium(sp.Eq(x(es.t), 0))
claims = [es.Claim(es.locally_stable(rest), given=[a < 1]), es.Claim(a > 0, id="sign")]
"""


def test_a_named_script_is_run_and_its_claims_get_ids(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    study = load(tmp_path / "study.py")
    assert study.model.state_names == ("x",)
    assert [claim.id for claim in study.claims] == ["claim-1", "sign"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.py", b"\n1/0", "line 2: the script raised ZeroDivisionError"),
        ("a.py", b"def", "SyntaxError"),
        ("a.py", b"model = 3", "defines no model"),
        ("a.py", SCRIPT.encode() + b"claims = [1]", "no list of claims"),
        ("a.toml", b"[equations", "not TOML"),
        ("a.toml", b"\xff\x00\xc3", "not UTF-8"),
        ("a.toml", b'[equations]\nx = "y"', "equations.x"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path / name)
    assert caught.value.file == str(tmp_path / name)


def test_a_folder_means_its_toml_files_and_never_a_script(tmp_path):
    for name in ("b.TOML", "a.toml", "._a.toml", "c.py"):
        (tmp_path / name).touch()
    assert [path.name for path in study_paths([tmp_path])] == ["a.toml", "b.TOML"]
    assert study_paths([tmp_path / "c.py"]) == [tmp_path / "c.py"]


def test_a_missing_path_and_an_empty_folder_are_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(InputError):
            study_paths([path])


def test_the_examples_load():
    examples = [path for path in bundled_studies().values() if path.parent.name == "examples"]
    assert len(examples) >= 2 and all(load(path).model.title for path in examples)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    target = tmp_path / "out.txt"
    write_atomically(target, "old")
    monkeypatch.setattr(Path, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(target, "new")
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "old"


def test_files_written_together_are_all_replaced_or_none_is(tmp_path):
    figure, text = tmp_path / "figure.pdf", tmp_path / "paper.tex"
    figure.write_bytes(b"old")
    text.mkdir()
    with pytest.raises(InputError, match="paper.tex: the file cannot be written"):
        write_together({figure: b"new", text: b"new"})
    assert sorted(tmp_path.iterdir()) == [figure, text] and figure.read_bytes() == b"old"


def test_an_unwritable_path_is_bad_input(tmp_path):
    for path in (tmp_path, tmp_path / "absent" / "out.txt"):
        with pytest.raises(InputError, match="cannot be written"):
            write_atomically(path, "text")


def test_names_stay_text_in_csv_and_numbers_keep_every_digit(tmp_path):
    write_csv(tmp_path / "out.csv", ["=1+1", 'a,"b"'], [(-1 / 3, "@x")])
    with (tmp_path / "out.csv").open() as file:
        assert list(csv.reader(file)) == [["'=1+1", 'a,"b"'], [repr(-1 / 3), "'@x"]]
