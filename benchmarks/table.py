"""A row of the table: the work that it needs, its figure, and whether two versions have the same results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from versions import Measurement, Piece

SAME_ENERGY = 1e-5  # relative; the agreement that the reference tests ask for
SAME_ERROR = 1.1  # the factor by which an error may grow,
NEGLIGIBLE_ERROR = 1e-8  # unless it stays below this


class Figure(NamedTuple):
    """A cell of the table. Of the ``value``, less is better."""

    value: float
    text: str
    is_accurate: bool = True


class Verdict(NamedTuple):
    text: str
    holds: bool


@dataclass(frozen=True)
class Row:
    """``figure`` gets the measurement of each of the ``pieces``."""

    work: str
    pieces: Sequence[Piece]
    figure: Callable[..., Figure]
    same_steps: bool = True  # False if the steps follow an error estimate, so that two versions may differ
    is_geopy: bool = True  # the work of other codes is done only once
    is_choice: bool = False  # then the figure gets those of the pieces that a version can do


def duration(seconds: float, measured: Measurement) -> Figure:
    yardsticks = seconds / measured.yardstick
    text = f"{rounded(seconds)} s, {rounded(yardsticks)} yardsticks, {measured.megabytes:.0f} MB"
    return Figure(seconds, text)


def whole(measured: Measurement) -> Figure:
    """With the initial state."""
    return duration(measured.total, measured)


def all_steps(measured: Measurement) -> Figure:
    return duration(measured.seconds, measured)


def one_step(measured: Measurement) -> Figure:
    return duration(measured.per_step, measured)


def seconds(measured: Measurement) -> Figure:
    return Figure(measured.seconds, f"{rounded(measured.seconds)} s")


def ratio(first: float, second: float, unit: str = " s") -> Figure:
    return Figure(first / second, f"{first / second:.2f} ({rounded(first)} to {rounded(second)}{unit})")


def step_ratio(first: Measurement, second: Measurement) -> Figure:
    return ratio(first.per_step, second.per_step)


def rounded(number: float) -> str:
    """Three digits, and no exponent for a large number."""
    return f"{number:.0f}" if number >= 100 else f"{number:.3g}"


def deviation(values: Sequence[float], reference: Sequence[float]) -> float:
    """The largest relative one. It is infinite if a value is missing or not a number."""
    if len(values) != len(reference) or not all(map(math.isfinite, values)):
        return math.inf
    return max((abs(value / true - 1) for value, true in zip(values, reference)), default=0.0)


def agreement(before: Sequence[Measurement], now: Sequence[Measurement]) -> Verdict:
    """Whether the same pieces of work gave two versions the same counts, energies and errors."""
    pairs = list(zip(before, now))
    verdicts = []
    if any(old.counts for old in before):
        same = all(old.counts == new.counts for old, new in pairs)
        verdicts.append(Verdict("same counts" if same else "other counts", same))
    if any(old.energies for old in before):
        apart = max(deviation(new.energies, old.energies) for old, new in pairs)
        verdicts.append(Verdict(f"energies {apart:.0e} apart", apart <= SAME_ENERGY))
    for old, new in pairs:
        if old.error is not None:
            holds = new.error <= max(SAME_ERROR * old.error, NEGLIGIBLE_ERROR)
            verdicts.append(Verdict(f"errors {old.error:.1e} and {new.error:.1e}", holds))

    text = ", ".join(verdict.text for verdict in verdicts)
    return Verdict(text, all(verdict.holds for verdict in verdicts))
