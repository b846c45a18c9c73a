"""From a least-squares fit on the boundary to constraints, also where the traces are not independent."""

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Mask, Matrix
from geopy.solvers.constraints import Constraints, solve
from geopy.sp.space import Space

# The diagonal of a Gram matrix holds squares, so this stands for a trace of 10⁻¹⁰ times the function's size.
_NEGLIGIBLE = 1e-20
# A pivot or an eigenvalue below this is round-off, once the Gram matrix is scaled to a unit diagonal.
_SINGULAR = 1e-11


def fit_traces(space: Space, gram: Matrix, load: Array, size: Array | None = None) -> Constraints:
    """The constraints that solve a least-squares fit on the boundary, from its normal equations.

    A function counts as unseen by the fit if its entry on the diagonal is round-off beside its ``size``.
    """
    diagonal = gram.diagonal()
    groups = space.dependent_dofs()
    seen = diagonal > (0.0 if size is None else _NEGLIGIBLE * size)

    # The fit is solved for the determined functions, whose traces are independent. The other seen ones
    # get the value 0, and the combinations that have no trace stay free.
    determined = seen.copy()
    free = [sparse.csr_array((space.ndof, 0))]
    for group in groups:
        seen[group] &= diagonal[group] > _NEGLIGIBLE * diagonal[group].max()
        determined[group] = False
        dofs = group[seen[group]]
        if len(dofs):
            independent, traceless = _split(gram, dofs)
            determined[dofs] = independent
            if traceless.shape[1]:
                free.append(traceless)

    # In a hierarchy that is not truncated, coarse traces may lie in the span of fine ones.
    # No group names those, so all seen functions are then taken as one.
    may_depend = len(groups) > 0 or size is not None
    if may_depend and _is_singular(gram[determined][:, determined]):
        dofs = np.flatnonzero(seen)
        independent, traceless = _split(gram, dofs)
        determined[dofs] = independent
        free = [traceless]

    values = solve(gram, load, dofs=np.flatnonzero(~determined))
    return Constraints(space.ndof, np.flatnonzero(seen), values[seen], sparse.hstack(free))


def _is_singular(gram: Matrix) -> bool:
    from scipy.sparse.linalg import splu

    if not gram.shape[0]:
        return False
    scale = sparse.diags_array(gram.diagonal() ** -0.5)
    scaled = sparse.csc_array(scale @ gram @ scale)
    try:
        factors = splu(scaled, diag_pivot_thresh=0)
    except RuntimeError:  # a pivot is exactly zero
        return True
    return bool(factors.U.diagonal().min() < _SINGULAR)


def _split(gram: Matrix, dofs: Indices) -> tuple[Mask, Matrix]:
    """Split the span of some functions into what has a trace and what has none.

    The mask picks those of the ``dofs`` whose traces are independent and span the others. The columns of
    the matrix (ndof, ·) are an orthonormal basis of the combinations without a trace.
    """
    from scipy.linalg import qr

    block = gram[dofs][:, dofs].toarray()
    scale = np.diag(block) ** -0.5
    eigenvalues, vectors = np.linalg.eigh(block * scale * scale[:, None])
    null = eigenvalues < _SINGULAR

    # QR with pivoting puts independent columns first.
    _, _, order = qr(vectors[:, ~null].T, pivoting=True)
    rank = np.count_nonzero(~null)
    independent = np.isin(np.arange(len(dofs)), order[:rank])

    null_space, _ = np.linalg.qr(scale[:, None] * vectors[:, null])
    embedding = sparse.eye_array(gram.shape[0], format="csc")[:, dofs]
    return independent, embedding @ sparse.csr_array(null_space)
