"""What users build on geopy.extend, beyond the manual's page: mistakes, and code written for version 1.0."""

import numpy as np
import pytest

import geopy as gp
import geopy_multipatch as mp
from geopy import extend
from geopy_hierarchical import HierarchicalSpace

MSH = gp.CartesianMesh(gp.geo.ring(), nsub=2, nquad=3)


class Broken(gp.Space):
    """The bilinear polynomials of each element, with one change to their extraction."""

    msh = MSH
    ndof = 16
    continuity = -1

    def __init__(self, change):
        self.change = change

    @property
    def extraction(self):
        return self.change(extend.Extraction.from_bernstein(MSH, 1, np.eye(16)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (tuple, "must be an Extraction"),
        (lambda e: e._replace(matrix=np.eye(16)), "whose matrix is SparseRows"),
        (lambda e: e._replace(knots=(e.knots[0][:1],)), "needs 2 arrays of knots"),
        (lambda e: e._replace(rows=e.rows[:, :3]), r"rows need the shape \(4, 4\)"),
        (lambda e: e._replace(rows=e.rows + 1), "integers from 0 to 15"),
        (lambda e: e._replace(matrix=extend.SparseRows.picking(np.arange(16) + 1)), "ndof − 1 = 15"),
        (lambda e: extend.Extraction.from_bernstein(MSH, 2, np.eye(16)), "9 rows for each of the 4 elements"),
        (lambda e: lambda: e, "it is a method"),
        (lambda e: e._replace(knots=((e.knots[0][0] / 2, e.knots[0][1]),)), "must enclose it"),
        (lambda e: e._replace(knots=e.knots * 2, rows=np.hstack([e.rows] * 2)), "1 component"),
        (lambda e: e._replace(matrix=e.matrix._replace(starts=np.r_[0, 99, 2:17])), "must ascend"),
        (lambda e: extend.Extraction.from_bernstein(MSH, 1, np.full((16, 16), np.nan)), "holds a NaN"),
    ],
)
def test_a_wrong_extraction_is_named_before_a_kernel_reads_it(change, message):
    space = Broken(change)
    with pytest.raises(gp.InputError, match=message):
        gp.op_u_v(space, space, MSH)
    with pytest.raises(gp.InputError, match=message):
        gp.Field(space, np.ones(16)).integral()


def test_round_off_in_bernstein_coefficients_is_no_trace_on_the_boundary():
    exact = gp.BSplineSpace(MSH, degree=1)
    _, rows, matrix = exact.extraction
    scales = np.logspace(0, -16, exact.ndof)  # small functions are no round-off
    coefficients = (matrix.to_scipy(exact.ndof).toarray()[rows.ravel()] + 1e-16) * scales
    space = Broken(lambda _: extend.Extraction.from_bernstein(MSH, 1, coefficients))
    space.ndof = exact.ndof
    np.testing.assert_array_equal(gp.dirichlet(space, MSH, 0.0, [1]).dofs, exact.boundary_dofs(1))
    np.testing.assert_allclose(gp.op_f_v(space, MSH, 1.0), gp.op_f_v(exact, MSH, 1.0) * scales)


def test_bernstein_polynomials_may_have_a_degree_for_each_direction():
    space = Broken(lambda _: extend.Extraction.from_bernstein(MSH, (3, 0), np.eye(16)))
    same = gp.BSplineSpace(MSH, degree=(3, 0), regularity=-1)
    np.testing.assert_allclose(gp.op_f_v(space, MSH, 1.0), gp.op_f_v(same, MSH, 1.0))


def test_a_space_written_for_version_1_0_still_works():
    from geopy._lazy import lazy
    from geopy._sparse_rows import SparseRows
    from geopy.problems.sides import require_space
    from geopy.sp.extraction import Extraction

    class Constants(gp.Space):
        msh = MSH
        ndof = MSH.nel
        continuity = -1

        @lazy
        def _extraction(self):
            numbers = np.arange(MSH.nel)
            no_knots = np.zeros((0, MSH.nel))
            return Extraction(((no_knots, no_knots),), numbers[:, None], SparseRows.picking(numbers))

    require_space(None, Constants(), continuity=-1)
    np.testing.assert_allclose(gp.op_f_v(Constants(), MSH, 1.0), MSH.measures)


def test_a_subclass_with_its_own_constructor_can_be_refined():
    class Quadratics(HierarchicalSpace):
        def __init__(self, msh):
            super().__init__(gp.BSplineSpace(msh, degree=2))

    refined = Quadratics(MSH).refine([0])
    assert type(refined) is Quadratics
    assert refined.ndof_per_level == [15, 4]


class Scaled(extend.Level):
    """B-spline i times 1 + i % 3, with the id 3i."""

    def __init__(self, bsplines):
        self.bsplines = bsplines

    @extend.lazy
    def finer(self):
        return type(self)(self.bsplines.finer)

    def combine(self, bsplines):
        return extend.SparseRows.picking(3 * bsplines, 1.0 + bsplines % 3)

    def duals(self, functions):
        bsplines = functions // 3
        return extend.SparseRows.picking(bsplines, 1 / (1.0 + bsplines % 3))

    def support(self, functions):
        return self.bsplines.support(functions // 3)


def scaled_level(**changes):
    return type("Mine", (Scaled,), changes)(extend.bspline_level(MSH, 2, 1))


def test_right_levels_pass_the_check():
    patches = gp.CartesianMesh(mp.shapes.l_shape(), nsub=4, nquad=5)
    extend.check_level(scaled_level())
    extend.check_level(gp.BSplineSpace(MSH, degree=2, periodic=[1]).level)
    extend.check_level(mp.C0Space(patches, degree=2).level)
    extend.check_level(mp.C1Space(patches, degree=4).level)


def without_first_bspline(self, bsplines):
    return Scaled.combine(self, bsplines).keeping((bsplines > 0) | (self.msh.level == 0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duals": lambda self, ids: extend.SparseRows.picking(ids // 3)}, "Mine.duals does not give back"),
        ({"duals": lambda self, ids: extend.SparseRows.picking(ids)}, "Mine.duals must have the ids"),
        ({"support": lambda self, ids: self.bsplines.support(ids % 4)}, "Mine.support must list"),
        ({"finer": lambda self: self}, "Mine.finer must be a property"),
        ({"finer": property(lambda self: self)}, "Mine.finer must be made of"),
        ({"combine": without_first_bspline}, "Mine.finer does not contain"),
    ],
)
def test_the_check_names_the_wrong_member_of_a_level(changes, message):
    with pytest.raises(gp.InputError, match=message):
        extend.check_level(scaled_level(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"combine": lambda self, ids: Scaled.combine(self, ids[ids > 3])}, "one row for each"),
        ({"combine": lambda self, ids: ids}, "must return SparseRows"),
        ({"duals": lambda self, ids: Scaled.duals(self, ids[1:])}, "one row for each"),
        ({"duals": lambda self, ids: extend.SparseRows.picking(ids)}, "ids of these B-splines"),
        ({"support": lambda self, ids: self.bsplines.support(ids)}, "ids of these B-splines"),
    ],
)
def test_a_wrong_level_is_named_before_a_kernel_reads_it(changes, message):
    with pytest.raises(gp.InputError, match=message):
        space = HierarchicalSpace(extend.UniformSpace(scaled_level(**changes))).refine([0])
        gp.op_f_v(space, space.msh, 1.0)


def test_a_map_that_forgets_the_tensor_product_is_named():
    class Identity(gp.geo.Patch):
        ndim = rdim = 2
        breaks = (np.array([0.0, 1.0]),) * 2

        def continuity(self, direction):
            return np.zeros(0)

        def derivatives(self, xi, inside, order):
            return [np.array(xi), np.multiply.outer(np.eye(2), np.ones_like(xi[0]))][: order + 1]

    with pytest.raises(gp.InputError, match="Identity have 3 points in a cell, not 9"):
        gp.CartesianMesh(Identity(), nquad=3).measures.sum()


def test_a_quadrature_without_blocks_is_refused_and_not_empty():
    with pytest.raises(gp.InputError, match="blocks must be"):
        MSH.quadrature(blocks=0)
