"""Spaces that consist of one whole level."""

from geopy._base.arrays import Indices, Matrix
from geopy._base.sparse_rows import find
from geopy.errors import InputError
from geopy.msh.cartesian import CartesianMesh
from geopy.sp.extraction import Extraction
from geopy.sp.level import BSplineLevel, Level
from geopy.sp.space import Space


class UniformSpace(Space):
    """All functions of one :class:`Level`, in the order of their ids. A hierarchy can be built on it.

    Attributes
    ----------
    level
        The level.
    functions
        The id (ndof,) of each function in the level, ascending.

    >>> import geopy as gp
    >>> UniformSpace(gp.extend.bspline_level(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), 2, 1))
    <UniformSpace of degree 2: 16 functions on 4 elements>
    """

    msh: CartesianMesh

    def __init__(self, level: Level) -> None:
        if not isinstance(level, Level):
            raise InputError(f"a UniformSpace is made of a Level, not of {level!r}")
        if not isinstance(level.bsplines, BSplineLevel):
            raise InputError(f"the bsplines of a level come from bspline_level, unlike {level.bsplines!r}")
        self.level = level
        self.msh = level.msh
        self.continuity = level.continuity
        self.periodic = level.bsplines.periodic
        self.functions, self._of_all_elements = level.extraction(self.msh.all_elements())
        self.ndof = len(self.functions)

    @property
    def extraction(self) -> Extraction:
        return self._of_all_elements

    def dependent_dofs(self) -> list[Indices]:
        return [find(self.functions, group)[0] for group in self.level.vertex_functions()]

    @property
    def component_levels(self) -> list[BSplineLevel]:
        """The B-splines of the one component."""
        return [self.level.bsplines]

    def _on_level(self, level: Level) -> "UniformSpace":
        """A space of the same class on another level."""
        space = object.__new__(type(self))  # the constructors of subclasses take degrees, not a level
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
        raise InputError(
            f"sp_refine needs a scalar space on a Cartesian mesh, not {space!r}. "
            "A space of your own must be the UniformSpace of a Level"
        )
    fine = space._on_level(space.level.finer)
    rows = space.level.two_scale(fine.functions)
    columns, _ = find(space.functions, rows.columns)
    return fine, rows._replace(columns=columns).to_scipy(space.ndof)
