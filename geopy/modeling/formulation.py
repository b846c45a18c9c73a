"""The two forms of a Cahn-Hilliard equation: where the fourth-order one is right, and what a user is told."""

from collections.abc import Callable

from geopy._base.notices import announce, warn
from geopy.assembly.forms import operator_of
from geopy.errors import InputError
from geopy.geo.irregularities import irregularity
from geopy.op.basic import op_laplaceu_laplacev
from geopy.op.cahn_hilliard import Mixture, nitsche
from geopy.solvers.operators import Linear
from geopy.solvers.sums import weighted_sum
from geopy.sp.space import Space

PRIMAL = "primal"
MIXED = "mixed"


def flaw_of(space: Space) -> str | None:
    """What makes the fourth-order form wrong on a space, whatever the mobility."""
    if place := irregularity(space.msh.geometry, space.periodic):
        return f"the domain has {place}"
    return f"the space is only C{space.continuity}" if space.continuity < 1 else None


def require_c1(space: Space, tie: str | None = None) -> None:
    """Refuse a space that has no fourth-order form. ``tie`` says why the model has no other, if so."""
    if space.continuity < 1 or space.shape:
        flaw = "not scalar" if space.shape else f"only C{space.continuity}"
        cure = tie or 'formulation="mixed" needs no more than C0'
        raise InputError(
            "the fourth-order form of the Cahn-Hilliard equation needs a scalar C1 space: a degree of at "
            "least 2, a regularity of at least 1, and no C0 knot in the geometry. "
            f"This space is {flaw}; {cure}"
        )


def explain(
    formulation: str,
    space: Space,
    obstacle: Callable[[], str | None],
    was_chosen: bool,
    tie: str | None = None,
) -> None:
    """Say why the mixed form was chosen, or warn that the primal one is wrong here."""
    if formulation == MIXED:
        if was_chosen:
            announce(f"Cahn-Hilliard takes the mixed form, because {obstacle()}")
    elif space.continuity >= 1 and (reason := obstacle()):
        cure = tie or 'start a run with formulation="mixed"'
        gives = "gives" if flaw_of(space) else "may give"
        warn(f"the fourth-order form of Cahn-Hilliard {gives} wrong results, because {reason}; {cure}")


def bending(space: Space, mixture: Mixture, mobility: float) -> Linear:
    """M (K_Δ − K_∂ − K_∂ᵀ + M_N): the fourth-order term with its walls, for a constant mobility M."""
    bulk = operator_of(op_laplaceu_laplacev, space, mobility * mixture.lambda_)
    walls = operator_of(nitsche, space, mixture, space.degree, mobility, sides=space.sides)
    return weighted_sum(bulk, walls)
