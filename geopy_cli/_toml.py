"""Reading TOML, with advice for those who have never written it."""

import re
import tomllib
from itertools import accumulate

from geopy import InputError

_LONGEST_TEXT = 2**20  # characters
_LONGEST_QUOTE = 80  # characters of a faulty line that a message repeats
_LONGEST_ADVISED = 300  # characters of a faulty line in which a mistake is sought

# A case needs three levels and short numbers. tomllib's work grows with the square of the parts of a key,
# and Python can neither copy what is nested very deeply nor print a very long integer.
_MOST_LEVELS = 10
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{_MOST_LEVELS}}}")
_LONG_WORD = re.compile(r"\b\w{1000}")

# Each alternative matches also where its end is missing, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r"""
      "{3} (?: \\.? | [^\\] )*? (?: "{3,5} | \Z )
    | '{3} .*? (?: '{3,5} | \Z )
    | " (?: \\. | [^"\\\n] )* "?
    | ' [^'\n]* '?
    | \# [^\n]*
    """,
    re.VERBOSE | re.DOTALL,
)

# A pattern of a faulty line, and the advice for it. The first that matches is given.
_MISTAKES = [
    (r"[“”‘’]", 'use straight quotes (")'),
    (r"[\xa0\u2000-\u200b\u202f]", "use plain spaces"),
    (r"\\", "write a path with / or in 'single quotes'"),
    (r"=\s*-?\d+,\d", "write numbers with a decimal point"),  # 0,5
    (r"=\s*-?(\.\d|\d+\.(?!\d)|[\d.]+[dD][-+]?\d)", "write numbers as in 0.5, 1.0 or 1e-3"),  # .5, 1., 1d-3
    (r"^%", "comments start with #"),
    (r"=\s*[^\s\"'\[{].*[a-df-z*/(]", "names and formulas need quotes"),  # an e may be that of 1e-3
]


def parse(text: str) -> dict[str, object]:
    """The tables of a TOML text."""
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"it is past the limit of {_LONGEST_TEXT} characters for a case file")
    _require_plain(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}: {_faulty_line(text, error)}") from None


def parse_assignment(text: str) -> tuple[str, object]:
    """The key and the value in ``time.end=2``. What is no TOML value is text, as a shell drops quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, as in time.end=2, not {text!r}")
    if not value:
        return key, None
    try:
        return key, parse(f"value = {value}")["value"]
    except InputError:
        return key, value


def _require_plain(text: str) -> None:
    """Refuse, in linear time, what is far deeper or longer than any case needs."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    for pattern, fault in (
        (_DEEP_KEY, "a key has too many dots"),
        (_LONG_WORD, "a word or number is too long"),
    ):
        if found := pattern.search(bare):
            line = bare.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}: {fault}")

    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    if max(depths, default=0) > _MOST_LEVELS:
        raise InputError("a value is too deeply nested, or its brackets are not closed")


def _faulty_line(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line that an error names, or else the last one, quoted and with advice."""
    lines = text.rstrip().split("\n")
    number = len(lines)
    if named := re.search(r"at line (\d+)", str(error)):
        number = min(int(named[1]), number)
    line = lines[number - 1].strip()
    return f"line {number} is {line[:_LONGEST_QUOTE]!r}{_advice(line[:_LONGEST_ADVISED])}"


def _advice(line: str) -> str:
    without_comment = line.partition("#")[0]
    for pattern, advice in _MISTAKES:
        if re.search(pattern, without_comment):
            return f"; {advice}"
    return ""
