"""Output for streams that lack some characters, as a redirected one does on Windows."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_HANDLER = "geopy.spell_out"
_SPELLINGS = {
    "°": " degrees",
    "×": "x",
    "−": "-",
    "≤": "<=",
    "≥": ">=",
    "′": "'",
    "″": "''",
    "²": "^2",
    "³": "^3",
    "λ": "lambda",  # Unicode calls it lamda
    "¹": "1",  # as in C¹
    "⁰": "0",
}


@contextmanager
def spelling_out() -> Iterator[None]:
    """Meanwhile stdout and stderr spell out what their encoding lacks, so that no message is lost."""
    codecs.register_error(_HANDLER, _spell_out)
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stack.callback(_handle_errors, stream, stream.errors)
                _handle_errors(stream, _HANDLER)
        yield


def _handle_errors(stream: io.TextIOWrapper, handler: str | None) -> None:
    with suppress(OSError):  # this flushes the stream, whose reader may have gone
        stream.reconfigure(errors=handler)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(map(_spelling, lacking)), error.end


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER") and " WITH " not in name:
        return name.split()[-1].lower()
    return character.encode("ascii", "backslashreplace").decode()
