"""GeoPDEs' text format: versions 0.6, 0.7 and 2.1 are read, and 2.1 is written."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import GeopyWarning, InputError
from geopy.geo.contents import LARGEST, Contents, from_weighted, weighted_rows
from geopy.geo.geometry import Geometry, Interface, Side
from geopy.geo.nurbs import NurbsPatch, open_knots

_OLD, _NEW = "0.6 or 0.7", "2.1"
_VERSION = re.compile(r"\s*#+\s*nurbs\s+(?:mesh|geometry)\s+v\.?\s*(0\.[67]|2\.1)(?!\d)", re.IGNORECASE)
# Fortran writes D for the exponent of a double, and no letter at all before three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d{3}))?", re.I | re.ASCII)

Result = TypeVar("Result")


def parse(text: str, name: str) -> Contents:
    """The contents of the file ``name``. The versions differ only in the meaning of the first line."""
    rows = text.replace("\N{MINUS SIGN}", "-").split("\n")
    lines = [(k, words) for k, row in enumerate(rows, 1) if (words := row.partition("#")[0].split())]
    if not lines:
        raise InputError(f"{name} holds no geometry: it is empty, or has only comments")
    stated = next((match[1] for row in rows[: lines[0][0]] if (match := _VERSION.match(row))), None)
    expected = _NEW if stated in (None, _NEW) else _OLD
    readings, failures = {}, []
    for version in (expected, _OLD if expected == _NEW else _NEW):
        reader = _Reader(lines)
        try:
            readings[version] = reader.contents(version)
        except InputError as error:
            failures.append((reader.line, version, error))
        if stated and expected in readings:
            return readings[expected]
    if len(readings) == 2:
        raise InputError(
            f"{name}, line {lines[0][0]}: these counts fit both version {_OLD} and version {_NEW}; "
            "say which is meant in a first line such as '# nurbs mesh v.2.1'"
        )
    if readings:
        ((version, contents),) = readings.items()
        if stated:
            message = (
                f"{name} says that it has version {stated}, but fits only {version}, and is read as such"
            )
            warnings.warn(message, GeopyWarning, stacklevel=4)
        return contents
    line, version, cause = failures[0] if stated else max(failures, key=lambda failure: failure[0])
    guessed = not stated and line > lines[0][0]
    raise InputError(f"{name}, line {line}: {cause}" + (f" (read as version {version})" if guessed else ""))


class _Reader:
    """One attempt to read the lines. Nothing is allocated for a count before its numbers have been seen."""

    def __init__(self, lines: list[tuple[int, list[str]]]) -> None:
        self.lines, self.position, self.line = lines, 0, lines[0][0]

    def contents(self, version: str) -> Contents:
        self.ndim, self.rdim, self.npatch, ninterfaces, nsubdomains = self.counts(version)
        contents = Contents(self.records(self.npatch, self.patch))
        for line, interface in self.records(ninterfaces, self.interface):
            contents.interfaces.append(interface)
            contents.interface_lines.append(line)
        if self.npatch > 1 or not self.ended:  # hand-written files of one patch often stop after it
            contents.subdomains = self.records(nsubdomains, self.subdomain)
        while not self.ended:
            self.skip_name()
            contents.boundaries.append(self.boundary(len(contents.boundaries) + 1))
        return contents

    def counts(self, version: str) -> list[int]:
        counts = self.integers(None, "the counts that a geometry file begins with", 0)
        if version == _OLD:
            counts.insert(0, counts[0])
        if not 2 <= len(counts) <= 5:
            form = "ndim rdim" if version == _NEW else "dim"
            raise InputError(f"version {version} begins with '{form} [npatch ninterfaces nsubdomains]'")
        counts += [1, 0, 0][len(counts) - 2 :]
        ndim, rdim, npatch = counts[:3]
        if not 1 <= ndim <= rdim <= 3:
            raise InputError(
                f"the counts ask for {ndim} parameters and {rdim} coordinates, "
                "but a patch has 1 to 3 coordinates and no more parameters than that"
            )
        if npatch == 0:
            raise InputError("the counts announce no patch")
        return counts

    def records(self, count: int, read: Callable[[int], Result]) -> list[Result]:
        results = []
        for number in range(1, count + 1):
            self.skip_name()
            results.append(read(number))
        return results

    def patch(self, number: int) -> NurbsPatch:
        of = f"of patch {number}"
        degree = self.integers(self.ndim, f"the degrees {of}, one for each parameter", 1)
        shape = self.integers(self.ndim, f"the numbers of control points {of}", 2)
        knots = [
            open_knots(self.numbers(n + p + 1, f"the knots {of} (degree {p}, {n} control points)"), p)
            for n, p in zip(shape, degree)
        ]
        names = [*(f"{axis} coordinates" for axis in "xyz"[: self.rdim]), "weights"]
        rows = [self.numbers(math.prod(shape), f"the {name} {of}") for name in names]
        return from_weighted(degree, knots, np.array(rows))

    def interface(self, number: int) -> tuple[int, Interface]:
        first, line = self.side(f"interface {number}"), self.line
        second, signs = self.side(f"interface {number}"), []
        if self.ndim > 1:
            signs = self.integers(2 * self.ndim - 3, f"the orientation of interface {number}", -1, 1)
        if 0 in signs:
            raise InputError(f"the orientation of interface {number} must be 1 or -1, not 0")
        flipped = tuple(sign < 0 for sign in signs[-2:])
        return line, Interface(first, second, flipped, swapped=self.ndim == 3 and signs[0] < 0)

    def subdomain(self, number: int) -> list[int]:
        return [k - 1 for k in self.integers(None, f"the patches of subdomain {number}", 1, self.npatch)]

    def boundary(self, number: int) -> list[Side]:
        what = f"the number of sides of boundary {number}"
        if number == 1:
            what += " (only boundaries may follow what the first line announces)"
        sides: dict[Side, None] = {}
        for _ in range(self.integers(1, what, 0)[0]):
            side = self.side(f"boundary {number}")
            if side in sides:
                raise InputError(f"boundary {number} lists side {side.side} of patch {side.patch + 1} twice")
            sides[side] = None
        return list(sides)

    def side(self, owner: str) -> Side:
        patch, side = self.integers(2, f"a patch and a side of {owner}", 1)
        if patch > self.npatch or side > 2 * self.ndim:
            raise InputError(
                f"{owner} names side {side} of patch {patch}, "
                f"but the patches are 1 to {self.npatch} and their sides 1 to {2 * self.ndim}"
            )
        return Side(patch - 1, side)

    @property
    def ended(self) -> bool:
        return self.position == len(self.lines)

    def skip_name(self) -> None:
        if not self.ended and not all(map(_NUMBER.fullmatch, self.lines[self.position][1])):
            self.line = self.lines[self.position][0]
            self.position += 1

    def numbers(self, count: int | None, what: str) -> Array:
        if self.ended:
            raise InputError(f"the file ends here, before {what}")
        self.line, words = self.lines[self.position]
        self.position += 1
        values = [_number(word, what) for word in words]
        if count is not None and len(values) != count:
            raise InputError(
                f"expected {count} number{'s' * (count > 1)} for {what}, but found {len(values)}"
            )
        return np.array(values)

    def integers(self, count: int | None, what: str, low: int, high: float = math.inf) -> list[int]:
        values = self.numbers(count, what)
        for value in values:
            if value % 1 or not low <= value <= high:
                span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
                raise InputError(f"expected whole numbers {span} for {what}, but found {value:.15g}")
        return [int(value) for value in values]


def _number(word: str, what: str) -> float:
    match = _NUMBER.fullmatch(word)
    if not match:
        hint = "; write decimal points, and blanks between numbers" if set(word) & set(",;") else ""
        raise InputError(f"expected {what}, but {word[:30]!r} is not a number{hint}")
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    if abs(value) >= LARGEST:
        raise InputError(f"{word[:30]} is too large for {what}")
    return value


def serialize(geometry: Geometry, patches: Sequence[NurbsPatch]) -> str:
    """The text of version 2.1, with every digit that a number needs."""
    for kind, labels in (("boundary", geometry.boundaries), ("subdomain", geometry.subdomains)):
        if list(labels) != list(range(1, len(labels) + 1)):
            raise InputError(f"a file needs the {kind} labels 1, 2, ... without gaps, not {list(labels)}")
    return "".join(" ".join(map(str, row)) + "\n" for row in _rows(geometry, patches))


def _rows(geometry: Geometry, patches: Sequence[NurbsPatch]) -> Iterator[Iterable[Any]]:
    yield ["# nurbs mesh v.2.1"]
    yield geometry.ndim, geometry.rdim, len(patches), len(geometry.interfaces), len(geometry.subdomains)
    for number, patch in enumerate(patches, 1):
        yield from (("PATCH", number), patch.degree, patch.weights.shape)
        yield from (row.tolist() for row in (*patch.knots, *weighted_rows(patch)))
    for number, interface in enumerate(geometry.interfaces, 1):
        yield "INTERFACE", number
        yield from ((k + 1, side) for k, side in (interface.first, interface.second))
        if geometry.ndim > 1:
            flags = [interface.swapped] * (geometry.ndim - 2) + list(interface.flipped)
            yield [-1 if flag else 1 for flag in flags]
    for label, members in geometry.subdomains.items():
        yield from (("SUBDOMAIN", label), [k + 1 for k in members])
    if geometry is not patches[0]:
        for label, sides in geometry.boundaries.items():
            yield from (("BOUNDARY", label), [len(sides)])
            yield from ((k + 1, side) for k, side in sides)
