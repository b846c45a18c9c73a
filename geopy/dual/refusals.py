"""What cannot be differentiated, and what to write instead."""

from geopy.errors import InputError

ELEMENTARY = "build it from NumPy's elementary functions, np.where and geopy's tensor algebra"
OUT_OF_PLACE = "write a = a + b for a += b, choose with np.where, and build arrays with gp.tensor([...])"

_SPECTRAL = "use gp.matrix_function"
_CURES = {
    "linalg.det": "use gp.det",
    "linalg.slogdet": "use np.log(gp.det(A))",
    "linalg.inv": "use gp.inv",
    "linalg.solve": "use gp.dot(gp.inv(A), b)",
    "linalg.norm": "use gp.norm",
    "linalg.matrix_power": "use gp.dot",
    "linalg.eig": _SPECTRAL,
    "linalg.eigh": _SPECTRAL,
    "linalg.eigvals": _SPECTRAL,
    "linalg.eigvalsh": _SPECTRAL,
    "linalg.svd": _SPECTRAL,
    "matmul": "use gp.dot, also for A @ B",
    "dot": "use gp.dot",
    "tensordot": "use gp.dot or gp.inner",
    "inner": "use gp.inner",
    "vdot": "use gp.inner",
    "outer": "use gp.outer",
    "cross": "use gp.cross",
    "T": "use gp.transpose",
    "mT": "use gp.transpose",
    "piecewise": "use np.where or np.select",
}


class NotDifferentiableError(InputError):
    """An operation whose derivative is not known. The form in which it happens adds its own name."""


def unknown(operation: str, cure: str | None = None) -> NotDifferentiableError:
    """The error for an operation such as ``numpy.linalg.det`` or ``.T``."""
    name = operation.removeprefix("numpy").removeprefix(".")
    return NotDifferentiableError(
        f"{operation} cannot be differentiated: {cure or _CURES.get(name, ELEMENTARY)}"
    )


def not_local(operation: str, cure: str) -> NotDifferentiableError:
    """The error for an operation on the last four axes, whose result at a point depends on other points."""
    return NotDifferentiableError(
        f"{operation} acts on the axes of the points, where it may act on those of a vector or matrix "
        f"only: {cure}"
    )
