"""The part σ⁺ of the stress that damage weakens. Its energy is ψ⁺ = σ⁺ : ε / 2, and drives the crack."""

from collections.abc import Callable

import numpy as np

from geopy._base.arrays import Array, Factor
from geopy.op.elasticity import hooke
from geopy.spectral import positive_part
from geopy.tensors import identity, trace


def spectral(strain: Array, lam: Factor, mu: Factor) -> Array:
    """σ⁺ = λ ⟨tr ε⟩₊ I + 2μ ε⁺, where ε⁺ has only the principal strains that are positive."""
    return lam * np.maximum(trace(strain), 0) * identity(len(strain)) + 2 * mu * positive_part(strain)


def volumetric_deviatoric(strain: Array, lam: Factor, mu: Factor) -> Array:
    """σ⁺ = K ⟨tr ε⟩₊ I + 2μ dev ε: all but the pressure. The deviator is that of 3D, in plane strain too."""
    bulk_modulus = lam + 2 * mu / 3
    return hooke(strain, lam, mu) - bulk_modulus * np.minimum(trace(strain), 0) * identity(len(strain))


SPLITS: dict[str, Callable[[Array, Factor, Factor], Array]] = {
    "spectral": spectral,
    "volumetric-deviatoric": volumetric_deviatoric,
    "none": hooke,
}
