"""Which indicators are large enough to refine."""

import numpy as np
from numpy.typing import ArrayLike

from geopy._checks import one_of, positive
from geopy._typing import Indices
from geopy.errors import InputError


def mark(indicators: ArrayLike, strategy: str = "GERS", theta: float = 0.25) -> Indices:
    """The numbers of the indicators η_i that a strategy picks, ascending. A smaller θ picks more.

    - ``"GR"``, global refinement: all.
    - ``"MS"``, the maximum strategy: those with η_i > θ max η.
    - ``"GERS"``, Dörfler's: the fewest whose Σ η_i² exceeds (1 − θ)² of the total, and with them all
      whose η_i² is above 0.999 of the smallest of these, so that a symmetric problem keeps its symmetry.

    >>> mark([1.0, 4.0, 3.0, 0.5], "MS", 0.5)
    array([1, 2])
    """
    check_strategy(strategy, theta)
    eta = np.asarray(indicators, dtype=float)
    if eta.ndim != 1 or not (np.isfinite(eta) & (eta >= 0)).all():
        raise InputError("the indicators must be a list of finite numbers that are not negative")
    if strategy == "GR":
        return np.arange(len(eta))
    if strategy == "MS" or not eta.any():
        return np.flatnonzero(eta > theta * eta.max(initial=0))
    squares = (eta / eta.max()) ** 2
    descending = np.sort(squares)[::-1]
    sums = descending.cumsum()
    last = min(int(sums.searchsorted((1 - theta) ** 2 * sums[-1], side="right")), len(eta) - 1)
    return np.flatnonzero(squares > 0.999 * descending[last])


def check_strategy(strategy: str, theta: float) -> None:
    one_of("the marking strategy", strategy, ("GR", "MS", "GERS"))
    if theta != 0 and positive("the marking parameter", theta) >= 1:
        raise InputError(f"the marking parameter must be less than 1, not {theta!r}")
