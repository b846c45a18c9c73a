"""Matrices and vectors as users have them: the answer of dense NumPy, and arguments that stay as they are."""

import pickle
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

import geopy as gp
from geopy import _kernels, extend
from geopy._base import conversion
from geopy.solvers import (
    AutoSolver,
    DirectSolver,
    GeneralizedAlpha,
    IterativeSolver,
    Newton,
    SaddlePointSolver,
    eigenpairs,
)
from geopy.solvers.linear import direct, iterative
from geopy_hierarchical import mark

pytestmark = pytest.mark.filterwarnings("ignore:the matrix subclass:PendingDeprecationWarning")

SOLVERS = [AutoSolver, DirectSolver, IterativeSolver, SaddlePointSolver]


class Tagged(np.ndarray):
    pass


def frozen(a):
    a = a.copy()
    a.flags.writeable = False
    return a


def strided(a):
    return np.repeat(a, 2, axis=-1)[..., ::2]


def with_parts(A, change):
    A = sparse.csr_array(A)
    A.data, A.indices, A.indptr = map(change, (A.data, A.indices, A.indptr))
    return A


def untidy(A, kind):
    """Each entry in two parts, and in each row or column in a random order."""
    tidy = kind(A)
    lines = np.repeat(np.arange(len(tidy.indptr) - 1), 2 * np.diff(tidy.indptr))
    order = np.lexsort((np.random.default_rng(0).random(len(lines)), lines))
    halves = np.column_stack([tidy.data - 1, np.ones_like(tidy.data)]).ravel()
    return kind((halves[order], np.repeat(tidy.indices, 2)[order], 2 * tidy.indptr), shape=A.shape)


DENSE = {
    "plain": np.array,
    "list": np.ndarray.tolist,
    "read-only": frozen,
    "view": strided,
    "Fortran": np.asfortranarray,
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
    "subclass": lambda a: a.copy().view(Tagged),
    "np.matrix": np.matrix,
    "nothing masked": lambda a: np.ma.array(a, mask=False),
}
VECTORS = DENSE | {"column": lambda b: np.matrix(b).T, "backwards": lambda b: b[::-1].copy()[::-1]}
MATRICES = DENSE | {
    f"{layout}_{kind}": getattr(sparse, f"{layout}_{kind}")
    for layout in ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
}
MATRICES |= {
    "untidy rows": lambda A: untidy(A, sparse.csr_array),
    "untidy columns": lambda A: untidy(A, sparse.csc_matrix),
    "repeated entries": lambda A: untidy(A, sparse.csr_array).tocoo(),
    "64-bit indices": lambda A: with_parts(A, lambda a: a.astype(np.int64) if a.dtype == np.int32 else a),
    "read-only parts": lambda A: with_parts(A, frozen),
    "strided parts": lambda A: with_parts(A, strided),
}
TYPES = [np.float64, np.float32, np.int64, np.int16]


def state_of(given):
    """All that an argument holds: its numbers in their order, their types, and the flags."""
    if sparse.issparse(given):
        return {name: state_of(part) for name, part in vars(given).items()}
    return pickle.dumps(given), isinstance(given, np.ndarray) and given.flags.writeable


class User:
    """Hands out arrays of one kind, and remembers how they were."""

    def __init__(self, matrix="csr_array", vector="plain", dtype=np.float64):
        self.kinds = (MATRICES[matrix], VECTORS[vector])
        self.dtype = dtype
        self.given = []

    def matrix(self, A):
        return self.noted(self.kinds[0](A.astype(self.dtype)))

    def vector(self, b, dtype=None):
        return self.noted(self.kinds[1](np.asarray(b).astype(dtype or self.dtype)))

    def noted(self, argument):
        self.given.append((argument, state_of(argument)))
        return argument

    def assert_nothing_changed(self):
        assert all(state_of(argument) == before for argument, before in self.given)


def system(n, seed=0, symmetric=False):
    """A banded matrix with a dominant diagonal, and a load. Every type holds their small integers exactly."""
    rng = np.random.default_rng(seed)
    A = np.triu(np.tril(rng.integers(-3, 4, size=(n, n)), 2), -2)
    A = A + A.T if symmetric else A
    return A + np.diag(40.0 + np.arange(n)), rng.integers(1, 10, size=n).astype(float)


def assert_close(x, expected, tolerance=1e-10):
    assert type(x) is np.ndarray and x.dtype == float and x.shape == expected.shape
    assert np.abs(x - expected).max() <= tolerance * np.abs(expected).max()


def linear_solvers(user, n, seed):
    A, b = system(n, seed)
    expected = np.linalg.solve(A, b)
    for solver in SOLVERS:
        for tolerance in (0.0, 1e-12):
            assert_close(solver().solve(user.matrix(A), user.vector(b), tolerance), expected)
        both = solver().solve_each(user.matrix(A), [user.vector(b), user.vector(2 * b)], 1e-12)
        assert_close(np.array(both), np.array([expected, 2 * expected]))

    A[-1] = A[:, -1] = np.arange(n) < n - 1  # a multiplier
    assert_close(SaddlePointSolver().solve(user.matrix(A), user.vector(b)), np.linalg.solve(A, b))


def constrained(user, n, seed):
    A, b = system(n, seed)
    assert_close(gp.solve(user.matrix(A), user.vector(b)), np.linalg.solve(A, b))
    x = gp.solve(
        user.matrix(A), user.vector(b), dofs=user.vector([1, 0], np.int32), values=user.vector([3, 2])
    )
    assert_close(x, np.r_[2, 3, np.linalg.solve(A[2:, 2:], b[2:] - A[2:, :2] @ [2, 3])])

    free = np.eye(n, 1) + np.eye(n, 1, -1)
    fixed = gp.Constraints(n, [0, 1], 0, user.matrix(free))
    Z = np.hstack([np.eye(n)[:, 2:], free])
    assert_close(fixed.reduce(user.matrix(A)).toarray(), Z.T @ A @ Z)
    assert_close(fixed.reduce(user.vector(b)), Z.T @ b)
    assert_close(fixed.expand(user.vector(b[1:])), Z @ b[1:])
    assert_close(fixed.nearest(user.vector(b)), np.linalg.lstsq(Z, b, rcond=None)[0])


def blocks(user, n, seed):
    A, b = system(n, seed)
    parts = (slice(2), slice(2, n))
    rows = [[user.matrix(A[i, j]) for j in parts] for i in parts]
    whole = gp.BlockSystem(rows, [user.vector(b[i]) for i in parts])
    assert_close(np.concatenate(whole.solve()), np.linalg.solve(A, b))
    assert_close(whole.split(user.vector(b, float))[1].ravel(), b[2:])


def eigenvalues(user, n, seed):
    A, _ = system(n, seed, symmetric=True)
    M, _ = system(n, seed + 1, symmetric=True)
    A += np.diag(20.0 * np.arange(n))
    values, _ = eigenpairs(user.matrix(A), user.matrix(M), 2)
    assert_close(values, linalg.eigh(A, M, eigvals_only=True)[:2])


def newton(user, n, seed):
    A, root = system(n, seed)
    for fixed in (None, gp.Constraints(n, [0], root[0])):
        for old_tangent in (None, user.matrix(A[1:, 1:] if fixed else A)):
            result = Newton(1e-11, line_search=True).solve(
                lambda x: user.vector(A @ (x - root) + np.sin(x - root), float),
                lambda x: user.matrix(A),
                user.vector(np.zeros(n)),
                fixed,
                user.vector(np.ones(n)),
                old_tangent,
            )
            assert_close(result.x, root)


def stepper(user, n, seed):
    K, u = system(n, seed)
    M, udot = system(n, seed + 1)
    equations = SimpleNamespace(
        mass=user.matrix(M),
        constraints=gp.Constraints(n),
        scale=lambda u: 1.0,
        force=lambda u, time: user.vector(K @ u, float),
        tangent=lambda u, time: user.matrix(K),
    )
    dt = 0.25
    midpoint = GeneralizedAlpha(1.0, Newton(1e-12))
    step = midpoint.step(equations, user.vector(u), user.vector(udot), 0.0, dt, guess=user.vector(2 * u))
    assert_close(step.u, np.linalg.solve(M + dt / 2 * K, (M - dt / 2 * K) @ u))
    expected = np.linalg.solve(M / dt + K / 2, M @ (step.udot - udot) / 2)
    assert_close(midpoint.error_estimate(equations, user.vector(udot), step, dt), expected, 1e-2)


ROUTINES = [linear_solvers, constrained, blocks, eigenvalues, newton, stepper]


@pytest.mark.parametrize("routine", ROUTINES)
@settings(max_examples=20)
@given(
    st.builds(User, st.sampled_from(list(MATRICES)), st.sampled_from(list(VECTORS)), st.sampled_from(TYPES)),
    st.integers(4, 12),
    st.integers(0, 1000),
)
def test_any_arrays_give_the_dense_answer_and_stay_unchanged(routine, user, n, seed):
    routine(user, n, seed)
    user.assert_nothing_changed()


def compiled_variants():
    modules = (
        _kernels.krylov,
        _kernels.fronts,
        _kernels.dissection,
        _kernels.sparse_rows,
        _kernels.pointwise,
    )
    return sum(len(getattr(f, "signatures", ())) for module in modules for f in vars(module).values())


@pytest.mark.parametrize("number", range(len(MATRICES)), ids=list(MATRICES))
def test_every_kind_reaches_every_routine_and_compiles_nothing_new(number):
    for routine in ROUTINES:
        routine(User(), 6, 0)
    before = compiled_variants()
    for dtype in (float, TYPES[1 + number % 3]):
        user = User(list(MATRICES)[number], list(VECTORS)[number % len(VECTORS)], dtype)
        for routine in ROUTINES:
            routine(user, 6, 0)
        user.assert_nothing_changed()
    assert compiled_variants() == before


@pytest.mark.parametrize("kind", ["untidy rows", "untidy columns"])
def test_eigenvalues_by_lanczos(kind):
    user = User(kind, dtype=np.float32)
    eigenvalues(user, 320, 0)
    user.assert_nothing_changed()


@pytest.fixture(scope="module")
def space():
    return gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=6, nquad=3), degree=2)


SPOILED = {"real": lambda a: (1 + 1j) * a, "masked": lambda a: np.ma.masked_equal(a, a.max())}


@pytest.mark.parametrize("cause", SPOILED)
def test_masked_entries_are_refused_and_complex_ones_where_they_would_be_lost(cause, space):
    A, b = system(space.ndof, symmetric=True)
    bad_A = SPOILED[cause](A)
    bad_b = SPOILED[cause](b)
    calls = [
        lambda: gp.Constraints(len(b), [0], free=bad_A),
        lambda: Newton().solve(lambda x: bad_b, lambda x: A, b),
        lambda: Newton().solve(lambda x: b, lambda x: bad_A, b),
        lambda: Newton().solve(lambda x: b, lambda x: A, bad_b),
        lambda: gp.Field(space, b)(bad_b / 10, 0.5),
        lambda: mark(bad_b),
        lambda: extend.SparseRows.picking(np.arange(len(b))).dot(bad_b),
    ]
    may_be_complex = [
        lambda: gp.solve(bad_A, b),
        lambda: gp.solve(A, bad_b),
        lambda: gp.solve(A, b, dofs=np.arange(len(b)), values=bad_b),
        lambda: gp.BlockSystem([[bad_A]], [b]),
        lambda: gp.BlockSystem([[A]], [bad_b]),
        lambda: eigenpairs(bad_A, A),
        lambda: eigenpairs(A, bad_A),
        lambda: gp.Field(space, bad_b),
    ]
    may_be_complex += [lambda solver=solver: solver().solve(bad_A, b) for solver in SOLVERS]
    may_be_complex += [lambda solver=solver: solver().solve(A, bad_b) for solver in SOLVERS]
    if cause == "masked":
        calls += may_be_complex
    for call in calls:
        with pytest.raises(gp.InputError, match=cause):
            call()


@pytest.mark.parametrize("solver", SOLVERS)
def test_sizes_are_checked_before_a_kernel_runs(solver):
    A, b = system(5)
    for load in (b[1:], np.tile(b, 2), A, 1.0, None, "text"):
        with pytest.raises(gp.InputError, match="right-hand side"):
            solver().solve(A, load, 1e-3)


def test_constraints_still_reduce_and_expand_complex_arrays():
    A, b = system(5)
    fixed = gp.Constraints(5, [0], 2.0)
    assert np.array_equal(fixed.reduce(sparse.csr_array((1 + 2j) * A)).toarray(), (1 + 2j) * A[1:, 1:])
    assert np.array_equal(fixed.expand(fixed.reduce(1j * b)), np.r_[2, 1j * b[1:]])


@pytest.mark.parametrize("kind", VECTORS)
def test_fields_marking_and_the_parts_for_extensions(kind, space):
    user = User(vector=kind, dtype=np.int16)
    _, b = system(space.ndof)
    assert_close(gp.Field(space, user.vector(b)).coefficients, b)
    assert mark(user.vector([1, 4, 3, 0]), "MS", 0.5).tolist() == [1, 2]

    rows = extend.SparseRows.from_entries(*map(user.vector, ([1, 0, 1], [0, 2, 1], [5, 6, 7])), nrows=2)
    assert_close(rows.dot(user.vector([1, 2, 3])), np.array([18.0, 19.0]))
    raw = extend.SparseRows(*map(user.vector, rows))
    assert_close(raw.take(user.vector([1])).values, np.array([5.0, 7.0]))
    assert extend.contains([3, 5], user.vector([5, 4])).ravel().tolist() == [True, False]
    assert_close(extend.blossom([[0], [1], [2], [3]], [[1], [1.5]]).ravel(), np.array([0.25, 0.75, 0]))
    user.assert_nothing_changed()


@pytest.mark.parametrize("kind", ["csc_matrix", "untidy rows", "np.matrix", "read-only parts"])
def test_a_phase_field_with_matrices_of_its_own(kind, space):
    def last_state(user):
        @dataclass(frozen=True)
        class Drift(gp.problems.PhaseField):
            def linear_part(self, space):
                return user.matrix(system(space.ndof, 1)[0])

            def projection_penalty(self, space):
                return user.matrix(system(space.ndof, 2, symmetric=True)[0])

            def force(self, u, time):
                return user.vector(system(space.ndof, 3)[0] @ u.coefficients, float)

            def tangent(self, u, time):
                return user.matrix(system(space.ndof, 3)[0])

        *_, last = Drift(0.1).run(space, lambda x, y: x, dt=1e-4, end=2e-4, velocity="consistent")
        user.assert_nothing_changed()
        return last.u.coefficients

    assert np.array_equal(last_state(User(kind, "column", np.float32)), last_state(User()))


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_our_own_matrices_are_not_copied(formulation, space, monkeypatch):
    monkeypatch.delattr(conversion, "_converted")
    gp.problems.Laplace(f=1.0, drchlt_sides=[1]).solve(space)
    for sides in ((), (1,)):
        model = gp.problems.CahnHilliard(0.1, drchlt_sides=sides, formulation=formulation)
        list(model.run(space, 0.1, noise=0.1, dt=1e-3, end=2e-3))


@pytest.mark.parametrize("kind", ["csr_array", "csc_matrix", "plain"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_factors_are_reused_until_the_matrix_changes(solver, kind, monkeypatch):
    made = []
    scale_of = direct.diagonal_scale
    for module in (direct, iterative):
        monkeypatch.setattr(module, "diagonal_scale", lambda A: made.append(A) or scale_of(A))
    dense, b = system(30)
    A = MATRICES[kind](dense)
    solver = solver()
    for load in (b, b[::-1]):
        assert_close(solver.solve(A, load), np.linalg.solve(dense, load))
    assert len(made) == 1

    for place, factor in (((3, 3), 1e30), ((5, 5), 1.5), ((7, np.flatnonzero(dense[7])[0]), 9.0)):
        A[place] *= factor
        dense[place] *= factor
        assert_close(solver.solve(A, b), np.linalg.solve(dense, b), 1e-12)


def saddle_point():
    return np.array([[2.0, 1, 1], [1, 3, 1], [1, 1, 0]])


@pytest.mark.parametrize("bad", [np.inf, -np.inf, np.nan])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_what_is_not_finite_gives_no_answer(solver, bad):
    for A in (saddle_point(), system(3)[0]):
        with pytest.raises(gp.ConvergenceError, match="NaN or infinity"):
            solver().solve(A, [1, bad, 1], 1e-8)
        for place in ((0, 0), (0, 1), (2, 0)):
            spoiled = A.copy()
            spoiled[place] = bad
            with pytest.raises(gp.ConvergenceError):
                solver().solve(spoiled, np.ones(3), 1e-8)


@pytest.mark.parametrize("size", [1e-200, 1e200])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_load_whose_square_is_out_of_range(solver, size):
    A = saddle_point() if solver is SaddlePointSolver else system(3)[0]
    assert_close(solver().solve(A, np.full(3, size), 1e-12), np.linalg.solve(A, np.full(3, size)))


def test_a_residual_may_fill_the_same_array_again():
    out = np.empty(1)
    newton = Newton(line_search=True)

    def tangent(x):
        return [1 / (1 + x**2)]

    reusing = newton.solve(lambda x: np.arctan(x - 1, out=out), lambda x: tangent(x - 1), [9])
    fresh = newton.solve(lambda x: np.arctan(x - 1), lambda x: tangent(x - 1), [9])
    assert reusing.iterations == fresh.iterations
    assert_close(reusing.x, np.ones(1), 1e-7)
