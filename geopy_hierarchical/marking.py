"""Which indicators are large enough to refine."""

import numpy as np
from numpy.typing import ArrayLike

from geopy import InputError
from geopy.extend import Indices, checked_choice, checked_positive


def mark(indicators: ArrayLike, mark_strategy: str = "GERS", mark_param: float = 0.25) -> Indices:
    """The numbers of the indicators η_i that a strategy picks, ascending.

    A smaller θ = ``mark_param`` picks more.

    - ``"GR"``, global refinement: all.
    - ``"MS"``, the maximum strategy: those with η_i > θ max η.
    - ``"GERS"``, Dörfler's: the fewest whose Σ η_i² exceeds (1 − θ)² of the total, and with them all
      whose η_i² is above 0.999 of the smallest of these, so that a symmetric problem keeps its symmetry.

    >>> mark([1.0, 4.0, 3.0, 0.5], "MS", 0.5)
    array([1, 2])
    """
    check_strategy(mark_strategy, mark_param)
    eta = np.asarray(indicators, dtype=float)
    if eta.ndim != 1 or not (np.isfinite(eta) & (eta >= 0)).all():
        raise InputError("the indicators must be a list of finite numbers that are not negative")
    if mark_strategy == "GR":
        return np.arange(len(eta))
    if mark_strategy == "MS" or not eta.any():
        return np.flatnonzero(eta > mark_param * eta.max(initial=0))
    squares = (eta / eta.max()) ** 2
    descending = np.sort(squares)[::-1]
    sums = descending.cumsum()
    last = min(int(sums.searchsorted((1 - mark_param) ** 2 * sums[-1], side="right")), len(eta) - 1)
    return np.flatnonzero(squares > 0.999 * descending[last])


def check_strategy(mark_strategy: str, mark_param: float) -> None:
    checked_choice("the marking strategy", mark_strategy, ("GR", "MS", "GERS"))
    if mark_param != 0 and checked_positive("the marking parameter", mark_param) >= 1:
        raise InputError(f"the marking parameter must be less than 1, not {mark_param!r}")
