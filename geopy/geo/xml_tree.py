"""XML as a tree of elements that know their lines. No entity is expanded, and no other file is opened."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from geopy.errors import InputError

# G+Smo's own parser is lenient. Its files have declarations that are not at the very start, comments with
# "--" in them, and formulas with a bare "&". None of these holds geometry.
_COMMENT_OR_DECLARATION = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml\b[^<>]*>", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")
_DEEPEST = 50  # levels of elements within elements


@dataclass
class Element:
    """An element that begins on ``line``. ``pieces`` are its own text, without that of its children."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def all(self, tag: str) -> list["Element"]:
        """The children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def descendants(self) -> Iterator["Element"]:
        """All elements within this one, in the order of the file."""
        for child in self.children:
            yield child
            yield from child.descendants()

    def fault(self, cause: object) -> InputError:
        """The error to raise about this element."""
        return InputError(f"line {self.line}: {cause}")


def parse(text: str) -> Element:
    """The root of a document. The text is decoded already, so the encoding that it declares is ignored."""
    parser = expat.ParserCreate()
    document = Element("", {}, line=1)
    path = [document]  # the elements that are open

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, parser.CurrentLineNumber)
        if len(path) > _DEEPEST:
            raise element.fault(f"elements are nested more than {_DEEPEST} deep")
        path[-1].children.append(element)
        path[-1].pieces.append(" ")  # the text before and after a child is not one word
        path.append(element)

    def check_type(name: str, system_id: str | None, public_id: str | None, has_definitions: int) -> None:
        if system_id or has_definitions:
            cause = "entities and other definitions of a DOCTYPE are not read: write their values in place"
            raise InputError(f"line {parser.CurrentLineNumber}: {cause}")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: path.pop()
    parser.CharacterDataHandler = lambda piece: path[-1].pieces.append(piece)
    parser.StartDoctypeDeclHandler = check_type

    text = _COMMENT_OR_DECLARATION.sub(lambda match: "\n" * match[0].count("\n") or " ", text)
    try:
        parser.Parse(_BARE_AMPERSAND.sub("&amp;", text), True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno}: the XML is damaged: {expat.ErrorString(error.code)}"
        ) from None
    return document.children[0]
