"""Spaces that consist of one whole level."""

from copy import copy

from geopy._base.arrays import Indices, Matrix
from geopy._base.lazy import lazy
from geopy._base.sparse_rows import find
from geopy.errors import InputError
from geopy.msh.cartesian import CartesianMesh
from geopy.sp.extraction import Extraction
from geopy.sp.level import Level
from geopy.sp.space import Space


class UniformSpace(Space):
    """All functions of one :class:`Level`, in the order of their ids. A hierarchy can be built on it."""

    msh: CartesianMesh

    def __init__(self, level: Level) -> None:
        self.level, self.msh, self.continuity = level, level.msh, level.continuity
        self.periodic = tuple(k for k, basis in enumerate(level.bsplines.bases[0]) if basis.periodic)
        self.ndof = len(self.functions)

    @lazy
    def _whole_level(self) -> tuple[Indices, Extraction]:
        return self.level.extraction(self.msh.all_elements())

    @property
    def functions(self) -> Indices:
        return self._whole_level[0]

    @property
    def extraction(self) -> Extraction:
        return self._whole_level[1]

    def dependent_dofs(self) -> list[Indices]:
        return [find(self.functions, group)[0] for group in self.level.vertex_functions()]

    def _on_level(self, level: Level) -> "UniformSpace":
        """A space of the same kind on another level."""
        space = copy(self)
        space.__dict__ = {}
        UniformSpace.__init__(space, level)
        space.push_forward = self.push_forward
        return space


def sp_refine(space: UniformSpace) -> tuple[UniformSpace, Matrix]:
    """Halve every element by knot insertion: the finer space, and the matrix that carries coefficients to it.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> fine, prolongation = sp_refine(space)
    >>> prolongation @ [0.0, 1.0]
    array([0. , 0.5, 1. ])
    """
    if not isinstance(space, UniformSpace):
        raise InputError(f"sp_refine needs a scalar space on a Cartesian mesh, not {space!r}")
    fine = space._on_level(space.level.finer)
    rows = space.level.two_scale(fine.functions)
    return fine, rows._replace(columns=find(space.functions, rows.columns)[0]).to_scipy(space.ndof)
