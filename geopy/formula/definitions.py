"""Names that stand for numbers or for formulas, in other formulas."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from keyword import iskeyword
from numbers import Real

from geopy._base.checks import did_you_mean
from geopy.errors import InputError
from geopy.formula.parsed import parse_formula
from geopy.formula.parser import (
    BUILT_IN_CONSTANTS,
    BUILT_IN_FUNCTIONS,
    MAX_LENGTH,
    SPACE_AND_TIME,
    excerpt,
    on_one_line,
)

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")  # but not the e of 1e5
_MOST_DEFINITIONS = 1000


class Definitions:
    """Numbers and formulas by name, which may use each other, x, y, z, t, and some ``fields``.

    Their order does not matter. It is an `InputError` if they form a circle, if one has a name that is
    taken or uses one that is unknown, or if one would be longer than a formula may be once it is written out.

    >>> definitions = Definitions({"area": "pi * r**2", "r": 2})
    >>> definitions.expand("x / area")
    'x / (pi * (2.0)**2)'
    """

    def __init__(self, given: Mapping[str, float | str], fields: Sequence[str] = ()) -> None:
        if not isinstance(given, Mapping):
            raise InputError(
                f'definitions map names to formulas, as in {{"r": "hypot(x, y)"}}, not {given!r}'
            )
        if len(given) > _MOST_DEFINITIONS:
            raise InputError(f"{len(given)} definitions are past the limit of {_MOST_DEFINITIONS}")
        _require_free_names(fields, list(given))
        self._variables = (*fields, *SPACE_AND_TIME)
        self._known = {_spelling(name) for name in [*self._variables, *given]}

        texts = {_spelling(name): as_text(f"the definition {name}", value) for name, value in given.items()}
        self._texts: dict[str, str] = {}
        for name in _in_order_of_use(texts):
            try:
                self._texts[name] = on_one_line(self.expand(texts[name]))
                parse_formula(self._texts[name], self._variables)
            except InputError as error:
                raise InputError(f"the definition {name}: {error}") from None

    def __repr__(self) -> str:
        return f"<Definitions of {', '.join(self._texts) or 'nothing'}>"

    def expand(self, text: str) -> str:
        """A formula with each definition written out. One that uses none comes back as it is."""
        names = _names_in(text)
        for name in names:
            is_unknown = name not in self._known and name not in BUILT_IN_FUNCTIONS | BUILT_IN_CONSTANTS
            if is_unknown and (hint := did_you_mean(name, self._texts)):  # the parser knows no definitions
                raise InputError(f"unknown name {excerpt(name)!r} in the formula {excerpt(text)!r}{hint}")
        if self._texts.keys().isdisjoint(names):
            return text
        if len(text) + sum(len(self._texts.get(name, "")) for name in names) > MAX_LENGTH:
            raise InputError(f"with its definitions written out, it has more than {MAX_LENGTH} characters")
        return substituted(text, self._texts)


def substituted(text: str, texts: Mapping[str, str]) -> str:
    """A formula in which some names have given way to other formulas, all at once."""
    replacements = {_spelling(name): f"({new})" for name, new in texts.items()}
    return _NAME.sub(lambda name: replacements.get(_spelling(name[0]), name[0]), on_one_line(text))


def as_text(subject: str, value: object) -> str:
    """A formula's text, from that or from a number."""
    if isinstance(value, str):
        return value
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return repr(float(value))
    raise InputError(f"{subject} must be a finite number or the text of a formula, not {value!r}")


def _spelling(name: str) -> str:
    """As Python's parser has it, to which the micro sign is a mu."""
    return unicodedata.normalize("NFKC", name)


def _names_in(text: str) -> list[str]:
    return [_spelling(name) for name in _NAME.findall(on_one_line(text))]


def _require_free_names(fields: Sequence[str], definitions: Sequence[str]) -> None:
    taken = {
        **dict.fromkeys(BUILT_IN_FUNCTIONS, "a function"),
        **dict.fromkeys(BUILT_IN_CONSTANTS, "a constant"),
        **dict.fromkeys(SPACE_AND_TIME, "a coordinate"),
        "t": "the time",
    }
    for kind, names in (("field", fields), ("definition", definitions)):
        for name in names:
            if not isinstance(name, str) or not name.isidentifier() or not _NAME.fullmatch(name):
                raise InputError(f"the name of a {kind} is a word of letters, digits and _, not {name!r}")
            owner = "a reserved word" if iskeyword(name) else taken.get(_spelling(name))
            if owner:
                raise InputError(f"the {kind} {name} needs another name, since {name} is {owner}")
            taken[_spelling(name)] = f"a {kind}"


def _in_order_of_use(texts: Mapping[str, str]) -> list[str]:
    uses = {name: [used for used in _names_in(text) if used in texts] for name, text in texts.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = " uses ".join(reversed(error.args[1]))
        raise InputError(f"the definitions are circular: {circle}") from None
