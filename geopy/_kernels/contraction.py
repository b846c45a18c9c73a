"""Sum factorisation: a tensor on each element is contracted with one table per direction.

Elements go through in *groups* of ``LANES``, so that every operation is a vector instruction whatever the
degree. For each group, the kernel

1. copies the tables of B-splines into its work array, and multiplies them as the contractions need them,
2. copies the input tensors there,
3. runs the steps, each of which is a sum of small matrix products, and
4. copies the results out.

It knows nothing of directions or derivatives. A ``Program`` tells it every place in the work array:
``geopy._tensor_product.programs`` explains that array, and the columns of the program's six lists.
"""

from collections.abc import Callable

from numba import float64, int64, uint64
from numba.types import UniTuple

from geopy._base.arrays import Array, Indices
from geopy._kernels._jit import kernel, reads
from geopy._kernels._lanes import aligned_zeros, fetcher, loader, prefetch, repeater, store
from geopy._tensor_product.programs import LANES, Lists

StepNumbers = tuple[int, int, int, int, int, int]  # a ``Step`` without its tile

# How many groups early the kernel asks for the memory that it will read, and for that which it will write.
_READ_AHEAD = 3
_WRITE_AHEAD = 2

fetch = fetcher(LANES)
load = loader(LANES)
repeat = repeater(LANES)


def _contraction(tile: int) -> Callable[[Array, StepNumbers, Indices], None]:
    """A contraction in tiles of 3 × 3 or of 4 × 4 results, which stay in registers while they are summed."""
    span = tile * LANES  # the numbers in one line of a tile
    load_line = loader(span)
    repeat_line = repeater(span)

    @kernel(inline=True)
    def contract(work: Array, step: StepNumbers, summands: Indices) -> None:
        """target[rest, out] = Σ matrix[k, out] source[k, rest], over k and over the step's summands.

        ``out`` and ``rest`` advance by LANES for each row. A tile that overhangs the end of ``out`` spoils
        the beginning of the next line. So ``out`` runs backwards, and a later tile overwrites the damage.
        """
        target, nout, nsum, nrest, first_summand, end_summand = step
        out = (nout - 1) // span * span
        while out >= 0:
            rest = 0
            place = target + out
            while rest < nrest:
                line_0 = line_1 = line_2 = line_3 = repeat_line(0.0)
                for summand in range(uint64(first_summand), uint64(end_summand)):
                    matrix = summands[summand, 0] + out
                    source = summands[summand, 1] + rest
                    for _ in range(nsum):
                        factors = load_line(work, (matrix,))
                        line_0 = line_0 + factors * load(work, (source,))
                        line_1 = line_1 + factors * load(work, (source + LANES,))
                        line_2 = line_2 + factors * load(work, (source + 2 * LANES,))
                        line_3 = line_3 + factors * load(work, (source + 3 * LANES,))
                        matrix += nout
                        source += nrest

                store(work, (place,), line_0)
                store(work, (place + nout,), line_1)
                store(work, (place + 2 * nout,), line_2)
                if tile == 4:  # otherwise the compiler drops all work on this line
                    store(work, (place + 3 * nout,), line_3)
                rest += span
                place += tile * nout
            out -= span

    return contract


_contract_3 = _contraction(3)
_contract_4 = _contraction(4)


@kernel(inline=True, reorder=False)
def _renew_table(
    work: Array, place: int, nrows: int, pool: Array, starts: Indices, first: int, count: int
) -> bool:
    """Copy one table of each of ``count`` elements from the ``first`` on to a ``place`` in the work array.

    That of element e begins at ``pool[starts[e]]``. A lane that has it already, from the group before, is
    left alone. The result is False if all lanes were.
    """
    differs = 1
    if first and count == LANES:
        differs = 0
        for lane in range(LANES):
            differs |= starts[uint64(first + lane)] ^ starts[uint64(first + lane - LANES)]

    if differs:
        for lane in range(count):
            start = starts[uint64(first + lane)]
            if not first or start != starts[uint64(first + lane - LANES)]:
                for row in range(nrows):
                    work[uint64(place + lane + row * LANES)] = pool[uint64(start + row)]
    return differs != 0


@kernel(inline=True, reorder=False)
def _gather(work: Array, place: int, values: Array, rows: Indices, first: int, count: int) -> None:
    """``work[place : place + count] = values[rows[first : first + count]]``."""
    prefetch(rows, (first + _READ_AHEAD * LANES,))
    if count == LANES:  # a loop of fixed length is unrolled
        for lane in range(LANES):
            work[uint64(place + lane)] = values[uint64(rows[uint64(first + lane)])]
    else:
        for lane in range(count):
            work[uint64(place + lane)] = values[uint64(rows[uint64(first + lane)])]


_SIGNATURE = (
    reads(3, layout="A"),  # data
    reads(2, layout="A"),  # scale
    reads(2, int64),  # rows
    reads(1),  # pool
    reads(2, int64),  # starts
    UniTuple(reads(2, int64), 6),  # program
    UniTuple(int64, 4),  # sizes
    float64[::1],  # out
)


@kernel(_SIGNATURE, reorder=False)
def sum_factorize(
    data: Array,
    scale: Array,
    rows: Indices,
    pool: Array,
    starts: Indices,
    program: Lists,
    sizes: tuple[int, int, int, int],
    out: Array,
) -> None:
    """Run a program on each element. Entry k of input tensor i on element e is one of two things:

    - ``data[i, 0, rows[k, e]]``, the coefficient of a B-spline, if there are any ``rows``;
    - ``data[i, k, e] * scale[k, e]`` otherwise, an integrand at a point. Points and elements broadcast.

    Table t of element e begins at ``pool[starts[t, e]]``. ``sizes`` has the length of the work array, the
    number of entries of an input tensor, and two strides: the result with the position m, of the element in
    lane l of group g, goes to ``out[m · result_stride + g · group_stride + l]``.
    """
    tables, products, inputs, steps, summands, outputs = program
    work_size, input_size, result_stride, group_stride = sizes
    nelements = starts.shape[1]

    work = aligned_zeros(work_size)
    spare = aligned_zeros(LANES)
    group_scale = aligned_zeros(input_size * LANES)
    store(work, (0,), repeat(1.0))

    for first in range(0, nelements, LANES):
        count = min(LANES, nelements - first)

        # 1. The tables and their products. On a uniform mesh, most groups find them there already.
        for table in range(len(tables)):
            place = tables[table, 0]
            nrows = tables[table, 1]
            if _renew_table(work, place, nrows, pool, starts[table], first, count):
                first_product = uint64(tables[table, 2])
                end_product = uint64(tables[table, 3])
                for product in range(first_product, end_product):
                    left = load(work, (products[product, 1],))
                    right = load(work, (products[product, 2],))
                    store(work, (products[product, 0],), left * right)

        # 2. The input tensors.
        if len(rows):
            for tensor in range(len(inputs)):
                for bspline in range(input_size):
                    place = inputs[tensor, 0] + bspline * LANES
                    coefficients = data[uint64(inputs[tensor, 1]), 0]
                    _gather(work, place, coefficients, rows[bspline], first, count)
        else:
            for point in range(input_size):
                scale_point = point if len(scale) > 1 else 0
                store(group_scale, (point * LANES,), fetch(scale, (scale_point,), first, count, spare))
            for tensor in range(len(inputs)):
                place = inputs[tensor, 0]
                data_row = uint64(inputs[tensor, 1])
                for point in range(input_size):
                    data_point = point if data.shape[1] > 1 else 0
                    value = fetch(data, (data_row, data_point), first, count, spare)
                    store(work, (place + point * LANES,), load(group_scale, (point * LANES,)) * value)

        # 3. The contractions.
        for s in range(len(steps)):
            step = (steps[s, 0], steps[s, 1], steps[s, 2], steps[s, 3], steps[s, 4], steps[s, 5])
            tile = steps[s, 6]
            if tile == 3:
                _contract_3(work, step, summands)
            else:
                _contract_4(work, step, summands)

        # 4. The results. The last group may not write beyond its elements.
        for output in range(len(outputs)):
            position = outputs[output, 0] * result_stride + first // LANES * group_stride
            if count == LANES:
                prefetch(out, (position + _WRITE_AHEAD * group_stride,))
                store(out, (position,), load(work, (outputs[output, 1],)))
            else:
                for lane in range(count):
                    out[uint64(position + lane)] = work[uint64(outputs[output, 1] + lane)]
