from typing import NamedTuple

import pytest

from geopy_cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def refusal(self):
        """The one line with which the command has failed."""
        lines = [line for line in self.err.splitlines() if not line.startswith("geopy: warning: ")]
        assert self.status == 1 and len(lines) == 1 and lines[0].startswith("geopy: error: "), self
        return lines[0]


@pytest.fixture
def geopy(capsys, tmp_path, monkeypatch):
    """The command, run in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GEOPY_TRACEBACK", raising=False)

    def command(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return Outcome(status, out, "".join(line for line in err.splitlines(True) if "compiling" not in line))

    return command


@pytest.fixture
def quick_picture(monkeypatch):
    """Drawing takes longer than a small run, so most tests put stand-ins into the pictures."""

    def save_summary(u, path, title):
        path.write_bytes(title.encode() + b"IEND\xaeB`\x82")

    def save_history_picture(history, columns, path):
        path.write_bytes(history.read_bytes() + b"IEND\xaeB`\x82")

    monkeypatch.setattr("geopy_cli._folder.save_summary", save_summary)
    monkeypatch.setattr("geopy_cli._folder.save_history_picture", save_history_picture)
