"""`epistab verify` and `epistab check`."""

import json

import pytest
from typer.testing import CliRunner

from epistab.cli import app

STUDY = """
[equations]
x = "a - b*x"
[parameters]
a = 1
b = 2
[equilibria]
E = "x > 0"
[[claim]]
id = "../stable"
show = "locally_stable(E)"
[[claim]]
id = "default"
show = "E.x = 1/2"
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(STUDY)
    return path


def test_default_values_play_no_part_and_a_surprise_sets_the_status(study):
    done = run("verify", study, "--json")
    claims = json.loads(done.stdout)["claims"]
    assert done.exit_code == 1
    assert [(c["file"], c["id"], c["verdict"]) for c in claims] == [
        (str(study), "../stable", "proved"),
        (str(study), "default", "refuted"),
    ]
    assert claims[0]["witness"] is None
    assert claims[1]["witness"]["values"]["a"] / claims[1]["witness"]["values"]["b"] != 0.5
    study.write_text(STUDY + 'expect = "refuted"\n')
    assert run("verify", study.parent).exit_code == 0


def test_only_one_claim(study):
    done = run("verify", study, "--only", "../stable")
    assert done.exit_code == 0
    assert done.stdout.splitlines()[-1] == "1 claim: 1 proved; all as expected"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--only", "defualt"], "write default"), (["--budget", "0"], "positive number of seconds")],
)
def test_bad_options(study, arguments, message):
    done = run("verify", study, *arguments)
    assert (done.exit_code, message in done.stderr) == (2, True)


def test_certificates_stay_in_their_folder_and_are_replayed(study, tmp_path):
    folder = tmp_path / "saved"
    run("verify", study, "--certificates", folder)
    first, second = sorted(folder.iterdir())
    assert run("check", folder).exit_code == 0
    first.write_text(first.read_text().replace("a - b*x", "b*x - a"))
    done = run("check", first, second, "--json")
    assert done.exit_code == 1
    assert [c["valid"] for c in json.loads(done.stdout)["certificates"]] == [False, True]


@pytest.mark.parametrize("text", ["", "[]", '{"format": 99}'])
def test_what_is_no_certificate_is_bad_input(tmp_path, text):
    path = tmp_path / "certificate.json"
    path.write_text(text)
    done = run("check", path)
    assert (done.exit_code, str(path) in done.stderr) == (2, True)
