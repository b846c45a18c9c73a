"""The Python blocks of each page run from top to bottom, in an empty folder."""

import re
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)```python\b.*?\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def program(markdown):
    """The blocks as one script, each on the lines that it has in the page, so that tracebacks point there."""
    code = ""
    for block in BLOCK.finditer(markdown):
        code += "\n" * (markdown.count("\n", 0, block.start(2)) - code.count("\n"))
        code += textwrap.dedent(block[2])
    return code


PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]
PROGRAMS = {page.relative_to(ROOT).as_posix(): program(page.read_text(encoding="utf-8")) for page in PAGES}


def test_blocks_are_found_on_their_lines():
    page = "Text\n```python\na = 1\n```\n```sh\nls\n```\n- Item\n  ```python\n  b = 2\n  ```\n"
    assert program(page) == "\n\na = 1\n" + 6 * "\n" + "b = 2\n"


def test_the_architecture_page_shows_the_plain_assembler():
    source = (ROOT / "tests" / "plain_assembler.py").read_text(encoding="utf-8")
    assert source in PROGRAMS["docs/architecture.md"]


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(page for page, code in PROGRAMS.items() if code))
def test_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: None)
    try:
        exec(compile(PROGRAMS[page], str(ROOT / page), "exec"), {"__name__": "__main__"})
    finally:
        plt.close("all")
