"""MkDocs hook: lays the gallery out as a grid, and gives each of its cases and scripts a page.

In a clone, the gallery links to these files themselves. The site does not have them.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
GALLERY = "gallery.md"
LINK_TO_SOURCE = re.compile(r"\]\(\.\./(?P<path>[\w/]+/(?P<name>\w+)\.(?P<kind>py|toml))\)")
LIST = re.compile(r"(?:^- .+\n?)+", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> None:
    gallery = (ROOT / "docs" / GALLERY).read_text(encoding="utf-8")
    for path, name, kind in LINK_TO_SOURCE.findall(gallery):
        source = (ROOT / path).read_text(encoding="utf-8")
        page = f"# {name}\n\nThis is `{path}`.\n\n```{kind}\n{source}```\n"
        files.append(
            File.generated(config, f"sources/{name}.md", content=page, inclusion=InclusionLevel.NOT_IN_NAV)
        )


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != GALLERY:
        return markdown
    markdown = LINK_TO_SOURCE.sub(r"](sources/\g<name>.md)", markdown)
    return LIST.sub(r'<div class="gallery large" markdown>\n\n\g<0>\n\n</div>\n', markdown)
