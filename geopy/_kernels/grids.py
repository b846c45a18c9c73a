"""Sum factorisation over a whole tensor-product grid. ``geopy._tensor_product.grids`` explains the arrays."""

from numba import float64, int64, uint64
from numba.types import Tuple

from geopy._base.arrays import Array, Indices
from geopy._kernels._jit import kernel, reads
from geopy._kernels._lanes import aligned_zeros, loader, prefetch, repeater, store
from geopy._tensor_product.programs import LANES, STRIP

Direction = tuple[Array, Indices]  # the B-splines at each point, and their numbers
Program = tuple[Indices, Indices, Indices, Indices, Indices]

_READ_AHEAD = 4  # in strips

load = loader(LANES)
repeat = repeater(LANES)
load_strip = loader(STRIP)
repeat_strip = repeater(STRIP)


@kernel(
    (reads(2, layout="A"), reads(1, int64), reads(1, int64), reads(2), int64, float64[::1]), reorder=False
)
def add_along(
    source: Array, starts: Indices, columns: Indices, table: Array, nout: int, target: Array
) -> None:
    """target[rest, out] += Σ_k matrix[out, k] source[k, rest], for at least eight values of ``rest``.

    Each group g of eight rows of the matrix has the ``columns`` from ``starts[g]`` on, whose entries are the
    rows of ``table``. The last group is filled with zeros, which are added beyond the end of the target.
    """
    nrest = source.shape[1]
    tile = aligned_zeros(LANES * LANES)
    for wanted in range(0, nrest, LANES):
        rest = uint64(min(wanted, nrest - LANES))  # the last tile overlaps the one before
        for group in range(len(starts) - 1):
            sum_0 = sum_1 = sum_2 = sum_3 = sum_4 = sum_5 = sum_6 = sum_7 = repeat(0.0)
            for entry in range(uint64(starts[group]), uint64(starts[group + 1])):
                k = uint64(columns[entry])
                factors = load(table, (entry, 0))
                sum_0 = sum_0 + factors * repeat(source[k, rest])
                sum_1 = sum_1 + factors * repeat(source[k, rest + uint64(1)])
                sum_2 = sum_2 + factors * repeat(source[k, rest + uint64(2)])
                sum_3 = sum_3 + factors * repeat(source[k, rest + uint64(3)])
                sum_4 = sum_4 + factors * repeat(source[k, rest + uint64(4)])
                sum_5 = sum_5 + factors * repeat(source[k, rest + uint64(5)])
                sum_6 = sum_6 + factors * repeat(source[k, rest + uint64(6)])
                sum_7 = sum_7 + factors * repeat(source[k, rest + uint64(7)])

            store(tile, (0,), sum_0)
            store(tile, (LANES,), sum_1)
            store(tile, (2 * LANES,), sum_2)
            store(tile, (3 * LANES,), sum_3)
            store(tile, (4 * LANES,), sum_4)
            store(tile, (5 * LANES,), sum_5)
            store(tile, (6 * LANES,), sum_6)
            store(tile, (7 * LANES,), sum_7)
            for line in range(wanted - int64(rest), LANES):
                place = (int64(rest) + line) * nout + group * LANES
                store(target, (place,), load(target, (place,)) + load(tile, (line * LANES,)))


_DIRECTION = Tuple((reads(3), reads(2, int64)))
_PROGRAM = Tuple((reads(2, int64),) * 5)


@kernel((int64, reads(4), reads(5), _DIRECTION, _DIRECTION, _PROGRAM, float64[:, :, :, ::1]), reorder=False)
def apply_on_strip(
    strip: int, u: Array, coefficients: Array, middle: Direction, last: Direction, program: Program, v: Array
) -> None:
    """Take u to the points of the two later directions, multiply it there, and integrate it back into v.

    u and v are (derivative, last, middle, points of the first direction), of which one ``strip`` is done.
    A *line* is a function at one point of the middle direction, still in the B-splines of the last. The
    program lists the trial lines and the test lines by two orders of derivatives, the trial functions by a
    line and the third order, the test functions likewise and with their range of terms, and the terms by
    their trial function and their row of the ``coefficients`` (row, strip, middle, last, STRIP).
    """
    middle_table, middle_functions = middle
    last_table, last_functions = last
    trial_lines, test_lines, trials, tests, terms = program
    nlast = u.shape[1]
    first = strip * STRIP

    u_lines = aligned_zeros(len(trial_lines) * nlast * STRIP)
    v_lines = aligned_zeros(len(test_lines) * nlast * STRIP)
    values = aligned_zeros(len(trials) * STRIP)

    for q in range(len(middle_functions)):
        for line in range(len(trial_lines)):
            for i in range(nlast):
                total = repeat_strip(0.0)
                for a in range(middle_functions.shape[1]):
                    bspline = repeat(middle_table[uint64(trial_lines[line, 1]), q, a])
                    place = (trial_lines[line, 0], i, middle_functions[q, a], first)
                    total = total + load_strip(u, place) * bspline
                store(u_lines, ((line * nlast + i) * STRIP,), total)

        for r in range(len(last_functions)):
            for trial in range(len(trials)):
                total = repeat_strip(0.0)
                for a in range(last_functions.shape[1]):
                    bspline = repeat(last_table[uint64(trials[trial, 1]), r, a])
                    start = (trials[trial, 0] * nlast + last_functions[r, a]) * STRIP
                    total = total + load_strip(u_lines, (start,)) * bspline
                store(values, (trial * STRIP,), total)

            for test in range(len(tests)):
                total = repeat_strip(0.0)
                for term in range(uint64(tests[test, 2]), uint64(tests[test, 3])):
                    for lane in range(0, STRIP, LANES):  # the processor does not foresee so many streams
                        prefetch(coefficients, (terms[term, 1], strip, q, r + _READ_AHEAD, lane))
                    coefficient = load_strip(coefficients, (terms[term, 1], strip, q, r, 0))
                    total = total + coefficient * load_strip(values, (terms[term, 0] * STRIP,))
                for a in range(last_functions.shape[1]):
                    bspline = repeat(last_table[uint64(tests[test, 1]), r, a])
                    start = (tests[test, 0] * nlast + last_functions[r, a]) * STRIP
                    store(v_lines, (start,), load_strip(v_lines, (start,)) + total * bspline)

        for line in range(len(test_lines)):
            for i in range(nlast):
                start = (line * nlast + i) * STRIP
                total = load_strip(v_lines, (start,))
                store(v_lines, (start,), repeat_strip(0.0))
                for a in range(middle_functions.shape[1]):
                    bspline = repeat(middle_table[uint64(test_lines[line, 1]), q, a])
                    place = (test_lines[line, 0], i, middle_functions[q, a], first)
                    store(v, place, load_strip(v, place) + total * bspline)
