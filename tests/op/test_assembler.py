"""The assembler's short cuts, against sums over points that take none."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geopy as gp
from geopy.msh import regions
from geopy_hierarchical import HierarchicalSpace


def values_at_points(space, msh):
    """Every basis function at every quadrature point, one field at a time, and the weights."""
    (q,) = msh.quadrature()
    xi = q.xi.reshape(msh.ndim, -1)
    values = [gp.Field(space, unit).at_parameters(*xi) for unit in np.eye(space.ndof)]
    return np.array(values), q.dx.ravel()


@settings(max_examples=12)
@given(st.integers(1, 2), st.integers(1, 5), st.integers(1, 5), st.integers(1, 6), st.integers(0, 99))
def test_mixed_mass_matrices_for_any_degrees_and_points(ndim, p, other_p, nquad, seed):
    rng, geometry = np.random.default_rng(seed), [gp.geo.interval(), gp.geo.ring()][ndim - 1]
    grid = gp.CartesianMesh(geometry, 2, nquad=nquad, breaks=rng.integers(1, 9, (ndim, 1)) / 9)
    refined = [rng.choice(grid.nel, 3, replace=False)]
    spu, spv = (HierarchicalSpace(gp.BSplineSpace(grid, degree), refined) for degree in (p, other_p))
    (u, dx), (v, _) = values_at_points(spu, spu.msh), values_at_points(spv, spu.msh)
    np.testing.assert_allclose(gp.op_u_v(spu, spv, spu.msh).toarray(), v * dx @ u.T, atol=1e-14)
    np.testing.assert_allclose(gp.op_f_v(spv, spu.msh, 1.0), v @ dx, atol=1e-14)


@pytest.mark.parametrize("width", [1e-3, 1e-9])
def test_elements_that_differ_a_little_do_not_share_their_splines(width):
    breaks = width * np.cumsum(1 + 1e-10 * np.arange(12))
    msh = gp.CartesianMesh(gp.geo.interval(), nquad=2, breaks=[breaks])
    space = gp.BSplineSpace(msh, degree=1)
    stiffness = gp.op_gradu_gradv(space, space, msh).diagonal(1)
    np.testing.assert_allclose(stiffness, -1 / np.diff(msh.breaks[0][0]), rtol=1e-12)


@gp.bilinear_form
def op_of_sizes(u, v, q):
    return (q.element_size + q.element_sum(q.normal_size) * q.x[0]) * u.dn * v.value


@pytest.mark.parametrize("shape", ["ring", "thick_ring"])
def test_a_boundary_in_one_batch_gives_the_same_as_in_several(shape, monkeypatch):
    def assemble():
        msh = gp.CartesianMesh(getattr(gp.geo, shape)(), 2, nquad=[3, 4, 2][: 2 + (shape != "ring")])
        space = gp.BSplineSpace(msh, 2)
        return op_of_sizes(space, space, msh, sides=space.sides).toarray(), len(msh.quadrature(space.sides))

    together, one = assemble()
    monkeypatch.setattr(regions, "_FEW_POINTS", 0)
    apart, several = assemble()
    assert one == 1 < several
    np.testing.assert_allclose(together, apart, atol=1e-13 * np.abs(apart).max())


def test_matrices_of_one_sparsity_can_be_changed_apart():
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), 3, nquad=3), 2)
    first = gp.op_u_v(space, space, space.msh)
    expected = first.toarray()
    first.data[::2] = 0
    first.eliminate_zeros()
    np.testing.assert_array_equal(gp.op_u_v(space, space, space.msh).toarray(), expected)
