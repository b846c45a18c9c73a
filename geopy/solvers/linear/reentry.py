"""Whether a call comes from within a solver's own ``solve``, to which it must then not be handed back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps

_SOLVING: ContextVar[tuple[int, ...]] = ContextVar("solving", default=())  # the ids of solvers


def is_solving(solver: object) -> bool:
    return id(solver) in _SOLVING.get()


@contextmanager
def solving(solver: object) -> Iterator[None]:
    before = _SOLVING.set((*_SOLVING.get(), id(solver)))
    try:
        yield
    finally:
        _SOLVING.reset(before)


def noted(solve: Callable[..., object]) -> Callable[..., object]:
    """The same method, during which its object :func:`is_solving`."""

    @wraps(solve)
    def method(self: object, *args: object, **named: object) -> object:
        with solving(self):
            return solve(self, *args, **named)

    return method
