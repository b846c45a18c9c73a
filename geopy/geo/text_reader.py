"""Reading GeoPDEs' text format, in the versions 0.6, 0.7 and 2.1.

A file begins with a line of counts. Then come its patches, interfaces, subdomains and boundaries, each
of which may have a line with a name before it. The versions differ only in the meaning of the counts.
In a file, patches count from 1.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy._base.notices import warn
from geopy.errors import InputError
from geopy.geo.contents import LARGEST, Contents, from_weighted
from geopy.geo.knots import checked_knots
from geopy.geo.nurbs import NurbsPatch
from geopy.geo.sides import Interface, Side

_OLD = "0.6 or 0.7"
_NEW = "2.1"
_VERSION_COMMENT = re.compile(
    r"\s*#+\s*nurbs\s+(?:mesh|geometry)\s+v\.?\s*(?P<version>0\.[67]|2\.1)(?!\d)", re.IGNORECASE
)
_NUMBER = re.compile(
    r"""
    (?P<mantissa> [+-]? (?: \d+ (?:\.\d*)? | \.\d+ ) )
    (?: [edq] (?P<exponent> [+-]?\d+ )   # Fortran writes D for the exponent of a double,
      | (?P<bare_exponent> [+-]\d{3} )   # and no letter at all before three digits
    )?
    """,
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
_LONGEST_QUOTE = 30  # characters of a faulty word that a message repeats


class _Line(NamedTuple):
    """A line that holds more than a comment. Its number counts from 1."""

    number: int
    words: list[str]


class _Counts(NamedTuple):
    """The first line of a file. It may leave out those with a default."""

    ndim: int
    rdim: int
    npatches: int = 1
    ninterfaces: int = 0
    nsubdomains: int = 0


class _Failure(NamedTuple):
    """Where and why a file does not fit one version."""

    line: int
    version: str
    cause: InputError


def parse(text: str, name: str) -> Contents:
    """The contents of the file ``name``.

    The comment that states the version may be missing or stale. Then the version that fits is taken.
    """
    rows = text.replace("\N{MINUS SIGN}", "-").split("\n")
    lines = _without_comments(rows)
    if not lines:
        raise InputError(f"{name} holds no geometry: it is empty, or has only comments")
    first_line = lines[0].number
    stated = _stated_version(rows[:first_line])

    readings = {}
    failures = []
    versions = (_NEW, _OLD) if stated in (None, _NEW) else (_OLD, _NEW)
    for version in versions:
        cursor = _Cursor(lines)
        try:
            readings[version] = _read_contents(cursor, version)
        except InputError as error:
            failures.append(_Failure(cursor.line, version, error))
        if stated and not failures:
            return readings[version]

    if not readings:
        raise InputError(f"{name}, {_explanation(failures, stated, first_line)}")
    if len(readings) > 1:
        raise InputError(
            f"{name}, line {first_line}: these counts fit both version {_OLD} and version {_NEW}; "
            "say which is meant in a first line such as '# nurbs mesh v.2.1'"
        )

    (version,) = readings
    if stated:
        warn(f"{name} says that it has version {stated}, but fits only {version}, and is read as such")
    return readings[version]


def _without_comments(rows: list[str]) -> list[_Line]:
    lines = []
    for number, row in enumerate(rows, 1):
        words = row.partition("#")[0].split()
        if words:
            lines.append(_Line(number, words))
    return lines


def _stated_version(rows: list[str]) -> str | None:
    for row in rows:
        match = _VERSION_COMMENT.match(row)
        if match:
            return match["version"]
    return None


def _explanation(failures: list[_Failure], stated: str | None, first_line: int) -> str:
    """The fault in the stated version, which was tried first, or else in the one that got farthest."""
    if stated:
        return f"line {failures[0].line}: {failures[0].cause}"

    farthest = max(failures, key=lambda failure: failure.line)
    explanation = f"line {farthest.line}: {farthest.cause}"
    if farthest.line > first_line:
        explanation += f" (read as version {farthest.version})"
    return explanation


class _Cursor:
    """Goes through the lines once. ``line`` is the number of the last one taken, where a fault lies.

    ``what`` says in messages what the numbers of a line stand for. Nothing is allocated for a count
    before its numbers have been seen.
    """

    def __init__(self, lines: list[_Line]) -> None:
        self._lines = lines
        self._position = 0
        self.line = lines[0].number

    @property
    def ended(self) -> bool:
        return self._position == len(self._lines)

    def skip_name(self) -> None:
        """Pass over the next line, unless it holds numbers alone."""
        if self.ended:
            return
        words = self._lines[self._position].words
        if not all(_NUMBER.fullmatch(word) for word in words):
            self._take()

    def numbers(self, what: str, count: int | None) -> Array:
        """The numbers on the next line: ``count`` of them, or any number if that is None."""
        if self.ended:
            raise InputError(f"the file ends here, before {what}")
        values = [parse_number(word, what) for word in self._take()]
        if count is not None and len(values) != count:
            noun = "numbers" if count > 1 else "number"
            raise InputError(f"expected {count} {noun} for {what}, but found {len(values)}")
        return np.array(values)

    def integers(self, what: str, count: int | None, low: int, high: float = math.inf) -> list[int]:
        """The same for whole numbers from ``low`` to ``high``."""
        values = self.numbers(what, count)
        for value in values:
            if value % 1 != 0 or not low <= value <= high:
                span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
                raise InputError(f"expected whole numbers {span} for {what}, but found {value:.15g}")
        return [int(value) for value in values]

    def _take(self) -> list[str]:
        self.line, words = self._lines[self._position]
        self._position += 1
        return words


def parse_number(word: str, what: str) -> float:
    """The value of a word of a geometry file, which messages call ``what``."""
    quote = word[:_LONGEST_QUOTE]
    match = _NUMBER.fullmatch(word)
    if not match:
        message = f"expected {what}, but {quote!r} is not a number"
        if "," in word or ";" in word:
            message += "; write decimal points, and blanks between numbers"
        raise InputError(message)

    exponent = match["exponent"] or match["bare_exponent"] or "0"
    value = float(f"{match['mantissa']}e{exponent}")
    if abs(value) >= LARGEST:
        raise InputError(f"{quote} is too large for {what}")
    return value


def _read_contents(cursor: _Cursor, version: str) -> Contents:
    counts = _read_counts(cursor, version)
    contents = Contents(patches=[])

    for number in range(1, counts.npatches + 1):
        contents.patches.append(_read_patch(cursor, counts, number))

    for number in range(1, counts.ninterfaces + 1):
        interface, line = _read_interface(cursor, counts, number)
        contents.interfaces.append(interface)
        contents.interface_lines.append(line)

    # Hand-written files of one patch often stop after it, whatever they announce.
    if counts.npatches == 1 and cursor.ended:
        return contents

    for number in range(1, counts.nsubdomains + 1):
        contents.subdomains.append(_read_subdomain(cursor, counts, number))

    while not cursor.ended:
        number = len(contents.boundaries) + 1
        contents.boundaries.append(_read_boundary(cursor, counts, number))
    return contents


def _read_counts(cursor: _Cursor, version: str) -> _Counts:
    values = cursor.integers("the counts that a geometry file begins with", count=None, low=0)
    if version == _OLD:  # one number stands for both ndim and rdim
        values.insert(0, values[0])
    if not 2 <= len(values) <= len(_Counts._fields):
        dimensions = "ndim rdim" if version == _NEW else "dim"
        raise InputError(f"version {version} begins with '{dimensions} [npatch ninterfaces nsubdomains]'")

    counts = _Counts(*values)
    if not 1 <= counts.ndim <= counts.rdim <= 3:
        raise InputError(
            f"the counts ask for {counts.ndim} parameters and {counts.rdim} coordinates, "
            "but a patch has 1 to 3 coordinates and no more parameters than that"
        )
    if counts.npatches == 0:
        raise InputError("the counts announce no patch")
    return counts


def _read_patch(cursor: _Cursor, counts: _Counts, number: int) -> NurbsPatch:
    cursor.skip_name()
    owner = f"patch {number}"
    degree = cursor.integers(f"the degrees of {owner}, one for each parameter", counts.ndim, low=1)
    shape = cursor.integers(f"the numbers of control points of {owner}", counts.ndim, low=2)

    knots = []
    for n, p in zip(shape, degree):
        vector = cursor.numbers(f"the knots of {owner} (degree {p}, {n} control points)", n + p + 1)
        knots.append(checked_knots(vector, p))  # checked now, so that a fault is reported with its line

    npoints = math.prod(shape)
    axes = "xyz"[: counts.rdim]
    rows = [cursor.numbers(f"the {axis} coordinates of {owner}", npoints) for axis in axes]
    rows.append(cursor.numbers(f"the weights of {owner}", npoints))
    return from_weighted(degree, knots, np.array(rows))


def _read_interface(cursor: _Cursor, counts: _Counts, number: int) -> tuple[Interface, int]:
    """The interface, and the line of its first side."""
    cursor.skip_name()
    owner = f"interface {number}"
    first = _read_side(cursor, counts, owner)
    line = cursor.line
    second = _read_side(cursor, counts, owner)
    if counts.ndim == 1:
        return Interface(first, second), line

    # An edge has one sign, for its flip. A face has one for the swap, and then two for its flips.
    nsigns = 1 if counts.ndim == 2 else 3
    signs = cursor.integers(f"the orientation of {owner}", nsigns, low=-1, high=1)
    if 0 in signs:
        raise InputError(f"the orientation of {owner} must be 1 or -1, not 0")
    flags = tuple(sign < 0 for sign in signs)
    if counts.ndim == 2:
        return Interface(first, second, flipped=flags), line
    return Interface(first, second, flipped=flags[1:], swapped=flags[0]), line


def _read_subdomain(cursor: _Cursor, counts: _Counts, number: int) -> list[int]:
    cursor.skip_name()
    patches = cursor.integers(f"the patches of subdomain {number}", count=None, low=1, high=counts.npatches)
    return [patch - 1 for patch in patches]


def _read_boundary(cursor: _Cursor, counts: _Counts, number: int) -> list[Side]:
    cursor.skip_name()
    owner = f"boundary {number}"
    what = f"the number of sides of {owner}"
    if number == 1:
        what += " (only boundaries may follow what the first line announces)"
    (nsides,) = cursor.integers(what, count=1, low=0)

    sides: dict[Side, None] = {}  # a set that keeps its order
    for _ in range(nsides):
        side = _read_side(cursor, counts, owner)
        if side in sides:
            raise InputError(f"{owner} lists side {side.side} of patch {side.patch + 1} twice")
        sides[side] = None
    return list(sides)


def _read_side(cursor: _Cursor, counts: _Counts, owner: str) -> Side:
    patch, side = cursor.integers(f"a patch and a side of {owner}", count=2, low=1)
    if patch > counts.npatches or side > 2 * counts.ndim:
        raise InputError(
            f"{owner} names side {side} of patch {patch}, "
            f"but the patches are 1 to {counts.npatches} and their sides 1 to {2 * counts.ndim}"
        )
    return Side(patch - 1, side)
