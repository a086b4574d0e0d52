import pytest

from epistab import InputError
from epistab.files.sets import read_sets
from epistab.model import limits
from epistab.model.document import read_model

MODEL = read_model(
    {
        "equations": {"x": "-mu*integral(f(u)*x(t - u), u, 0, inf)"},
        "parameters": {"mu": 1},
        "kernels": {"f": "gamma(2, 1)"},
    }
)


def sets(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    return list(read_sets(tmp_path / "a.csv", MODEL))


@pytest.mark.parametrize(
    "data",
    [
        "mu;x\r0.5;1/3\r",
        "sep=;\nmu;x\n0.5;1/3\n;\n",
        "mu\tx\r\n0.5\t1/3\r\n".encode("utf-16"),
        '\n,"mu", x,\n\n,"0.5",\u00a01/3 ,\n\x1a'.encode("cp1252"),
    ],
)
def test_a_table_as_spreadsheets_save_it(tmp_path, data):
    assert sets(tmp_path, data) == [{"mu": 0.5, "x": "1/3"}]


def test_a_kernels_comma_is_no_decimal_comma(tmp_path):
    assert sets(tmp_path, "f;μ\ngamma(2,5);1") == [{"f": "gamma(2,5)", "μ": 1}]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("mu;x\n1;1\n0,5;1", r"line 3: .*write 0\.5"),
        ("mu\n0,5", "line 2: .*point in a decimal"),
        ("mu,x\n,1", "line 2: .*do not match"),
        ("\nmuu\n1", "line 2: .*write mu"),
        ("mu,μ\n1,2", "line 1: mu is given twice"),
        ('mu\n"' + "1" * 200_000, "line 2: .*not CSV"),
        ("mu\n" + "1\n" * 10**6, "limit of 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_doubtful_table_is_refused_at_its_line(tmp_path, monkeypatch, data, message):
    monkeypatch.setattr(limits, "SETS_BYTES", 10**6)
    with pytest.raises(InputError, match=rf"a\.csv: .*{message}"):
        sets(tmp_path, data)
