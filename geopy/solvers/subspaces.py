"""Invariant subspaces of a pencil that need not be Hermitian: finding them, and the eigenpairs within."""

import numpy as np

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.complex_numbers import is_complex
from geopy.errors import ConvergenceError
from geopy.solvers.pencil import ASYMMETRY, Filter, Pairs, Pencil, largest_eigenvalue

_ARNOLDI_TOLERANCE = 1e-11
_DEPENDENT = 1e-9  # of the largest singular value of some columns
_ALIKE = 1e-9  # of the largest of some eigenvalues
_ROUND_OFF = 1e-15  # of the largest entry of a matrix
_WRONG = 1e-7  # a residual, as a share of that which a random vector would leave


class Subspaces:
    """A *basis* has eigenvectors' combinations as its columns (n, ·).

    They are orthonormal in their massive unknowns times the ``weights`` √|M_ii|, which no unit changes.
    """

    def __init__(self, pencil: Pencil) -> None:
        self._pencil = pencil
        self._random = np.random.default_rng(0)
        masses = pencil.M.diagonal()[pencil.massive]
        self.weights = np.sqrt(np.abs(masses))
        self.is_hermitian = _is_hermitian(pencil.A) and _is_hermitian(pencil.M) and masses.real.min() > 0

    def extended(self, basis: Array, apply: Filter, wanted: int) -> tuple[Array, float]:
        """The basis with the next vectors on which a filter is largest, and the largest |f| among those."""
        from scipy.linalg import orth
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        columns = self._pencil.M[:, self._pencil.massive]
        known = self._weighted(basis)

        def beside_known(y: Array) -> Array:
            return y - known @ (known.conj().T @ y)

        def filtered(y: Array) -> Array:
            x = apply(columns @ (beside_known(y) / self.weights))
            return x - basis @ (known.conj().T @ self._weighted(x))

        # ARPACK is not free of units, so the operator is brought to a size of about 1.
        n = len(self.weights)
        start = self._weighted(filtered(self._random.normal(size=n).astype(basis.dtype)))
        size = np.abs(start).max()
        operator = LinearOperator((n, n), lambda y: self._weighted(filtered(y)) / size, dtype=basis.dtype)
        try:
            gains, found = eigs(operator, wanted, v0=start / size, tol=_ARNOLDI_TOLERANCE)
        except ArpackError as error:
            raise ConvergenceError(f"the eigenvalues did not converge: {error}") from None

        found = found[:, np.argsort(-np.abs(gains))]
        if not is_complex(basis):  # with a vector, a real pencil has its conjugate
            found = orth(np.hstack([found.real, found.imag]), _DEPENDENT)
        # One more pass through the filter gives the massless unknowns too.
        new = np.column_stack([filtered(y) for y in found.T])
        return self._orthonormal(np.hstack([basis, new])), float(size * np.abs(gains).max())

    def ritz_pairs(self, basis: Array) -> Pairs:
        """The eigenpairs within an invariant subspace."""
        from scipy.linalg import eigh

        A, M, massive = self._pencil
        basis = self._orthonormal(basis)
        try:
            if self.is_hermitian:
                values, mixtures = eigh(basis.conj().T @ (A @ basis), basis.conj().T @ (M @ basis))
                return Pairs(values, basis @ mixtures)

            # A X = M X H holds for a small matrix H, which has the same eigenvalues.
            stiff, heavy = ((matrix @ basis)[massive] / self.weights[:, None] for matrix in (A, M))
            values, mixtures = np.linalg.eig(np.linalg.lstsq(heavy, stiff, rcond=None)[0])
        except np.linalg.LinAlgError:
            raise ConvergenceError("the pencil is singular, or M is not positive definite") from None
        return Pairs(values.astype(complex), basis @ mixtures.astype(complex))

    def finished(self, pairs: Pairs) -> Pairs:
        """The pairs in the order of their real parts, scaled, and checked by their residuals."""
        A, M, massive = self._pencil
        order = _ascending(pairs.values)
        values = pairs.values[order]
        vectors = pairs.vectors[:, order]

        residuals = (A @ vectors - values * (M @ vectors))[massive] / self.weights[:, None]
        lengths = np.linalg.norm(self._weighted(vectors), axis=0)
        allowed = _WRONG * (largest_eigenvalue(self._pencil) + np.abs(values)) * lengths
        if not (np.linalg.norm(residuals, axis=0) <= allowed).all():
            raise ConvergenceError("the eigenvalues did not converge: their residuals are large")

        peaks = vectors[massive[np.abs(vectors[massive]).argmax(axis=0)], np.arange(len(values))]
        masses = np.abs((vectors.conj() * (M @ vectors)).sum(axis=0))
        masses = np.where(masses > 0, masses, lengths**2)  # an indefinite M may leave none
        return Pairs(values, vectors * (np.abs(peaks) / peaks / np.sqrt(masses)))

    def _weighted(self, x: Array) -> Array:
        return (self.weights * x[self._pencil.massive].T).T

    def _orthonormal(self, columns: Array) -> Array:
        from scipy.linalg import solve_triangular

        triangle = np.linalg.qr(self._weighted(columns), mode="r")
        return solve_triangular(triangle, columns.T, trans="T").T


def _ascending(values: Array) -> Indices:
    """By the real parts. Where round-off alone would decide, as on the imaginary axis, by the moduli."""
    if not is_complex(values) or not values.any():
        return np.argsort(values, kind="stable")
    sizes = np.abs(values)
    return np.lexsort([sizes, np.round(values.real / (_ALIKE * sizes.max()))])


def _is_hermitian(A: Matrix) -> bool:
    """Each part is measured by itself, so that a weak loss is not taken for round-off."""
    real = np.abs(A.data.real).max(initial=0)
    imaginary = np.abs(A.data.imag).max(initial=0)
    defect = (A - A.conj().T).data
    is_symmetric = np.abs(defect.real).max(initial=0) <= ASYMMETRY * max(real, imaginary)
    is_skew = np.abs(defect.imag).max(initial=0) <= ASYMMETRY * imaginary + _ROUND_OFF * real
    return bool(is_symmetric and is_skew)
