"""A cracking body at one load."""

from dataclasses import dataclass, field

from geopy.sp.field import Field


@dataclass(frozen=True, kw_only=True)
class FractureState:
    """The equilibrium at the end of a load step, as :meth:`Fracture.steps` yields it.

    Attributes
    ----------
    load
        The factor of the Dirichlet data h.
    u, damage
        The displacement, and d in the scalar space of its components.
    displacement
        The largest |u| that is prescribed, with the sign of the load.
    force
        The reaction that works on that displacement. Where one side is moved as a whole, it is the total
        force on that side, along its motion. In 2D it is per unit of thickness.
    elastic_energy, crack_energy
        ∫ g(d) ψ⁺ + ψ⁻, and ∫ G_c (d²/(2ℓ) + ℓ |∇d|²/2).
    iterations
        How often the step has solved for u and then for d, on all of its meshes.
    """

    load: float
    u: Field = field(repr=False)
    damage: Field = field(repr=False)
    displacement: float
    force: float
    elastic_energy: float
    crack_energy: float
    iterations: int
