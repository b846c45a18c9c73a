"""Measure geopy's speed and memory, and print them as a table, if you like beside an earlier revision.

    python benchmarks/run.py --beside main --short   # the main table, with fewer steps of the long runs
    python benchmarks/run.py --beside main           # the same at full length
    python benchmarks/run.py poisson corner          # some benchmarks, of the working tree alone
    python benchmarks/run.py all --skip cube_64

Times are wall times. The yardstick (yardstick.py) is taken beside each piece of work. Keep the machine idle.
The exit status is 1 if the working tree fails in a row, or if its results are not as accurate.
"""

import argparse
import math
import sys
from collections.abc import Sequence

from rows import MAIN, OTHERS
from table import Row, Verdict, agreement
from versions import NOW, Measurement, Piece, Version, checked_out

BENCHMARKS = MAIN | OTHERS
GROUPS = {"main": MAIN, "others": OTHERS, "all": BENCHMARKS}


class Bench:
    """Lets the versions take turns at each piece of work, and remembers it for other rows."""

    def __init__(self, versions: Sequence[Version], turns: int) -> None:
        self._versions = versions
        self._turns = turns
        self._done: dict[tuple[Version, str], Measurement | None] = {}

    def measure(self, row: Row) -> dict[Version, list[Measurement]]:
        """The measurements of the row's pieces, for those versions that can do what it needs."""
        results: dict[Version, list[Measurement]] = {
            version: [] for version in self._versions if row.is_geopy or version is NOW
        }
        for piece in row.pieces:
            self._take_turns(
                piece, [version for version in results if (version, str(piece)) not in self._done]
            )
            for version in list(results):
                if measured := self._done[version, str(piece)]:
                    results[version].append(measured)
                elif not row.is_choice:
                    del results[version]
        return {version: measured for version, measured in results.items() if measured}

    def _take_turns(self, piece: Piece, versions: Sequence[Version]) -> None:
        """Keep each version's turn with the median time."""
        turns = [[version.measure(piece) for version in versions] for _ in range(self._turns)]
        for version, runs in zip(versions, zip(*turns)):
            by_time = sorted(runs, key=lambda run: run.seconds) if all(runs) else [None]
            self._done[version, str(piece)] = by_time[(len(by_time) - 1) // 2]


def cells(
    row: Row, results: dict[Version, list[Measurement]], earlier: Version | None
) -> tuple[list[str], bool]:
    """The cells of a row after its first, and whether the working tree has done it well."""
    figures = {version: row.figure(*measured) for version, measured in results.items()}
    texts = {
        version: figure.text if figure.is_accurate else f"{figure.text}: NOT ACCURATE"
        for version, figure in figures.items()
    }
    now = texts.get(NOW, "FAILS")
    is_good = NOW in figures and figures[NOW].is_accurate
    if earlier is None:
        return [now], is_good

    before = texts.get(earlier, "cannot run it" if row.is_geopy else "")
    if earlier not in figures or NOW not in figures:
        return [before, now, "", ""], is_good

    gain = figures[earlier].value / figures[NOW].value
    verdict = agreement(results[earlier], results[NOW]) if row.same_steps else Verdict("", True)
    checks = verdict.text if verdict.holds else f"DIFFERENT: {verdict.text}"
    return [before, now, "" if math.isnan(gain) else f"{gain:.2f}", checks], is_good and verdict.holds


def print_line(texts: Sequence[str]) -> None:
    print("|", " | ".join(texts), "|", flush=True)


def parsed_options() -> argparse.Namespace:
    names = f"main (the default: {', '.join(MAIN)}), others ({', '.join(OTHERS)}), all"
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("wanted", nargs="*", default=["main"], metavar="NAME", help=names)
    parser.add_argument("--skip", nargs="+", default=[], metavar="NAME", help="benchmarks to leave out")
    parser.add_argument("--beside", metavar="REVISION", help="a git revision that is given the same work")
    parser.add_argument(
        "--short", action="store_true", help="fewer steps or smaller meshes, as each row says"
    )
    parser.add_argument("--turns", type=int, default=1, metavar="N", help="take the median of N runs")

    options = parser.parse_args()
    for name in options.wanted + options.skip:
        if name not in BENCHMARKS | GROUPS:
            parser.error(f"there is no benchmark {name!r}; choose from {names}")
    if options.turns < 1:
        parser.error("--turns must be at least 1")
    return options


def members(names: Sequence[str]) -> set[str]:
    return {member for name in names for member in GROUPS.get(name, [name])}


def main() -> int:
    options = parsed_options()
    wanted = members(options.wanted) - members(options.skip)
    rows = [row for name in BENCHMARKS if name in wanted for row in BENCHMARKS[name](options.short)]

    earlier = None if options.beside is None else checked_out(options.beside)
    bench = Bench([earlier, NOW] if earlier else [NOW], options.turns)
    heads = (
        ["work", earlier.name, "now", f"{earlier.name} over now", "results"] if earlier else ["work", "now"]
    )
    print_line(heads)
    print_line(["---"] * len(heads))

    all_are_good = True
    for row in rows:
        texts, is_good = cells(row, bench.measure(row), earlier)
        print_line([row.work, *texts])
        all_are_good &= is_good
    return 0 if all_are_good else 1


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # the rows have Greek letters
    sys.exit(main())
