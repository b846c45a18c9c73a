"""Whether a saved state belongs to a case."""

from typing import TYPE_CHECKING, Any

import numpy as np

from geopy import Formula
from geopy.geo import Geometry
from geopy_cli._checkpoint import Checkpoint
from geopy_cli._keys import KEYS

if TYPE_CHECKING:
    from geopy_cli._case import Case

_FREE = ("time.end", "geometry.name", "geometry.file", "geometry.scale")  # the geometry itself is compared
_FORMULAS = ("model.potential", "model.mobility", "boundary.dirichlet", "initial.u", "output.integrals")


def differences(saved: Checkpoint, case: "Case") -> list[str]:
    """In words, all that keeps a case from continuing a saved run."""
    # A key that came after the file was written had its default then.
    then, now = {key: KEYS[key].default for key in KEYS} | saved.header["case"], case.settings
    keys = [key for key in KEYS if key not in _FREE]
    if then["adaptivity.threshold"] is None and now["adaptivity.threshold"] is None:
        keys = [key for key in keys if not key.startswith("adaptivity.")]
    changed = [
        key for key in keys if _meaning(key, then[key], saved.time) != _meaning(key, now[key], saved.time)
    ]
    found = [f"{key} was {_shown(then[key])} and is now {_shown(now[key])}" for key in changed]
    if not _same_domain(saved.geometry(), case.geometry):
        causes = [f"{key} was {_shown(then[key])}" for key in _FREE[1:] if then[key] != now[key]]
        found.insert(0, f"the geometry differs ({', '.join(causes) or 'geometry.file has other contents'})")
    return found


def _meaning(key: str, value: Any, time: float) -> Any:
    if key == "output.times":  # those still to come have not touched the run
        return [asked for asked in value if asked < time]
    if key not in _FORMULAS or value is None:
        return value
    if isinstance(value, dict):
        entries = [(name, _meaning(key, text, time)) for name, text in value.items()]
        return entries if key == "output.integrals" else dict(entries)  # columns have an order
    constant = None if value.strip() == "logarithmic" else Formula(value, tuple("uxyz")).constant
    return "".join(value.split()) if constant is None else constant


def _shown(value: Any) -> str:
    return "not given" if value is None else repr(value)


def _same_domain(a: Geometry, b: Geometry) -> bool:
    """Equal up to round-off, by which a fitted shape may differ from one machine to another."""
    if len(a.patches) != len(b.patches) or a.interfaces != b.interfaces or a.boundaries != b.boundaries:
        return False
    return all(_same_patch(p, q, a.size) for p, q in zip(a.patches, b.patches))


def _same_patch(p: Any, q: Any, size: float) -> bool:
    if (p.degree, p.points.shape) != (q.degree, q.points.shape):
        return False
    pairs = [(p.points / size, q.points / size), *zip(p.knots, q.knots)]
    pairs.append((p.weights / p.weights.max(), q.weights / q.weights.max()))
    return all(np.allclose(ours, theirs, rtol=1e-14, atol=1e-10) for ours, theirs in pairs)
