"""A residual on some spaces, as the equations in one vector of unknowns that Newton's method wants."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.notices import warn
from geopy.assembly.linearization import Fields
from geopy.assembly.residuals import Residual
from geopy.modeling.prescribed import Prescribed
from geopy.op.basic import op_f_v
from geopy.solvers.blocks import joined_constraints
from geopy.solvers.constraints import Constraints
from geopy.solvers.newton import Newton, NewtonResult
from geopy.solvers.operators import matrix_of
from geopy.sp.field import Field
from geopy.sp.space import Space

# A field may be zero in the solution, and then has no size against which to count its errors. So they
# count against no less than this share of its size at the start, and of the size that the others suggest.
_NEGLIGIBLE = 1e-3
_TOLERATED_IMBALANCE = 1e-3  # of the sources of a field with zero mean; quadrature causes a slight one
_ROUND_OFF = 1e-10  # of the terms of such a field's equations


class NonlinearSystem:
    """The unknowns are the coefficients of each field, and then a multiplier for each mean that is zero.

    With ``several``, the residual gets a tuple of Fields, even if there is just one.
    """

    def __init__(
        self,
        residual: Residual,
        spaces: Sequence[Space],
        several: bool,
        prescribed: Sequence[Prescribed],
        zero_mean: Sequence[bool],
    ) -> None:
        self._residual = residual
        self._spaces = spaces
        self._several = several
        self._prescribed = prescribed
        ends = accumulate((space.ndof for space in spaces), initial=0)
        self._parts = [slice(start, end) for start, end in pairwise(ends)]
        self._ndof = self._parts[-1].stop

        # The rows of this matrix give the integrals that must vanish.
        by_field = [_integrals(space, wanted) for space, wanted in zip(spaces, zero_mean)]
        self._means = sparse.block_diag(by_field, format="csr")
        self._nmeans = self._means.shape[0]
        self._couplings = np.zeros((len(spaces), len(spaces)))  # Σ |entries| of the last tangent's blocks
        self._last_tangent: Matrix | None = None  # kept only if there are means

    @property
    def depends_on_load(self) -> bool:
        return "load" in self._residual.parameters or any(each.depends_on_load for each in self._prescribed)

    def unknowns(self, coefficients: Sequence[Array]) -> Array:
        return np.concatenate([*coefficients, np.zeros(self._nmeans)])

    def fields(self, x: Array) -> Fields:
        fields = tuple(Field(space, x[part]) for space, part in zip(self._spaces, self._parts))
        return fields if self._several else fields[0]

    def solve(
        self, newton: Newton, load: float, guess: Array, rough: NewtonResult | None = None
    ) -> NewtonResult:
        """The root at some load. A ``rough`` one, found from the same guess, is improved."""
        at_start = self._largest(np.abs(guess))
        return newton.solve(
            lambda x: self._vector(x, load),
            lambda x: self._tangent(x, load),
            guess if rough is None else rough.x,
            self._constraints(load),
            lambda magnitudes: self._sizes(magnitudes, at_start),
            None if rough is None else rough.tangent,
        )

    def check_determined(self, x: Array, load: float) -> None:
        """Warn of a field that has no equation, or is in none: Newton's method leaves it at its guess."""
        if len(self._parts) == 1 or not self._loose_fields():
            return
        self._tangent(x, load)  # a block may have vanished at the guess only
        for number in self._loose_fields():
            warn(
                f"the equations do not determine field {number}: does the residual lack the terms with "
                f"u[{number}], or those with v[{number}]?"
            )

    def _loose_fields(self) -> list[int]:
        """Those whose rows or columns of the last tangent are all zero."""
        is_tied = self._couplings.any(axis=0) & self._couplings.any(axis=1)
        return np.flatnonzero(~is_tied).tolist()

    def check_balance(self, x: Array, load: float, guess: Array) -> None:
        """Warn if a multiplier is not zero: then the root solves other equations than the user's."""
        tangent = self._last_tangent
        if tangent is None:
            return
        added = self._means.T @ x[self._ndof :]
        free = (x - self._constraints(load).lift)[: self._ndof]
        sources = added + tangent @ free  # the right-hand side of the linearised equations
        sizes = self._sizes(np.abs(x), self._largest(np.abs(guess)))[: self._ndof]
        noise = _ROUND_OFF * (abs(tangent) @ np.where(np.isfinite(sizes), sizes, 0.0))

        for number, part in enumerate(self._parts):
            imbalance = np.abs(added[part]).sum()
            total = np.abs(sources[part]).sum()
            if imbalance > _TOLERATED_IMBALANCE * total + noise[part].sum():
                warn(
                    f"the equations of field {number} hold only with a constant source added, because of "
                    "zero_mean. Either the data do not balance (as with a net inflow), or the field is not "
                    "free up to a constant"
                )

    def _vector(self, x: Array, load: float) -> Array:
        vector = self._residual.vector(self.fields(x), load=load)
        if not self._nmeans:
            return vector
        return np.concatenate([vector + self._means.T @ x[self._ndof :], self._means @ x[: self._ndof]])

    def _tangent(self, x: Array, load: float) -> Matrix:
        matrix = self._residual.tangent(self.fields(x), load=load)
        if len(self._parts) > 1:
            lengths = [space.ndof for space in self._spaces]
            membership = np.repeat(np.eye(len(lengths)), lengths, axis=0)
            self._couplings = membership.T @ (abs(matrix) @ membership)
        if not self._nmeans:
            return matrix
        matrix = self._last_tangent = matrix_of(matrix)
        return sparse.block_array([[matrix, self._means.T], [self._means, None]], format="csr")

    def _constraints(self, load: float) -> Constraints:
        by_field = [each.at(load) for each in self._prescribed]
        return joined_constraints([*by_field, Constraints(self._nmeans)])

    def _largest(self, magnitudes: Array) -> Array:
        """Of each field."""
        return np.array([magnitudes[part].max() for part in self._parts])

    def _sizes(self, magnitudes: Array, at_start: Array) -> Array:
        """Each unknown has the size of its field. Multipliers follow from the fields, and do not count."""
        largest = self._largest(magnitudes)
        sizes = np.full(len(magnitudes), np.inf)
        for k, part in enumerate(self._parts):
            least = _NEGLIGIBLE * max(at_start[k], self._suggested_size(k, largest))
            sizes[part] = max(largest[k], least) or np.inf  # a field that is exactly zero has no error
        return sizes

    def _suggested_size(self, k: int, sizes: Array) -> float:
        """The size at which field k would weigh as much in its equations as the other fields do."""
        own = self._couplings[:, k]
        others = np.delete(self._couplings, k, axis=1) @ np.delete(sizes, k)
        if own[k]:
            return others[k] / own[k]
        appears = own > 0  # a pressure, say, is in the equations of other fields only
        return min(others[appears] / own[appears], default=0.0)


def _integrals(space: Space, wanted: bool) -> Matrix:
    """The integrals of the basis, in a row for each component; or no rows."""
    if not wanted:
        return sparse.csr_array((0, space.ndof))
    directions = list(np.eye(space.shape[0])) if space.shape else [1.0]
    return sparse.csr_array(np.array([op_f_v(space, space.msh, direction) for direction in directions]))
