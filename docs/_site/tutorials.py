"""MkDocs hook: runs each tutorial of the navigation, and makes its page, pictures and notebook."""

import contextlib
import io
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

FOLDER = Path(__file__).parents[2] / "examples" / "tutorials"


def on_files(files: Files, config: MkDocsConfig) -> None:
    plt.switch_backend("Agg")
    for script in sorted(FOLDER.glob("*.py")):
        for name, content in outputs(script):
            files.append(File.generated(config, f"tutorials/{name}", content=content))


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
    source, name = script.read_text(encoding="utf-8"), script.stem
    page, count, namespace = [], 0, {"__name__": "__main__"}
    for kind, text in cells(source):
        if kind == "markdown":
            page.append(text)
            continue
        page.append(f"```python\n{text}\n```")
        if printed := run(text, script, namespace):
            page.append(f"```{{.text .output .no-copy}}\n{printed}\n```")
        for picture in take_pictures():
            count += 1
            yield f"{name}_{count}.png", picture
            page.append(f"![The picture that this code draws]({name}_{count}.png){{.figure}}")
    page.append(
        f"---\n\nThis page is `examples/tutorials/{script.name}`. Download it as a "
        f"[script]({script.name}){{download}} or as a [notebook]({name}.ipynb){{download}}."
    )
    yield f"{name}.md", "\n\n".join(page)
    yield script.name, source
    yield f"{name}.ipynb", notebook(source)


def run(code: str, script: Path, namespace: dict[str, Any]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        exec(compile(code, f"<a cell of {script.name}>", "exec"), namespace)
    return printed.getvalue().rstrip()


def take_pictures() -> Iterator[bytes]:
    for figure in map(plt.figure, plt.get_fignums()):
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=120, bbox_inches="tight")
        plt.close(figure)
        yield buffer.getvalue()


def notebook(source: str) -> str:
    extra = {"markdown": {}, "code": {"outputs": [], "execution_count": None}}
    listed = [{"cell_type": k, "metadata": {}, "source": text, **extra[k]} for k, text in cells(source)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    content = {"cells": listed, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(content, indent=1)
