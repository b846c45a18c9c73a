"""From a guess at the inverse to what GMRES calls."""

from collections.abc import Callable
from dataclasses import dataclass

from geopy._base.arrays import Array, Matrix
from geopy.solvers.gmres import Preconditioner
from geopy.solvers.linear.interface import ApproximateInverse

_TRIAL_ITERATIONS = 7
_ENOUGH_PROGRESS = 0.7


@dataclass(frozen=True)
class Offered:
    """A problem's preconditioner for matrices. A user's own goes first, and then an operator's."""

    inverse_of: Callable[[Matrix], ApproximateInverse]

    def __call__(self, A: Matrix) -> ApproximateInverse:
        return self.inverse_of(A)


class Reinforced:
    """A cheap inverse, with a better one in reserve. Our GMRES may change its preconditioner at any time."""

    def __init__(self, cheap: ApproximateInverse, build_better: Callable[[], ApproximateInverse]) -> None:
        self._inverse = cheap
        self._build_better: Callable[[], ApproximateInverse] | None = build_better

    def __call__(self, b: Array) -> Array:
        return self._inverse(b)

    def watch(self, done: int, progress: float) -> None:
        """Take the better one once some iterations have gained too small a share of the wanted digits."""
        if self._build_better is not None and done >= _TRIAL_ITERATIONS and progress < _ENOUGH_PROGRESS:
            self._inverse = self._build_better()
            self._build_better = None


def as_preconditioner(inverse: ApproximateInverse, scale: Array) -> Preconditioner:
    def precondition(scaled: Array, x: Array) -> None:
        x[:] = inverse(scaled / scale)

    return precondition
