"""Brittle fracture, with a phase field for the cracks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_choice, checked_positive
from geopy.assembly.forms import bilinear_form, functional
from geopy.assembly.residuals import residual_form
from geopy.errors import InputError
from geopy.modeling.fracture.body import FractureEquations
from geopy.modeling.fracture.cracks import checked_cracks
from geopy.modeling.fracture.material import Material
from geopy.modeling.fracture.splits import SPLITS
from geopy.modeling.fracture.staggered import LoadSteps, Staggering
from geopy.modeling.fracture.state import FractureState
from geopy.modeling.load_steps import load_factors
from geopy.modeling.prescribed import Prescribed
from geopy.modeling.sides import require_space
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.op.elasticity import hooke
from geopy.solvers.linear import LinearSolver
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.stepping.contracts import Adaptivity
from geopy.tensors import dot, inner


@dataclass(frozen=True, kw_only=True)
class Fracture:
    """A brittle body whose supports move step by step, in plane strain or in 3D.

    At each load, the displacement u and the damage d are a local minimum of

        ∫ g(d) ψ⁺(ε) + ψ⁻(ε) + G_c (d²/(2ℓ) + ℓ |∇d|²/2),   g(d) = (1 − k)(1 − d)² + k,

    among the d that lie between the damage of the step before and 1. A crack is a band in which d is near 1.

    Parameters
    ----------
    lambda_lame, mu_lame, toughness
        λ, μ, and the energy G_c per area of a crack. They may vary in space.
    length_scale
        ℓ. The elements along a crack should be no larger than ℓ/2.
    drchlt_sides, h
        There u = load · h, as for :class:`Nonlinear`: ``h={3: 0, 4: [None, 1]}`` clamps side 3, and lifts
        side 4 but lets it slide. The other sides are free.
    load_steps
        The number of equal steps in which the load rises from 0 to 1, or a list of loads. These may fall
        again, and change their sign.
    split
        Which part ψ⁺ of the elastic energy drives the damage, and is lost by it. With ``"spectral"`` it is
        λ ⟨tr ε⟩₊²/2 + μ Σ ⟨ε_i⟩₊², from the principal strains ε_i. With ``"volumetric-deviatoric"`` it is all
        but the energy of a loss of volume, and with ``"none"`` all.
    cracks
        Those that are there from the start, on which d = 1. Each is a list of points: the corners of a line
        in 2D, or of a convex polygon in 3D. It may reach out of the domain.
    residual_stiffness
        k, which keeps a piece in place that has broken off.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2), degree=1)
    >>> bar = Fracture(
    ...     lambda_lame=0, mu_lame=0.5, toughness=3, length_scale=1,
    ...     drchlt_sides=[1, 2], h={1: 0, 2: [1, 0]}, load_steps=[1, 0.5],
    ... )
    >>> for state in bar.steps(space):  # up to its strength, 9/16, and halfway back
    ...     print(f"{state.displacement:.1f} {state.force:.4f} {state.damage(0.5, 0.5):.2f}")
    1.0 0.5625 0.25
    0.5 0.2813 0.25
    """

    lambda_lame: Coefficient
    mu_lame: Coefficient
    toughness: Coefficient
    length_scale: float
    drchlt_sides: Sequence[int]
    h: Coefficient | Sequence[object] | dict[int, object]
    load_steps: int | Sequence[float]
    split: str = "spectral"
    cracks: Sequence[ArrayLike] = ()
    residual_stiffness: float = 1e-7

    def __post_init__(self) -> None:
        checked_positive("length_scale", self.length_scale)
        checked_choice("split", self.split, SPLITS)
        if checked_positive("residual_stiffness", self.residual_stiffness) >= 1:
            raise InputError("residual_stiffness is the share that a crack keeps, so it must be below 1")
        load_factors(self.load_steps)
        checked_cracks(self.cracks)

    def steps(
        self,
        space: Space,
        *,
        adaptivity: Adaptivity | None = None,
        tolerance: float = 1e-4,
        max_iterations: int = 5000,
        solver: LinearSolver | None = None,
    ) -> Iterator[FractureState]:
        """Yield the state at each load. A step that does not converge raises a ConvergenceError.

        Parameters
        ----------
        space
            A continuous scalar space, for d and for each component of u. With adaptivity, the coarsest.
        adaptivity
            Such as ``geopy_hierarchical.InterfaceTracking(levels=4, threshold=0.2)``. The finest level then
            covers the elements whose mean damage exceeds the threshold.
        tolerance, max_iterations
            A step solves for u and for d in turns, until d changes by less than the tolerance.
        solver
            For the linear systems. By default an ``AutoSolver`` for each field.
        """
        require_space(self, space, continuity=0)
        if space.msh.ndim != space.msh.rdim:
            raise InputError("Fracture needs a solid or a plane domain, not a surface or a curve in space")

        equations = FractureEquations(
            momentum=lambda d: _momentum.given(d, self),
            resistance=lambda space: _resistance(space, space, space.msh, self),
            drive=lambda space, u: _drive(space, space, space.msh, u, self),
            elastic_energy=lambda u, d: _elastic_energy(u.space.msh, u, d, self),
            supports=lambda vectors: Prescribed(vectors, self.drchlt_sides, self.h),
            material=self._material,
            cracks=checked_cracks(self.cracks),
        )
        settings = Staggering(tolerance, max_iterations, solver, adaptivity)
        return LoadSteps(equations, space, settings).follow(load_factors(self.load_steps))

    @property
    def _material(self) -> Material:
        return Material(self.lambda_lame, self.mu_lame, self.toughness, self.length_scale)

    def _stress(self, strain: Array, d: Array, q: Points) -> Array:
        """σ = g(d) σ⁺ + σ⁻."""
        lam, mu, _ = self._material.at(q)
        k = self.residual_stiffness
        g = (1 - k) * np.maximum(1 - d, 0) ** 2 + k  # on the way to a solution, a guess at d may exceed 1
        return hooke(strain, lam, mu) - (1 - g) * self._tensile_stress(strain, q)

    def _tensile_stress(self, strain: Array, q: Points) -> Array:
        """σ⁺ = ∂ψ⁺/∂ε."""
        lam, mu, _ = self._material.at(q)
        return SPLITS[self.split](strain, lam, mu)


@residual_form
def _momentum(u: Values, v: Values, q: Points, d: Values, model: Fracture) -> Array:
    """∫ σ : ∇v = 0."""
    return inner(model._stress(u.sym_grad, d.value, q), v.grad)


# Wherever d is off its bounds, it satisfies resistance(d, w) = drive(1 − d, w).


@bilinear_form
def _resistance(d: Values, w: Values, q: Points, model: Fracture) -> Array:
    """∫ G_c (d w/ℓ + ℓ ∇d·∇w)."""
    toughness = model._material.at(q).toughness
    length = model.length_scale
    return toughness * (d.value * w.value / length + length * dot(d.grad, w.grad))


@bilinear_form
def _drive(d: Values, w: Values, q: Points, u: Values, model: Fracture) -> Array:
    """∫ 2 (1 − k) ψ⁺ d w."""
    tensile_energy = inner(model._tensile_stress(u.sym_grad, q), u.sym_grad) / 2
    return 2 * (1 - model.residual_stiffness) * tensile_energy * d.value * w.value


@functional
def _elastic_energy(q: Points, u: Values, d: Values, model: Fracture) -> Array:
    """∫ g(d) ψ⁺ + ψ⁻ = ∫ σ : ε / 2."""
    return inner(model._stress(u.sym_grad, d.value, q), u.sym_grad) / 2
