"""MkDocs hook: runs each tutorial, and makes its page, pictures and notebook.

These exist only on the site. So the manual links to a tutorial's script, which a clone has, and this hook
points such links to the page.
"""

import contextlib
import io
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

FOLDER = Path(__file__).parents[2] / "examples" / "tutorials"

# The site's folder tutorials/ lies in docs/, and so is one ../ nearer than examples/tutorials/.
LINK_TO_SCRIPT = re.compile(r"\]\((?P<up>(?:\.\./)*)\.\./examples/tutorials/(?P<name>\w+)\.py\)")
LISTED_TUTORIAL = re.compile(r"(?P<number>\d+)\. \[(?P<title>.+)\]\(tutorials/(?P<name>\w+)\.md\)\n")
LIST_OF_TUTORIALS = re.compile(f"^(?:{LISTED_TUTORIAL.pattern})+", re.MULTILINE)

# Which of its pictures stands for a tutorial on the start page, if not the first.
COVERS = {"bsplines_and_nurbs": 3, "thb_splines": 2, "c1_across_patches": 2, "own_model": 2}


def on_files(files: Files, config: MkDocsConfig) -> None:
    plt.switch_backend("Agg")
    for script in sorted(FOLDER.glob("*.py")):
        for name, content in outputs(script):
            files.append(File.generated(config, f"tutorials/{name}", content=content))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    markdown = LINK_TO_SCRIPT.sub(r"](\g<up>tutorials/\g<name>.md)", markdown)
    if page.file.src_uri == "index.md":
        markdown = LIST_OF_TUTORIALS.sub(gallery, markdown)
    return markdown


def gallery(numbered_list: re.Match[str]) -> str:
    """The list of tutorials, with a picture for each."""
    items = ""
    for number, title, name in LISTED_TUTORIAL.findall(numbered_list[0]):
        cover = f"tutorials/{name}_{COVERS.get(name, 1)}.png"
        items += f"- [![]({cover}) {number}. {title}](tutorials/{name}.md)\n"
    return f'<div class="gallery" markdown>\n\n{items}\n</div>\n'


def cells(source: str) -> Iterator[tuple[str, str]]:
    """The kind, ``"markdown"`` or ``"code"``, and the text of each cell of a file in percent format."""
    _, *parts = re.split(r"^# %%(.*)\n", source, flags=re.MULTILINE)
    for header, text in zip(parts[::2], parts[1::2]):
        if "[markdown]" in header:
            yield "markdown", re.sub(r"^# ?", "", text.strip(), flags=re.MULTILINE)
        else:
            yield "code", text.strip()


def outputs(script: Path) -> Iterator[tuple[str, str | bytes]]:
    """The name and the content of each file that the site gets from one tutorial."""
    source = script.read_text(encoding="utf-8")
    name = script.stem
    namespace = {"__name__": "__main__"}
    page = []
    count = 0  # of the pictures so far

    for kind, text in cells(source):
        if kind == "markdown":
            page.append(text)
            continue
        page.append(f"```python\n{text}\n```")
        printed = run(text, script, namespace)
        if printed:
            page.append(f"```{{.text .output .no-copy}}\n{printed}\n```")
        for picture in take_pictures():
            count += 1
            yield f"{name}_{count}.png", picture
            page.append(f"![The picture that this code draws]({name}_{count}.png){{.figure}}")
        if gif := closing_animation(text, namespace):
            count += 1
            yield f"{name}_{count}.gif", gif
            page.append(f"![The animation that this code makes]({name}_{count}.gif){{.figure}}")

    page.append(
        f"---\n\nThis page is `examples/tutorials/{script.name}`. Download it as a "
        f"[script]({script.name}){{download}} or as a [notebook]({name}.ipynb){{download}}."
    )
    yield f"{name}.md", "\n\n".join(page)
    yield script.name, source
    yield f"{name}.ipynb", notebook(source)


def run(code: str, script: Path, namespace: dict[str, object]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        exec(compile(code, f"<a cell of {script.name}>", "exec"), namespace)
    return printed.getvalue().rstrip()


def take_pictures() -> Iterator[bytes]:
    for figure in map(plt.figure, plt.get_fignums()):
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=120, bbox_inches="tight")
        plt.close(figure)
        yield buffer.getvalue()


def closing_animation(code: str, namespace: dict[str, object]) -> bytes | None:
    """The GIF that a notebook would play, because the last line of a cell names it."""
    last_line = code.splitlines()[-1].partition("#")[0].strip()
    return getattr(namespace.get(last_line), "gif", None)


def notebook(source: str) -> str:
    extra = {"markdown": {}, "code": {"outputs": [], "execution_count": None}}
    listed = [{"cell_type": k, "metadata": {}, "source": text, **extra[k]} for k, text in cells(source)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    content = {"cells": listed, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(content, indent=1)
