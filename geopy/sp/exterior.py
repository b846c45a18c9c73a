"""The matrices of grad, curl and div between the spaces of a de Rham complex."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, Protocol, runtime_checkable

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
from geopy.tensors import CYCLIC

_ROUND_OFF = 1e-8  # of the largest entry
_SAME_KNOT = 1e-13


class _Term(NamedTuple):
    """Adds sign · ∂û_source/∂ξ_direction to the component ``target`` of the derivative."""

    target: int
    source: int
    direction: int
    sign: int = 1


@runtime_checkable
class _TensorProducts(Protocol):
    """A space whose parametric components are tensor-product splines on each patch."""

    @property
    def component_levels(self) -> Sequence[BSplineLevel]: ...


_GRAD = [_Term(k, 0, k) for k in range(3)]
_DIV = [_Term(0, k, k) for k in range(3)]
_CURL = [term for i, (j, k) in enumerate(CYCLIC) for term in (_Term(i, k, j), _Term(i, j, k, sign=-1))]
_CURL_OF_SCALAR = [_Term(0, 0, 1), _Term(1, 0, 0, sign=-1)]
_SCALAR_CURL = [_Term(0, 1, 0), _Term(0, 0, 1, sign=-1)]

# By the number of parameters, and the push-forwards of the two spaces.
_TERMS: dict[tuple[int, type[Values], type[Values]], list[_Term]] = {
    (1, Values, IntegralPreserving): _GRAD[:1],
    (2, Values, CurlPreserving): _GRAD[:2],
    (2, Values, DivPreserving): _CURL_OF_SCALAR,
    (2, CurlPreserving, IntegralPreserving): _SCALAR_CURL,
    (2, DivPreserving, IntegralPreserving): _DIV[:2],
    (3, Values, CurlPreserving): _GRAD,
    (3, CurlPreserving, DivPreserving): _CURL,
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
    sources = _components(space1)
    targets = _components(space2)
    terms = _TERMS.get((space1.msh.ndim, space1.push_forward, space2.push_forward))
    if terms is None or not same_geometry(space1.msh.geometry, space2.msh.geometry):
        raise InputError(f"{space2!r} does not follow {space1!r} in a de Rham complex")

    blocks: list[list[Matrix | None]] = [[None] * len(sources) for _ in targets]
    for term in terms:
        by_patch = zip(sources[term.source].bases, targets[term.target].bases)
        partials = [_partial(ours, theirs, term.direction) for ours, theirs in by_patch]
        blocks[term.target][term.source] = term.sign * sparse.block_diag(partials, format="csr")
    first = space1.extraction.matrix.to_scipy(space1.ndof)
    second = space2.extraction.matrix.to_scipy(space2.ndof)
    on_patches = sparse.block_array(blocks, format="csr") @ first

    # Any one of the B-splines that are glued into a function tells its coefficient.
    _, representatives = np.unique(second.indices, return_index=True)
    signs = sparse.diags_array(second.data[representatives])
    derivative = sparse.csr_array(signs @ on_patches[representatives])
    if abs(second @ derivative - on_patches).max() > _ROUND_OFF * abs(on_patches).max():
        raise InputError(f"the derivatives of {space1!r} are not in {space2!r}: they jump at interfaces")
    return derivative


def _components(space: Space) -> Sequence[BSplineLevel]:
    if not isinstance(space, _TensorProducts):
        raise InputError(f"{space!r} is not part of a de Rham complex on a Cartesian mesh")
    return space.component_levels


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
    p = basis.degree
    j = np.arange(0 if basis.periodic else 1, basis.ndof)
    identity = sparse.eye_array(basis.ndof, format="csr")
    return sparse.diags_array(p / (basis.knot(j + p) - basis.knot(j))) @ (identity[j] - identity[j - 1])


def _same(a: SplineBasis, b: SplineBasis) -> bool:
    alike = (a.degree, a.periodic, len(a.knots)) == (b.degree, b.periodic, len(b.knots))
    return alike and np.allclose(a.knots, b.knots, rtol=0, atol=_SAME_KNOT)
