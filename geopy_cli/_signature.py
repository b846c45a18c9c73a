"""The plain values in the arguments of a script's run, by which another run is told from it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from numbers import Integral, Real

import numpy as np

from geopy import Formula, Space
from geopy.problems import Potential, Unknown
from geopy_cli._stored_space import OF_HIERARCHY, coarsest_of, described_space
from geopy_hierarchical import HierarchicalSpace

_DEEPEST = 6  # objects within objects, which may also lead round in a circle
_LONGEST = 64  # entries of a list or a dict; a longer one is data, and not parameters
_DIGEST_LENGTH = 8
_MOST_NAMED = 6  # differences in one message
_CODE = "a function or another object"


def plain_values(name: str, value: object, depth: int = 0) -> dict[str, str]:
    """The numbers, words and formulas in a value as text, by names such as ``model.lambda_``."""
    if isinstance(value, np.ndarray | np.generic) and value.size <= _LONGEST:
        value = value.tolist()
    values = {name: _text(value)}
    if depth < _DEEPEST:
        for suffix, part in _parts(value).items():
            values |= plain_values(name + suffix, part, depth + 1)
    return values


def space_values(space: Space) -> dict[str, str]:
    """The same of a space. Long lists stand as their digests."""
    described = dict(described_space(coarsest_of(space)))
    knots = [described.pop("breaks", None), described.pop("multiplicities", None)]
    rules = described.pop("quadrature", [])
    described["kind"] = described.pop("own", None) or described["kind"]
    described["quadrature"] = f"{[len(nodes) for nodes, _ in rules]} points ({_digest(rules)})"

    refined = []
    if isinstance(space, HierarchicalSpace):
        refined = [ids.tolist() for ids in space.msh.refined]
        described |= {name: getattr(space, name) for name in OF_HIERARCHY}
    described["mesh"] = f"{space.msh.nel} elements with {space.ndof} functions ({_digest([knots, refined])})"
    return {f"the space's {name}": str(value) for name, value in described.items()}


def changed_values(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """In words. A name that only one side has may have come with a release, and does not count."""
    changed: list[str] = []
    for name in then:
        is_part_of_change = name.startswith(tuple(whole + mark for whole in changed for mark in ".["))
        if name in now and then[name] != now[name] and not is_part_of_change:
            changed.append(name)
    return [f"{name} was {then[name]} and is now {now[name]}" for name in changed[:_MOST_NAMED]]


def _text(value: object) -> str:
    if value is None:
        return "not given"
    if isinstance(value, str):
        return repr("".join(value.split()))  # it may be a formula, in which spaces mean nothing
    if isinstance(value, bool):
        return repr(value)
    if isinstance(value, Real):
        return str(value) if isinstance(value, Integral) else repr(float(value)).removesuffix(".0")
    if isinstance(value, Formula | Potential):
        return _text(value.text)
    if isinstance(value, Unknown):
        return repr(value.name)
    if isinstance(value, Mapping):
        return f"given for {sorted(map(str, value))}" if len(value) <= _LONGEST else _CODE
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_entry, value))}]" if len(value) <= _LONGEST else _CODE
    return type(value).__name__ if is_dataclass(value) else _CODE


def _entry(value: object) -> str:
    return "[...]" if isinstance(value, list | tuple) else _text(value)


def _parts(value: object) -> Mapping[str, object]:
    if isinstance(value, Mapping) and len(value) <= _LONGEST:
        return {f"[{key}]": entry for key, entry in value.items()}
    if isinstance(value, list | tuple) and len(value) <= _LONGEST:
        return {f"[{index}]": entry for index, entry in enumerate(value)}
    if is_dataclass(value):
        return {f".{each.name}": getattr(value, each.name, None) for each in fields(value) if each.compare}
    return {}


def _digest(numbers: object) -> str:
    """It ignores the last digits, in which two machines may differ."""
    rounded = json.loads(json.dumps(numbers), parse_float=lambda text: f"{float(text):.10f}")
    return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:_DIGEST_LENGTH]
