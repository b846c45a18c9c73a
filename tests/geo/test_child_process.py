"""A reader that crashes, hangs or fails gives an error, and leaves the caller and its files as they were."""

import os
import tempfile
import time
from pathlib import Path

import pytest

import geopy as gp
from geopy.geo import child_process

pytestmark = pytest.mark.slow  # each test starts Python


def chatty(data):
    print("a library's chatter")
    return data.upper()


def refusing(data):
    raise gp.InputError("face 1 is trimmed")


def failing(data):
    return data.decode("ascii")


def crashing(data):
    tempfile.mkdtemp()
    os._exit(139)


def hanging(data):
    time.sleep(1000)


@pytest.fixture(autouse=True)
def child_finds_these_readers(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield
    assert not list(tmp_path.iterdir())


def test_the_result_comes_back_and_nothing_else(capfd):
    assert child_process.read_apart(chatty, b"abc", "a library") == b"ABC"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (refusing, "^face 1 is trimmed$"),
        (failing, "damaged: a library fails with UnicodeDecodeError"),
        (crashing, "damaged: a library crashes"),
    ],
)
def test_a_failure_is_an_input_error(read, message):
    with pytest.raises(gp.InputError, match=message):
        child_process.read_apart(read, b"\xff", "a library")


def test_a_reader_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr(child_process, "_LEAST_SECONDS", 1)
    with pytest.raises(gp.InputError, match="stopped after 1 s"):
        child_process.read_apart(hanging, b"", "a library")
