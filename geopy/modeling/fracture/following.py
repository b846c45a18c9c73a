"""How a mesh follows a crack."""

from collections.abc import Callable

import numpy as np

from geopy._base.arrays import Array
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Adaptivity

# An adaptivity looks for interfaces halfway between two wells. With these, that is at d = 1, and the
# field indicator of an element is its mean damage.
_WELLS = (0.0, 2.0)


class CrackFollower:
    """An adaptivity, as load steps use it. Under load it never coarsens, since that could heal a crack."""

    def __init__(self, adaptivity: Adaptivity, length_scale: float) -> None:
        self._adaptivity = adaptivity
        self._length_scale = length_scale

    def initial_space(self, coarsest: Space, initial_damage: Callable[[Space], Field]) -> Space:
        """A space that is fine along the initial cracks alone, wherever the adaptivity starts."""
        d = initial_damage(self._adaptivity.initial_space(coarsest, 0.0, _WELLS))
        while (finer := self.refined(d)) is not d.space:
            d = initial_damage(finer)
        # On the coarse meshes, the cracks were wider than they are now.
        while (coarser := self._adaptivity.coarsen(d.space, self._indicator(d), 0.0)) is not d.space:
            d = initial_damage(coarser)
        return d.space

    def refined(self, d: Field) -> Space:
        """The space that this damage asks for: its own, if that is fine enough."""
        return self._adaptivity.refine(d.space, self._indicator(d))

    def transfer(self, u: Field, finer: Space) -> Field:
        """The same scalar or vector field, for a space that :meth:`refined` made."""
        return self._adaptivity.transfer(u, finer)

    def _indicator(self, d: Field) -> Array:
        """That of the adaptivity, raised on elements that are too coarse to show the damage that is due.

        At a notch, the energy density on an element of size h is proportional to 1/h, and so is the damage.
        Its peak times h/ℓ is therefore about what elements of size ℓ would find.
        """
        msh = d.space.msh
        peaks = np.zeros(msh.nel)
        means = np.zeros(msh.nel)
        for q in msh.quadrature():
            values = d.values_at(q).value
            peaks[q.element] = values.max(axis=(0, 1, 2))
            means[q.element] = (values * q.dx).sum(axis=(0, 1, 2)) / msh.measures[q.element]

        due = peaks * msh.measures ** (1 / msh.ndim) / self._length_scale
        factor = np.maximum(due / np.where(means > 0, means, np.inf), 1.0)
        return factor * self._adaptivity.indicate(d, _WELLS)
