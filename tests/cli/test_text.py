"""Text stays text, in the encodings and line ends of Windows too, and no case file takes long to refuse."""

import io
import sys
import tomllib

import numpy as np
import pytest
from case_samples import DROP, FRONT, assert_same_result, contents, read_csv, toml_text, write_case
from mutations import capped

import geopy as gp
from geopy_cli import load_case, run_case
from geopy_cli._history import STEP_COLUMNS
from geopy_cli._messages import say
from geopy_cli._streams import spelling_out
from geopy_cli._toml import parse
from geopy_cli.main import main

TEXT = toml_text(DROP)
SMALL = FRONT | {"space.levels": 3, "model.lambda": 0.02}
NAMED = SMALL | {"output.integrals": {"-u² – €": "-u**2"}}
HALFWAY = {"time.end": 0.002}

pytestmark = pytest.mark.usefixtures("quick_picture")


def test_no_heading_is_a_formula(tmp_path):
    names = ["=1+1", "-u^2", "+x", "@a", "a;=1", "a-b", "λ"]
    case = write_case(tmp_path / "case.toml", SMALL | {"output.integrals": dict.fromkeys(names, "u")})
    run_case(case, tmp_path / "out")
    header = (tmp_path / "out" / "history.csv").read_text(encoding="utf-8").partition("\n")[0]
    assert ",'=1+1,'-u^2,'+x,'@a,a;'=1,a-b,λ," in header


@pytest.mark.parametrize("name", ["a\x1a", "\ufeff=1", "a\udce9", "\t=1"])
def test_a_heading_that_is_no_text_is_refused(name, tmp_path):
    with pytest.raises(gp.InputError, match="names of columns"):
        load_case(write_case(tmp_path / "case.toml"), {"output.integrals": {name: "u"}})


@pytest.mark.parametrize(
    ("encoding", "old", "new"),
    [
        *((encoding, "\n", "\r\n") for encoding in ["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        ("utf-8", "\n", "\r"),
        ("utf-8", "step,", '"step",'),
        ("utf-8", ",'-u", ",-u"),  # as earlier releases wrote it
    ],
)
def test_resuming_after_the_text_files_were_saved_anew(encoding, old, new, tmp_path):
    case = write_case(tmp_path / "case.toml", NAMED)
    run_case(case, tmp_path / "unbroken")
    run_case(load_case(case, HALFWAY), tmp_path / "out")
    for name in ("history.csv", "solution.pvd"):
        file = tmp_path / "out" / name
        file.write_bytes(file.read_text(encoding="utf-8").replace(old, new).encode(encoding))

    assert gp.VtkSeries(tmp_path / "out" / "solution.pvd", resume_at=1.0).times[-1] == 0.002
    run_case(case, tmp_path / "out", resume=True)
    assert_same_result(tmp_path / "out", tmp_path / "unbroken")


def test_resuming_a_history_with_the_columns_of_an_earlier_release_and_crlf(tmp_path):
    case = write_case(tmp_path / "case.toml", NAMED)
    run_case(case, tmp_path / "unbroken")
    run_case(load_case(case, HALFWAY), tmp_path / "out")
    file = tmp_path / "out" / "history.csv"
    lines = file.read_bytes().replace(b"'", b"").splitlines()
    file.write_bytes(b"".join(line.rsplit(b",", len(STEP_COLUMNS))[0] + b"\r\n" for line in lines))
    run_case(case, tmp_path / "out", resume=True)
    np.testing.assert_equal(read_csv(file), read_csv(tmp_path / "unbroken" / "history.csv"))


def test_a_history_with_other_columns_is_left_as_it_is(tmp_path):
    case = write_case(tmp_path / "case.toml", SMALL)
    run_case(load_case(case, HALFWAY), tmp_path / "out")
    file = tmp_path / "out" / "history.csv"
    file.write_bytes(file.read_bytes().replace(b",", b";").replace(b"\n", b"\r\n"))
    before = contents(tmp_path / "out")
    with pytest.raises(gp.InputError, match="its first line has changed"):
        run_case(case, tmp_path / "out", resume=True)
    assert contents(tmp_path / "out") == before


def test_a_case_in_the_code_page_of_windows(tmp_path):
    """In Latin-1, the byte of the ellipsis ends a line, and with it the comment."""
    gp.geo_save(gp.geo.rectangle(2, 1), tmp_path / "Zoë’s.txt")
    text = TEXT.replace('name = "square"', 'file = "Zoë’s.txt"').replace('"x*u"', '"x # … + 1"')
    (tmp_path / "case.toml").write_bytes(text.encode("cp1252"))
    case = load_case(tmp_path / "case.toml")
    assert case.geometry.measure == pytest.approx(2)
    assert gp.Formula(case.settings["output.integrals"]["moment"])(3.0) == 3


def narrow_streams(monkeypatch, encoding):
    streams = [io.TextIOWrapper(io.BytesIO(), encoding, newline="\r\n", write_through=True) for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    return streams


@pytest.mark.parametrize(
    ("encoding", "written"),
    [
        ("ascii", "lambda mu C1 90 degrees \\u4e2d"),
        ("cp1252", "lambda mu C¹ 90° \\u4e2d"),
        ("utf-8", "λ μ C¹ 90° 中"),
    ],
)
def test_a_stream_spells_out_what_it_lacks(encoding, written, monkeypatch):
    _, err = narrow_streams(monkeypatch, encoding)
    with spelling_out():
        say("λ μ C¹ 90° 中")
    assert err.buffer.getvalue().decode(encoding) == f"geopy: {written}\r\n"
    assert err.errors == "strict"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_every_command_writes_to_a_narrow_stream(encoding, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path / "ξ.toml", SMALL)
    out, _ = narrow_streams(monkeypatch, encoding)
    for command in ("cases", "init spinodal η.toml", "check ξ.toml", "check l_shape", "run ξ.toml --out ζ"):
        assert main(command.split()) == 0
    assert out.buffer.getvalue().endswith(b"Its results are in zeta\r\n")


LONG = 200_000  # work that grows with the square of this passes the cap by far
SLOW_TO_REFUSE = {
    "dots": ("a" + ".a" * LONG + " = 1", "line 19: a key has too many dots"),
    "quoted dots": ("[a" + " . 'a'.\"a\"" * (LONG // 4) + "]", "too many dots"),
    "dots after a string": ('a = ["""\n""""]\nb' + ".b" * LONG + " = 1", "line 21: a key"),
    "equals signs": ("=" * LONG, "not valid TOML"),
    "blanks": ("a =" + " " * LONG + "?", "not valid TOML"),
    "returns": ("\r" * LONG + "?", "not valid TOML"),
    "quotes": ('a = "' + '\\"' * LONG, "not valid TOML"),
    "long quotes": ('a = """' + '\\"""' * LONG + "\\", "not valid TOML"),
    "tables": ("a = " + "{a.a.a.a = " * 200 + "1" + "}" * 200, "too deeply nested"),
    "hexadecimal": ("times = [0x" + "f" * LONG + "]", "too long"),
    "name": ("a-" * LONG + " = 1", "its keys are every"),
}


@pytest.mark.parametrize("kind", SLOW_TO_REFUSE)
def test_a_case_is_refused_under_the_caps(kind, tmp_path):
    line, cause = SLOW_TO_REFUSE[kind]
    (tmp_path / "case.toml").write_bytes((TEXT + line).encode())
    with capped(), pytest.raises(gp.InputError, match=cause) as refusal:
        load_case(tmp_path / "case.toml")
    assert len(str(refusal.value)) < 1000


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_strings_comments_and_lists_may_hold_anything(quote):
    deep = "a" + ".a" * 50 + "[{" * 50 + "9" * 2000
    text = f'a = {quote}#{deep}{quote}  # {quote}{deep}\nb = [{"0.5," * 50}]\nc = "\\"{deep}"'
    assert parse(text) == tomllib.loads(text)
