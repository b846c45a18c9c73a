"""Reading TOML, with advice for those who have never written it."""

import re
import tomllib

from geopy import InputError

_LONGEST_TEXT = 2**20  # characters
_LONGEST_QUOTE = 80  # characters of a faulty line that a message repeats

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
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}: {_faulty_line(text, error)}") from None
    except (ValueError, RecursionError):
        raise InputError("not valid TOML: a value is too long or too deeply nested") from None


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


def _faulty_line(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line that an error names, or else the last one, quoted and with advice."""
    lines = text.rstrip().split("\n")
    number = len(lines)
    if named := re.search(r"at line (\d+)", str(error)):
        number = min(int(named[1]), number)
    line = lines[number - 1].strip()
    return f"line {number} is {line[:_LONGEST_QUOTE]!r}{_advice(line)}"


def _advice(line: str) -> str:
    without_comment = line.partition("#")[0]
    for pattern, advice in _MISTAKES:
        if re.search(pattern, without_comment):
            return f"; {advice}"
    return ""
