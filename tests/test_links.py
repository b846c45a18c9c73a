"""Every relative link in our Markdown files leads to something that a clone has."""

import posixpath
import re
import subprocess
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).parents[1]
CODE = re.compile(r"(`+).+?\1", re.DOTALL)  # in a line or in a fenced block
LINKS = [
    re.compile(r"\]\(\s*<?([^\s)>]+)"),  # [text](target) and ![text](target)
    re.compile(r"^ *\[[^\]]+\]: +<?([^\s>]+)", re.MULTILINE),  # [label]: target
    re.compile(r"""\b(?:href|src)=["']([^"']+)"""),
]


def files_of_a_clone():
    """The files that git has or would add. Those that it ignores, such as the built site, do not count."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    listed = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, encoding="utf-8").stdout
    return {name for name in listed.split("\0") if (ROOT / name).is_file()}


def relative_links(markdown):
    """The paths that a page links to, without their anchors."""
    prose = CODE.sub("", markdown)
    for pattern in LINKS:
        for link in map(urlsplit, pattern.findall(prose)):
            if link.path and not link.scheme and not link.netloc:
                yield unquote(link.path)


def broken_links(page, markdown, files):
    folders = {str(folder) for file in files for folder in PurePosixPath(file).parents}
    broken = []
    for link in relative_links(markdown):
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link))
        if target not in files and target not in folders:
            broken.append(link)
    return broken


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="only git knows which files a clone has")
def test_links_lead_to_files_of_a_clone():
    files = files_of_a_clone()
    pages = sorted(name for name in files if name.endswith(".md"))
    assert "docs/index.md" in pages

    broken = []
    for page in pages:
        markdown = (ROOT / page).read_text(encoding="utf-8")
        broken += [f"{page}: {link}" for link in broken_links(page, markdown, files)]
    assert not broken, "these links lead nowhere in a clone:\n" + "\n".join(broken)


@pytest.mark.parametrize(
    ("markdown", "broken"),
    [
        ("[a](a.md#part), [up](../README.md), [folder](../docs/), [here](#part)", []),
        ("[far](https://example.org/b.md), `[code](b.md)`\n```\nf[0](x)\n```", []),
        ("[`b`](b.md#part), [case](A.md), [outside](../../README.md)", ["b.md", "A.md", "../../README.md"]),
        ('[![](b.png) text](b.md "title")', ["b.png", "b.md"]),
        ('[label]: b.md\n<img src="b.png">', ["b.md", "b.png"]),
    ],
)
def test_a_broken_link_is_noticed(markdown, broken):
    assert broken_links("docs/index.md", markdown, {"README.md", "docs/a.md"}) == broken
