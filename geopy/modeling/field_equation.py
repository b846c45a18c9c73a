"""The equation of one among several coupled fields, as a user gives it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

from geopy._base.checks import checked_choice, checked_positive
from geopy._base.conversion import checked_floats
from geopy.errors import InputError
from geopy.formula.definitions import as_text
from geopy.msh.coefficients import Coefficient
from geopy.stepping.unknown import Wells

CAHN_HILLIARD = "cahn-hilliard"
ALLEN_CAHN = "allen-cahn"
DIFFUSION = "diffusion"

SideData: TypeAlias = Mapping[int, Coefficient | str]


@dataclass(frozen=True)
class FieldEquation:
    """How one field u of :class:`CoupledFields` changes. Its chemical potential is μ = ∂F/∂u − λ Δu.

    Parameters
    ----------
    equation
        ``"cahn-hilliard"`` is u̇ = ∇·(M ∇μ) + S, ``"allen-cahn"`` is u̇ = −M μ + S, and ``"diffusion"`` is
        u̇ = ∇·(M ∇u) + S.
    lambda_
        λ, a number or a constant formula. Diffusion has none.
    mobility, source
        M and S: numbers, or formulas in the fields, x, y, z and t. Where the fields make M negative, it
        counts as zero. The M of Allen-Cahn must not jump.
    dirichlet, flux
        For some sides, the value of u, or what enters per area and time: n·M ∇μ, λ M ∂ₙu or M ∂ₙu. Each is a
        number, a formula in x, y, z and t, or a function. Other sides have no flux, and Cahn-Hilliard has
        ∂ₙu = 0 on all.
    wells
        The values of u in its two phases, between which an adaptive mesh is fine. By default they are
        searched for in the potential.

    >>> FieldEquation("diffusion", source="-n", dirichlet={1: "sin(t)"}).mobility
    1.0
    """

    equation: str
    lambda_: float | str | None = None
    _: KW_ONLY
    mobility: float | str = 1.0
    source: float | str = 0.0
    dirichlet: SideData = field(default_factory=dict)
    flux: SideData = field(default_factory=dict)
    wells: Wells = None

    def __post_init__(self) -> None:
        checked_choice("equation", self.equation, (CAHN_HILLIARD, ALLEN_CAHN, DIFFUSION))
        if self.equation == DIFFUSION:
            if self.lambda_ is not None:
                raise InputError("diffusion has no lambda: its coefficient is the mobility")
        elif self.lambda_ is None:
            raise InputError(f"the equation {self.equation} needs a lambda")
        elif not isinstance(self.lambda_, str):
            checked_positive("lambda", self.lambda_)
        as_text("the mobility", self.mobility)
        as_text("the source", self.source)
        for name in ("dirichlet", "flux"):
            data = getattr(self, name)
            if not isinstance(data, Mapping):
                raise InputError(f"{name} maps sides to values, as in {{3: 0.1}}, not {data!r}")
            object.__setattr__(self, name, dict(data))
        if self.wells is not None:
            wells = checked_floats("the wells", self.wells)
            object.__setattr__(self, "wells", tuple(wells.ravel().tolist()))
