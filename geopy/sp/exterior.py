"""The matrices of grad, curl and div between the spaces of a de Rham complex."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import sparse

from geopy._base.arrays import Matrix
from geopy.errors import InputError
from geopy.msh.overlap import same_geometry
from geopy.sp.level import BSplineLevel
from geopy.sp.piola import CurlPreserving, DivPreserving, IntegralPreserving
from geopy.sp.space import Space
from geopy.sp.spline_basis import SplineBasis
from geopy.sp.values import Values

# Each term (i, j, k, sign) adds sign · ∂û_j/∂ξ_k to component i. The key is (ndim, from, to).
_GRAD, _DIV = [(k, 0, k, 1) for k in range(3)], [(0, k, k, 1) for k in range(3)]
_TERMS: dict[tuple[int, type, type], list[tuple[int, int, int, int]]] = {
    (1, Values, IntegralPreserving): _GRAD[:1],
    (2, Values, CurlPreserving): _GRAD[:2],
    (2, Values, DivPreserving): [(0, 0, 1, 1), (1, 0, 0, -1)],
    (2, CurlPreserving, IntegralPreserving): [(0, 1, 0, 1), (0, 0, 1, -1)],
    (2, DivPreserving, IntegralPreserving): _DIV[:2],
    (3, Values, CurlPreserving): _GRAD,
    (3, CurlPreserving, DivPreserving): [(i, (i - s) % 3, (i + s) % 3, s) for i in range(3) for s in (1, -1)],
    (3, DivPreserving, IntegralPreserving): _DIV,
}


def sp_exterior_derivative(space1: Space, space2: Space) -> Matrix:
    """The matrix (space2.ndof, space1.ndof) that takes the coefficients of u to those of its derivative.

    The two spaces are neighbours in a de Rham complex, built with the same arguments. In 3D, that is
    B-splines –grad→ H(curl) –curl→ H(div) –div→ L². In 2D it is B-splines –grad→ H(curl) –curl→ L², or
    B-splines –(∂/∂y, −∂/∂x)→ H(div) –div→ L². No integral is taken: the result is exact.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2)
    >>> sp_exterior_derivative(gp.BSplineSpace(msh, degree=1), gp.L2Space(msh, degree=1)).toarray()
    array([[-2.,  2.,  0.],
           [ 0., -2.,  2.]])
    """
    sources, targets = _components(space1), _components(space2)
    terms = _TERMS.get((space1.msh.ndim, space1.push_forward, space2.push_forward))
    if terms is None or not same_geometry(space1.msh.geometry, space2.msh.geometry):
        raise InputError(f"{space2!r} does not follow {space1!r} in a de Rham complex")
    blocks: list[list[Matrix | None]] = [[None] * len(sources) for _ in targets]
    for i, j, k, sign in terms:
        patches = [_partial(ours, theirs, k) for ours, theirs in zip(sources[j].bases, targets[i].bases)]
        blocks[i][j] = sign * sparse.block_diag(patches, format="csr")
    first, second = (space.extraction.matrix.to_scipy(space.ndof) for space in (space1, space2))
    on_patches = sparse.block_array(blocks, format="csr") @ first
    # Any one of the B-splines that are glued into a function tells its coefficient.
    _, representatives = np.unique(second.indices, return_index=True)
    signs = sparse.diags_array(second.data[representatives])
    derivative = sparse.csr_array(signs @ on_patches[representatives])
    if abs(second @ derivative - on_patches).max() > 1e-8 * abs(on_patches).max():
        raise InputError(f"the derivatives of {space1!r} are not in {space2!r}: they jump at interfaces")
    return derivative


def _components(space: Space) -> Sequence[BSplineLevel]:
    if hasattr(space, "component_levels"):
        return space.component_levels
    if hasattr(space, "level"):
        return [space.level.bsplines]
    raise InputError(f"{space!r} is not part of a de Rham complex on a Cartesian mesh")


def _partial(sources: Sequence[SplineBasis], targets: Sequence[SplineBasis], direction: int) -> Matrix:
    """∂/∂ξ along one direction, on one patch."""
    factors = []
    for k, (source, target) in enumerate(zip(sources, targets)):
        if source.continuity < 0 and k == direction:
            raise InputError("the first space is not continuous, so its derivatives are no splines")
        if not _same(source.derivative() if k == direction else source, target):
            raise InputError("the two spaces need the same mesh, degree, regularity and periodic directions")
        factors.append(_differences(source) if k == direction else sparse.eye_array(source.ndof))
    return reduce(lambda slow, fast: sparse.kron(slow, fast, format="csr"), factors[::-1])


def _differences(basis: SplineBasis) -> Matrix:
    """The derivative of Σ c_j B_j has the coefficients p (c_j − c_{j−1}) / (t_{j+p} − t_j)."""
    j, p = np.arange(0 if basis.periodic else 1, basis.ndof), basis.degree
    identity = sparse.eye_array(basis.ndof, format="csr")
    return sparse.diags_array(p / (basis.knot(j + p) - basis.knot(j))) @ (identity[j] - identity[j - 1])


def _same(a: SplineBasis, b: SplineBasis) -> bool:
    alike = (a.degree, a.periodic, len(a.knots)) == (b.degree, b.periodic, len(b.knots))
    return alike and np.allclose(a.knots, b.knots, rtol=0, atol=1e-13)
