"""Which indicators are large enough to refine."""

import numpy as np
from numpy.typing import ArrayLike

from geopy import InputError
from geopy.extend import Array, Indices, checked_choice, checked_positive, checked_vector

_TIED = 0.999  # a square this close to the smallest one that Dörfler's strategy picks is picked too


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
    eta = checked_vector("the indicators", indicators)
    if not (np.isfinite(eta) & (eta >= 0)).all():
        raise InputError("the indicators must be a list of finite numbers that are not negative")

    if mark_strategy == "GR":
        return np.arange(len(eta))
    if not eta.any():
        return np.zeros(0, np.intp)
    if mark_strategy == "MS":
        return np.flatnonzero(eta > mark_param * eta.max())
    return _doerfler(eta, share=(1 - mark_param) ** 2)


def _doerfler(eta: Array, share: float) -> Indices:
    """The fewest indicators whose squares exceed a share of the total, with those that tie with them."""
    squares = (eta / eta.max()) ** 2  # scaled, so that they neither overflow nor all vanish
    descending = np.sort(squares)[::-1]
    sums = descending.cumsum()
    first_past_share = int(sums.searchsorted(share * sums[-1], side="right"))
    last = min(first_past_share, len(eta) - 1)  # no sum exceeds the share 1
    return np.flatnonzero(squares > _TIED * descending[last])


def check_strategy(mark_strategy: str, mark_param: float) -> None:
    checked_choice("the marking strategy", mark_strategy, ("GR", "MS", "GERS"))
    if mark_param != 0 and checked_positive("the marking parameter", mark_param) >= 1:
        raise InputError(f"the marking parameter must be less than 1, not {mark_param!r}")
