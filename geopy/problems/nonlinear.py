"""Any steady nonlinear problem, from its residual alone."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import cast, overload

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.ranks import require_same_on_ranks
from geopy.assembly.linearization import Fields
from geopy.assembly.residuals import Residual
from geopy.errors import ConvergenceError, InputError, NotFiniteError
from geopy.modeling.load_steps import load_factors
from geopy.modeling.nonlinear_system import NonlinearSystem
from geopy.modeling.prescribed import Prescribed
from geopy.msh.coefficients import Coefficient
from geopy.op.projection import l2_projection
from geopy.solvers.linear import AutoSolver, LinearSolver
from geopy.solvers.newton import Newton
from geopy.solvers.operators import Linear
from geopy.solvers.saddle_point import SaddlePointSolver
from geopy.solvers.settings import with_settings
from geopy.solvers.shared import assembled
from geopy.solvers.sums import diagonal_of
from geopy.sp.field import Field
from geopy.sp.space import Space

_LEAST_SHARE = 2.0**-10  # of a load step: it is halved no further

# Newton's own tolerance is within reach of nearly any residual, but would show in a study of convergence.
# So a few more iterations try for this one. Round-off may forbid it, as in I + ∇u at a tiny strain.
_FINE_TOLERANCE = 1e-11
_FINE_ITERATIONS = 4


@dataclass(frozen=True)
class Nonlinear:
    """R(u; v) = 0 for all v that vanish on the Dirichlet sides, by Newton's method with a derived tangent.

    If it is solved on a list of spaces, the residual gets tuples u and v, and the solution is a tuple too.
    ``drchlt_sides``, ``h``, ``zero_mean`` and the ``guess`` are then lists with an entry for each field.

    Parameters
    ----------
    residual
        A :class:`geopy.residual_form`, what its ``given`` returns, or a sum of these.
    drchlt_sides, h
        There u = h. In the list of a vector, None leaves a component free: ``h={1: [0, None]}`` makes side 1
        a plane of symmetry.
    zero_mean
        Whether the field is known only up to a constant, as the pressure in a closed vessel. Then ∫ u = 0.
    load_steps
        The number of equal steps in which the load factor rises from 0 to 1, or a list of its values. The
        factor scales h, and reaches each form and each function among its coefficients that has a parameter
        ``load``. A function in h that has one is not scaled. A step that fails is halved, up to ten times.

    >>> import geopy as gp
    >>> @gp.residual_form
    ... def diffusion(u, v, q):
    ...     return (1 + u.value) * gp.dot(u.grad, v.grad)
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=16, nquad=4), degree=3)
    >>> u = Nonlinear(diffusion, drchlt_sides=[1, 2], h={1: 0, 2: 2}).solve(space)
    >>> print(f"{u(3 / 8):.4f}")  # (1 + u)² = 1 + 8x
    1.0000
    """

    residual: Residual
    _: KW_ONLY
    drchlt_sides: Sequence[int] | Sequence[Sequence[int]] = ()
    h: Coefficient | Sequence[object] | dict[int, object] = 0.0
    zero_mean: bool | Sequence[bool] = False
    load_steps: int | Sequence[float] = 1

    def __post_init__(self) -> None:
        if not isinstance(self.residual, Residual):
            raise InputError(f"Nonlinear takes a function under @gp.residual_form, not {self.residual!r}")
        load_factors(self.load_steps)

    @overload
    def solve(
        self,
        space: Space,
        *,
        guess: Coefficient | None = None,
        solver: LinearSolver | None = None,
        newton: Newton | None = None,
    ) -> Field: ...

    @overload
    def solve(
        self,
        space: Sequence[Space],
        *,
        guess: Sequence[Coefficient | None] | None = None,
        solver: LinearSolver | None = None,
        newton: Newton | None = None,
    ) -> tuple[Field, ...]: ...

    def solve(
        self,
        space: Space | Sequence[Space],
        *,
        guess: object = None,
        solver: LinearSolver | None = None,
        newton: Newton | None = None,
    ) -> Fields:
        """The solution at the last load, or a ConvergenceError.

        Parameters
        ----------
        space
            A space, or a list of spaces on one geometry.
        guess
            Where to start: a number, a function or a Field on any mesh. It is 0 by default, and need not
            satisfy the Dirichlet conditions.
        solver
            For the linear systems. By default an ``AutoSolver``, and a ``SaddlePointSolver`` for a matrix
            with zeros on its diagonal.
        newton
            By default ``Newton(line_search=True)``, followed by a few iterations that gain four more digits
            where round-off allows. Each field's error counts against that field's own size.
        """
        ((_, u),) = deque(self.steps(space, guess=guess, solver=solver, newton=newton), maxlen=1)
        return u

    def steps(
        self,
        space: Space | Sequence[Space],
        *,
        guess: object = None,
        solver: LinearSolver | None = None,
        newton: Newton | None = None,
    ) -> Iterator[tuple[float, Fields]]:
        """As :meth:`solve`, but yield each load factor with its solution, those of halved steps too."""
        several = isinstance(space, Sequence)
        spaces = list(space) if isinstance(space, Sequence) else [space]
        if not spaces or not all(isinstance(each, Space) for each in spaces):
            raise InputError(f"Nonlinear is solved on a space or a list of spaces, not on {space!r}")
        system = self._system(spaces, several)
        guesses = _per_field("guess", guess, len(spaces), default=None) if several else [guess]
        start = system.unknowns([_coefficients(each, first) for each, first in zip(spaces, guesses)])

        loads = load_factors(self.load_steps)
        if loads != [1] and not system.depends_on_load:
            raise InputError("load_steps have no effect: h is zero, and the residual has no parameter load")
        return _LoadPath(system, newton, solver).follow(start, loads)

    def _system(self, spaces: Sequence[Space], several: bool) -> NonlinearSystem:
        sides: Sequence[object] = [self.drchlt_sides]
        data: Sequence[object] = [self.h]
        zero_mean: Sequence[object] = [self.zero_mean]
        if several:
            sides = _per_field("drchlt_sides", self.drchlt_sides, len(spaces), default=())
            data = _per_field("h", self.h, len(spaces), default=0.0)
            zero_mean = _per_field("zero_mean", self.zero_mean, len(spaces), default=False)
            if not all(isinstance(labels, Iterable) for labels in sides):
                raise InputError("drchlt_sides needs a list of sides for each field, as in [[1, 2], []]")
        if not all(isinstance(wanted, bool | np.bool_) for wanted in zero_mean):
            raise InputError(f"zero_mean is True or False for each field, not {self.zero_mean!r}")

        prescribed = [
            Prescribed(space, cast(Iterable[int], labels), h) for space, labels, h in zip(spaces, sides, data)
        ]
        if any(wanted and each.sides for wanted, each in zip(zero_mean, prescribed)):
            raise InputError(
                "a field with drchlt_sides is not free up to a constant, so it takes no zero_mean"
            )
        return NonlinearSystem(self.residual, spaces, several, prescribed, list(map(bool, zero_mean)))


class _LoadPath:
    """Newton's method from load to load."""

    def __init__(self, system: NonlinearSystem, newton: Newton | None, solver: LinearSolver | None) -> None:
        if not isinstance(newton, Newton | None):
            raise InputError(f"newton must be a geopy.solvers.Newton, not {newton!r}")
        self._system = system
        self._refines = newton is None
        newton = newton or Newton(line_search=True)
        if solver is None and type(newton.linear_solver) is AutoSolver:
            solver = _ByDiagonal(newton.linear_solver)
        self._newton = with_settings(newton, linear_solver=solver or newton.linear_solver)

    def follow(self, x: Array, loads: Sequence[float]) -> Iterator[tuple[float, Fields]]:
        for start, end in zip([0.0, *loads], loads):
            done = 0.0  # these two are shares of the step, and exact in binary
            share = 1.0
            while done < 1:
                share = min(share, 1 - done)
                load = end if done + share == 1 else start + (done + share) * (end - start)
                try:
                    x = self._root(load, x)
                except (ConvergenceError, NotFiniteError) as error:
                    if share <= _LEAST_SHARE or start == end or not self._system.depends_on_load:
                        raise self._failure(error, reached=start + done * (end - start)) from error
                    share /= 2
                    continue

                yield load, self._system.fields(x)
                done += share
                share *= 2

    def _root(self, load: float, guess: Array) -> Array:
        root = self._system.solve(self._newton, load, guess)
        if self._refines:
            fine = with_settings(
                self._newton, tolerance=_FINE_TOLERANCE, max_iterations=_FINE_ITERATIONS, line_search=False
            )
            with suppress(ConvergenceError, NotFiniteError):
                root = self._system.solve(fine, load, guess, rough=root)
        self._system.check_determined(root.x, load)
        self._system.check_balance(root.x, load, guess)
        return root.x

    def _failure(self, error: Exception, reached: float) -> ConvergenceError:
        if reached:
            return ConvergenceError(
                f"no solution was found beyond the load {reached:.6g}, which may be a limit load: {error}"
            )
        return ConvergenceError(f"no solution was found from this guess (try another, with guess=): {error}")


class _ByDiagonal(LinearSolver):
    """The ``usual`` solver, but for matrices with multipliers."""

    def __init__(self, usual: LinearSolver) -> None:
        self._usual = usual
        self._for_multipliers = SaddlePointSolver()

    def _taken(self, A: Linear) -> Linear:
        return assembled(A)

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        solver = self._usual if diagonal_of(A).all() else self._for_multipliers
        return solver.solve(A, b, tolerance)


def _per_field(name: str, given: object, count: int, default: object) -> Sequence[object]:
    """The entry of each field. The ``default`` holds for all."""
    if isinstance(given, list | tuple) and len(given) == count:
        return given
    is_empty = isinstance(given, list | tuple) and not given
    if is_empty or (isinstance(given, int | float | None) and given == default):
        return [default] * count
    raise InputError(f"for {count} fields, {name} is a list with an entry for each of them, not {given!r}")


def _coefficients(space: Space, guess: object) -> Array:
    if guess is None or (isinstance(guess, int | float) and guess == 0):
        return np.zeros(space.ndof)
    if isinstance(guess, Field) and guess.space is space:
        require_same_on_ranks("the guess", guess.coefficients)
        return guess.coefficients
    try:
        return l2_projection(space, cast(Coefficient, guess)).coefficients
    except InputError as error:
        raise InputError(f"guess: {error}") from None
