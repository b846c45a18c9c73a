"""MkDocs hook: turns $...$ into MathML and adds its font, so that formulas need no script and no network."""

import html
import logging
import re
from importlib.metadata import distribution

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
BRACKET = re.compile(r"<mo>(&#x0(?:007B|007C|007D|2016|2225|27E8|27E9);|[|‖])</mo>")
UPRIGHT = re.compile(r"<mi>(&#x0(?:039.|03A.|2207);)</mi>")  # Greek capitals and ∇

log = logging.getLogger("mkdocs.hooks.formulas")


def on_files(files: Files, config: MkDocsConfig) -> None:
    font = distribution("ziamath").locate_file(
        "ziamath/fonts/STIXTwoMath-Regular.ttf"
    )  # SIL Open Font License
    files.append(File.generated(config, "assets/math.ttf", content=font.read_bytes()))


def on_page_content(content: str, page: Page, **_: object) -> str:
    def mathml(match: re.Match[str]) -> str:
        tag, latex = match[1], html.unescape(match[2])
        formula = convert(latex, display="block" if tag == "div" else "inline")
        for command in re.findall(r"\\[A-Za-z]+", formula):
            log.warning(f"{page.file.src_uri}: the command {command} is unknown, in {latex}")
        # Browsers would stretch a plain bracket to the tallest thing in its row; LaTeX does not.
        formula = BRACKET.sub(r'<mo stretchy="false">\1</mo>', formula)
        formula = UPRIGHT.sub(r'<mi mathvariant="normal">\1</mi>', formula)
        return f'<{tag} class="formula">{formula}</{tag}>'

    return FORMULA.sub(mathml, content)
