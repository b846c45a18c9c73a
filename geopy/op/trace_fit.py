"""From a least-squares fit on the boundary to constraints, also where the traces are not independent."""

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy.solvers.constraints import Constraints, solve
from geopy.sp.space import Space


def fit_traces(space: Space, gram: Matrix, load: Array, size: Array | None = None) -> Constraints:
    """The constraints that solve a least-squares fit on the boundary, from its normal equations.

    A function counts as unseen by the fit if its entry on the diagonal is round-off beside its ``size``.
    """
    diagonal = gram.diagonal()
    seen = diagonal > (0.0 if size is None else 1e-20 * size)
    free, determined = [sparse.csr_array((space.ndof, 0))], seen.copy()
    groups = space.dependent_dofs()
    for group in groups:
        seen[group] &= diagonal[group] > 1e-20 * diagonal[group].max()
        determined[group] = False
        if len(group := group[seen[group]]):
            determined[group], null_space = _independent(gram[group][:, group].toarray())
            free += [_on_dofs(null_space, group, space.ndof)] if null_space.size else []
    if (groups or size is not None) and _is_singular(gram[determined][:, determined]):
        # In a hierarchy that is not truncated, coarse traces may lie in the span of fine ones.
        group = np.flatnonzero(seen)
        determined[group], null_space = _independent(gram[group][:, group].toarray())
        free = [_on_dofs(null_space, group, space.ndof)]
    values = solve(gram, load, dofs=np.flatnonzero(~determined))
    return Constraints(space.ndof, np.flatnonzero(seen), values[seen], sparse.hstack(free))


def _on_dofs(columns: Array, dofs: Indices, ndof: int) -> Matrix:
    return sparse.eye_array(ndof, format="csc")[:, dofs] @ sparse.csr_array(columns)


def _is_singular(gram: Matrix) -> bool:
    from scipy.sparse.linalg import splu

    if not gram.shape[0]:
        return False
    scale = sparse.diags_array(gram.diagonal() ** -0.5)
    try:
        pivots = splu(sparse.csc_array(scale @ gram @ scale), diag_pivot_thresh=0).U.diagonal()
    except RuntimeError:
        return True
    return bool(pivots.min() < 1e-11)


def _independent(gram: Array) -> tuple[np.ndarray, Array]:
    """A mask of independent functions that span the others, and an orthonormal basis of the null space."""
    from scipy.linalg import qr

    scale = np.diag(gram) ** -0.5
    eigenvalues, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    null = eigenvalues < 1e-11
    pivots = qr(vectors[:, ~null].T, pivoting=True)[2][: np.count_nonzero(~null)]
    return np.isin(np.arange(len(gram)), pivots), np.linalg.qr(scale[:, None] * vectors[:, null])[0]
