"""The constants of a brittle material, which may vary in space."""

from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.tensors import rank


class Constants(NamedTuple):
    """Lamé's λ and μ, and G_c, at some points."""

    lam: Array
    mu: Array
    toughness: Array


class Material(NamedTuple):
    lambda_lame: Coefficient
    mu_lame: Coefficient
    toughness: Coefficient
    length_scale: float

    def at(self, q: Points) -> Constants:
        lam = _scalar("lambda_lame", self.lambda_lame, q)
        mu = _scalar("mu_lame", self.mu_lame, q)
        toughness = _scalar("toughness", self.toughness, q)
        if not (np.all(mu > 0) and np.all(3 * lam + 2 * mu > 0)):
            raise InputError("a stable material has mu_lame > 0 and 3 lambda_lame + 2 mu_lame > 0 everywhere")
        if not np.all(toughness > 0):
            raise InputError("the toughness must be positive everywhere")
        return Constants(lam, mu, toughness)

    def least_modulus(self, msh: Mesh) -> float:
        """2μ, which is Young's modulus if ν = 0."""
        return min(2 * float(self.at(q).mu.min()) for q in msh.quadrature())

    def least_strength(self, msh: Mesh) -> float:
        """The largest stress (9/16) √(E G_c/(3ℓ)) of a bar with that modulus."""
        constants = map(self.at, msh.quadrature())
        product = min(float((2 * each.mu * each.toughness).min()) for each in constants)
        return 9 / 16 * (product / (3 * self.length_scale)) ** 0.5


def _scalar(name: str, given: Coefficient, q: Points) -> Array:
    values = evaluate(given, q)
    if values.dtype.kind not in "iuf" or rank(values) or not np.isfinite(values).all():
        raise InputError(f"{name} must be a finite number, or a function that gives one, not {given!r}")
    return values
