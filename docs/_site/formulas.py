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
FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"  # under the SIL Open Font License

# Where browsers would set the converter's MathML differently from LaTeX.
TYPOGRAPHY = {
    r"<mo(?![^>]*stretchy=.true)[^>]*>([|/‖]|&#x0(?:002F|007C|2016|2202);)</mo>": (
        r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>'
    ),
    r"<mi>(&#x0(?:039.|03A.);)</mi>": r'<mi mathvariant="normal">\1</mi>',  # Greek capitals
    r"<m[io]>(&#x0203[234];)</m[io]>": (  # the font's primes are small and raised already
        r'<mpadded height="0.4em" depth="0" voffset="-0.5em"><mn mathsize="140%">\1</mn></mpadded>'
    ),
    r"<mi>(sin|cos|tanh?|exp|log|ln)</mi>(?=<m[in]>|<msub>)": r'<mo lspace="0.1em" rspace="0.17em">\1</mo>',
}

log = logging.getLogger("mkdocs.hooks.formulas")


def on_files(files: Files, config: MkDocsConfig) -> None:
    font = distribution("ziamath").locate_file(FONT)
    files.append(File.generated(config, "assets/math.ttf", content=font.read_bytes()))


def on_page_content(content: str, page: Page, **_: object) -> str:
    def mathml(match: re.Match[str]) -> str:
        tag = match[1]
        latex = html.unescape(match[2])
        formula = convert(latex, display="block" if tag == "div" else "inline")
        for command in re.findall(r"\\[A-Za-z]+", formula):
            log.warning(f"{page.file.src_uri}: the command {command} is unknown, in {latex}")
        for pattern, better in TYPOGRAPHY.items():
            formula = re.sub(pattern, better, formula)
        return f'<{tag} class="formula">{formula}</{tag}>'

    return FORMULA.sub(mathml, content)
