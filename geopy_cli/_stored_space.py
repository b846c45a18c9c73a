"""The space of a saved state, or the coarsest one of its hierarchy, as the header describes it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from geopy import BSplineSpace, CartesianMesh, InputError, NurbsSpace, QuadratureRule, Space
from geopy.extend import BSplineLevel, RationalValues, Refinement, SplineBasis, UniformSpace
from geopy.geo import Geometry
from geopy_cli._stored_geometry import Json
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import C0Space, C1Space

_OURS = (BSplineSpace, NurbsSpace, C0Space, C1Space)
OF_HIERARCHY = ("truncated", "admissibility", "grading", "simplified")  # its attributes, and its arguments


def coarsest_of(space: Space) -> Space:
    return space.coarsest if isinstance(space, HierarchicalSpace) else space


def described_space(space: Space) -> Json:
    """In the types of JSON, so that it equals what is read back. Of a user's own space little is known."""
    if not isinstance(space, UniformSpace) or type(space) not in _OURS:
        return {"own": type(space).__name__, "degree": space.degree, "nel": space.msh.nel, "ndof": space.ndof}
    bsplines = space.level.bsplines
    return {
        "kind": type(space).__name__,
        "rational": space.push_forward is RationalValues,
        "degree": [int(p) for p in bsplines.degree],
        "regularity": [int(p - repeats) for p, repeats in zip(bsplines.degree, bsplines.multiplicity)],
        "periodic": list(space.periodic),
        "breaks": [[ends.tolist() for ends in patch] for patch in space.msh.breaks],
        "multiplicities": [[basis.multiplicities.tolist() for basis in patch] for patch in bsplines.bases],
        "quadrature": [[rule.nodes.tolist(), rule.weights.tolist()] for rule in space.msh.rules],
    }


def rebuilt_space(stored: Json, geometry: Geometry) -> UniformSpace:
    if "own" in stored:
        raise InputError(
            f"its space is a {stored['own']}, which only the script of the run can build: "
            "there, run_model with resume=True returns the last state"
        )

    # Whoever built the space first has been told of the patches that it leaves apart.
    unjoined = {"periodic": stored["periodic"], "discontinuous": True}
    constructors: dict[str, Callable[..., UniformSpace]] = {
        "BSplineSpace": partial(BSplineSpace, **unjoined),
        "NurbsSpace": partial(NurbsSpace, **unjoined),
        "C0Space": partial(C0Space, nurbs=stored["rational"]),
        "C1Space": C1Space,
    }
    space = constructors[stored["kind"]](_mesh(stored, geometry), stored["degree"], stored["regularity"])
    return space if described_space(space) == stored else space.rebuilt(_StoredKnots(stored))


def _mesh(stored: Json, geometry: Geometry) -> CartesianMesh:
    """Only a refinement can give each patch breaks of its own."""
    rules = [QuadratureRule(nodes, weights) for nodes, weights in stored["quadrature"]]
    uncut = BSplineSpace(CartesianMesh(geometry, nquad=rules), degree=1, discontinuous=True)
    cuts = [list(map(np.setdiff1d, ours, own)) for ours, own in zip(stored["breaks"], uncut.msh.breaks)]
    return Refinement(knots=cuts).bsplines(uncut.level.bsplines).msh


class _StoredKnots(Refinement):
    """Repeats the knots as a file says, where a refinement or an earlier release has left them otherwise."""

    def __init__(self, stored: Json) -> None:
        super().__init__(nsub=1)
        self._multiplicities = stored["multiplicities"]

    def bsplines(self, level: BSplineLevel) -> BSplineLevel:
        def repeated(basis: SplineBasis, multiplicities: list[int]) -> SplineBasis:
            return SplineBasis(basis.degree, basis.breaks, np.array(multiplicities), basis.periodic)

        bases = [list(map(repeated, *of_patch)) for of_patch in zip(level.bases, self._multiplicities)]
        return BSplineLevel(level.msh, bases, level.multiplicity)
