"""Forms, solvers and the time loop within ``distributed``, against the same program without it."""

import io
import os
import pickle
import re
import runpy
import warnings
from contextlib import nullcontext, redirect_stdout

import numpy as np
import pytest
from case_samples import read_csv
from launching import TESTS, finished, on_ranks, require_mpi, start, without_pictures
from numpy.testing import assert_allclose
from scipy import sparse

import geopy as gp
from geopy._base.parallel import thread_count
from geopy.extend import NotFiniteError
from geopy.problems import CahnHilliard, Laplace, Nonlinear, Transient, Unknown
from geopy.solvers import DirectSolver, GeneralizedAlpha, Newton, PetscSolver
from geopy_cli import run_model
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import C0Space, shapes

require_mpi()
pytestmark = pytest.mark.slow


def square(nsub=8, degree=2):
    return gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=nsub, nquad=degree + 1), degree=degree)


def refined_patches():
    msh = gp.CartesianMesh(shapes.l_shape(), nsub=3, nquad=3)
    return HierarchicalSpace(C0Space(msh, degree=2)).refine([0, 1, 4, 12])


def agree(compute, tolerance=1e-12):
    """No step may gather a matrix, which would give a warning."""
    serial = compute()
    with gp.distributed() as ranks, warnings.catch_warnings(action="error"):
        shared = compute()
        assert (
            len(set(ranks.gathered(lambda: pickle.dumps([np.array(each).tolist() for each in shared])))) == 1
        )
    for ours, theirs in zip(shared, serial, strict=True):
        assert_allclose(ours, theirs, rtol=0, atol=tolerance * np.abs(theirs).max())


def integrals(space):
    msh = space.msh
    x = np.cos(np.arange(space.ndof))
    u = gp.Field(space, x)
    A = gp.bilinear_form(lambda u, v, q: u.grad[0] * v.value * q.x[1])(space, space, msh)
    M = gp.op_u_v(space, space, msh, sides=space.sides[:1])
    plain = sparse.diags_array(x, format="csr")
    square_of = gp.functional(lambda q, u: u.value**2)
    jump = gp.functional(lambda q: q.x[0] ** 2)
    cubic = gp.residual_form(lambda u, v, q: u[0].value ** 3 * v[1].value + u[1].value * v[0].value)
    return [
        A.toarray(),
        (2 * A.T - M / 3 + plain).toarray(),
        (plain - A) @ x,
        x @ (plain @ A @ plain),
        (1j * A + M).diagonal(),
        gp.op_f_v(space, msh, lambda x, y: x + 1j * y, elements=[0]),
        square_of(msh, u),
        square_of(msh, u, by_element=True),
        jump(msh, interfaces=True, by_element=True),
        gp.functional(lambda q: msh.measures.sum() + 0 * q.x[0])(msh),  # it integrates within an integral
        cubic([u, u]),
        cubic.tangent([u, u]).toarray(),
        [u.integral(), u.norm("grad")],
        msh.measures,
    ]


def check_integrals():
    agree(lambda: integrals(refined_patches()))
    agree(lambda: integrals(square(nsub=1)))  # some ranks have no element

    space = refined_patches()
    with gp.distributed() as ranks:
        own = np.concatenate([q.element for q in space.msh.quadrature(shared=True)])
        assert sorted(np.concatenate(ranks.gathered(lambda: own))) == list(range(space.msh.nel))
        A = gp.op_u_v(space, space, space.msh)
        assert set(A.share.nonzero()[0]) == set(space.dofs_on(own))
        with pytest.raises(AttributeError, match="tocsr"):
            A.data  # noqa: B018
    with pytest.raises(gp.InputError, match="only within its distributed block"):
        A @ np.ones(space.ndof)


def test_integrals_are_those_of_one_process():
    on_ranks(3, check_integrals)


@gp.residual_form
def minimal_surface(u, v, q):
    return gp.dot(u.grad, v.grad) / np.sqrt(1 + gp.dot(u.grad, u.grad))


@gp.residual_form
def two_fields(u, v, q):
    (c, mu), (w, z) = u, v
    return gp.dot(mu.grad, w.grad) + (mu.value - c.value**3) * z.value - 0.01 * gp.dot(c.grad, z.grad)


def wave(x, y):
    return np.cos(3 * x + y)


def solutions():
    space = refined_patches()
    msh = space.msh
    A = gp.op_gradu_gradv(space, space, msh) + gp.op_u_v(space, space, msh)
    fixed = gp.dirichlet(space, msh, wave, space.sides[:2])
    transient = Transient(two_fields, [Unknown("c"), Unknown("mu", algebraic=True)])
    *_, last = transient.run(square(), wave, dt=1e-3, end=2e-3, noise=0.01)
    return [
        gp.solve(A, gp.op_f_v(space, msh, wave), constraints=fixed),
        gp.l2_projection(square(nsub=40), wave).coefficients,  # alone, it would need no matrix
        Laplace(f=lambda x, y: np.cos(np.pi * x)).solve(square()).coefficients,
        Laplace(f=1.0, weak_drchlt_sides=[1, 3]).solve(square()).coefficients,
        Nonlinear(minimal_surface, h=wave, drchlt_sides=[1, 2, 3, 4]).solve(square()).coefficients,
        last.fields["c"].coefficients,
    ]


def check_solutions():
    agree(solutions, tolerance=1e-7)

    space = square()
    serial = Laplace(f=1.0, drchlt_sides=[1]).solve(space)
    with gp.distributed(), pytest.warns(gp.GeopyWarning, match="every rank gathers it"):
        gathered = Laplace(f=1.0, drchlt_sides=[1]).solve(space, solver=DirectSolver())
    assert_allclose(gathered.coefficients, serial.coefficients, atol=1e-12)


def check_example(name):
    main = runpy.run_path(str(TESTS.parent / "examples" / f"{name}.py"))["main"]
    with redirect_stdout(io.StringIO()) as serial:
        main()
    with gp.distributed(), redirect_stdout(io.StringIO()) as shared:
        main()
    assert shared.getvalue() == serial.getvalue() != ""


@pytest.mark.parametrize("name", ["ex_navierstokes_residual", "ex_maxwell_eig_Lshaped_mp"])
def test_problems_that_need_whole_matrices_gather_them(name):
    assert "gathers" in on_ranks(2, check_example, name).stderr


def test_solutions_are_those_of_one_process():
    on_ranks(2, check_solutions)


def check_long_steps():
    """At this size ILU(0) no longer does. The residual is that of the serial matrix."""
    lambda_ = 1e-4
    space = square(nsub=128)
    model = CahnHilliard(lambda_)
    u = model.project(space, lambda x, y: np.tanh((0.3 - np.hypot(x - 0.5, y - 0.5)) / np.sqrt(2 * lambda_)))
    b = model.force(u, 0.0)

    def tangent():
        return (
            gp.op_u_v(space, space, space.msh) / (4096 * lambda_)
            + model.tangent(u, 0)
            + model.linear_part(space)
        )

    whole = tangent()
    with gp.distributed():
        solver = PetscSolver()
        x = solver.solve(tangent(), b, 1e-7)
        assert solver.remembers
    scale = whole.diagonal() ** -0.5
    assert np.linalg.norm(scale * (b - whole @ x)) < 1.01e-7 * np.linalg.norm(scale * b)


def test_the_default_converges_at_long_steps():
    on_ranks(2, check_long_steps)


class Unpicklable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def check_errors():
    space = square()

    def failing_above(error):
        def f(x, y):
            if (y > 0.9).any():  # on the last rank
                raise error
            return x

        return f

    with gp.distributed():
        with pytest.raises(NotFiniteError, match="is nan at the point"):
            gp.op_u_v(space, space, space.msh, lambda x, y: np.where(y > 0.9, np.nan, 1.0))
        with pytest.raises(KeyError, match="mine"):
            gp.op_f_v(space, space.msh, failing_above(KeyError("mine")))
        with pytest.raises(gp.GeopyError, match="Unpicklable: 1 and 2"):
            gp.op_f_v(space, space.msh, failing_above(Unpicklable(1, 2)))
        with pytest.raises(gp.ConvergenceError, match=r"DIVERGED_(ITS|MAX_IT)"):
            stepper = GeneralizedAlpha(
                newton=Newton(linear_solver=PetscSolver("-pc_type none -ksp_max_it 1"))
            )
            CahnHilliard(0.01).initial_state(space, wave, stepper=stepper)
        assert gp.op_f_v(space, space.msh, 1.0).sum() == pytest.approx(1)  # they are still in step

    with pytest.raises(ZeroDivisionError), gp.distributed() as ranks:
        gp.op_f_v(space, space.msh, 1 / (1 - ranks.rank))

    with pytest.raises(gp.InputError, match="gone different ways"), gp.distributed() as ranks:
        if ranks.rank == 0:
            gp.op_f_v(space, space.msh, 1.0)

    with pytest.raises(gp.InputError, match="communicator"), gp.distributed("world"):
        pass


def test_an_error_on_one_rank_is_raised_on_all():
    on_ranks(2, check_errors)


def check_communicators_and_threads():
    from mpi4py import MPI

    alone = thread_count()
    with gp.distributed():
        assert thread_count() == min(alone, max(len(os.sched_getaffinity(0)) // 2, 1))
    assert thread_count() == alone

    world = MPI.COMM_WORLD
    with gp.distributed(world.Split(world.rank)):  # each has a problem of its own
        u = Laplace(f=8.0 * (1 + world.rank), drchlt_sides=[1, 2]).solve(square(nsub=4 + world.rank))
    assert u(0.5, 0.5) == pytest.approx(1 + world.rank)


def test_ranks_share_the_threads_and_keep_to_their_communicator():
    on_ranks(2, check_communicators_and_threads, OMP_NUM_THREADS="64")


def check_some_ranks_first():
    """PETSc starts on two ranks of three, and later serves all."""
    from mpi4py import MPI

    def middle():
        solver = PetscSolver("-pc_type gamg")
        return Laplace(f=8.0, drchlt_sides=[1, 2]).solve(square(nsub=16), solver=solver)(0.5, 0.5)

    world = MPI.COMM_WORLD
    part = world.Split(world.rank < 2)
    if world.rank < 2:
        with gp.distributed(part):
            assert middle() == pytest.approx(1)
    world.Barrier()
    with gp.distributed():
        assert middle() == pytest.approx(1)


def test_ranks_outside_the_communicator_need_not_come():
    on_ranks(3, check_some_ranks_first)


def check_what_the_first_rank_keeps():
    space = square()
    model = CahnHilliard(0.01)
    *_, serial = model.run(space, wave, dt=0.001, end=0.002)
    M = gp.op_u_v(space, space, space.msh)
    b = gp.op_f_v(space, space.msh, 1.0)
    solver = PetscSolver()

    with gp.distributed() as ranks:
        for state in model.run(space, wave, dt=0.001, end=0.002):
            ranks.on_first(lambda state=state: (state.energy, state.chemical_potential))
            mu = state.chemical_potential
        assert state.energy == pytest.approx(serial.energy)
        assert mu.integral() == pytest.approx(serial.chemical_potential.integral())

        assert_allclose(solver.solve(M, b), 1)
        assert_allclose(ranks.on_first(lambda: solver.solve(M, b)), 1)
        assert_allclose(solver.solve(M, b), 1)
        shared = gp.op_u_v(space, space, space.msh)
        with pytest.raises(gp.InputError, match="all ranks must take part"):
            ranks.on_first(lambda: solver.solve(shared, b))
    assert_allclose(pickle.loads(pickle.dumps(solver)).solve(M, b), 1)


def test_what_the_first_rank_computes_alone_does_not_part_it_from_the_others():
    on_ranks(2, check_what_the_first_rank_keeps)


def check_data_that_differ():
    space = square()
    with gp.distributed() as ranks:
        numbers = np.random.default_rng(ranks.rank).uniform(-0.1, 0.1, space.ndof)
        u = gp.Field(space, numbers)
        M = gp.op_u_v(space, space, space.msh)
        for attempt in (
            lambda: gp.solve(M, numbers),
            lambda: gp.solve(M, np.ones(space.ndof), dofs=[0], values=numbers[:1]),
            lambda: CahnHilliard(0.01).run(space, u, dt=0.001, end=0.002),
            lambda: Nonlinear(minimal_surface, drchlt_sides=[1]).solve(space, guess=u),
        ):
            with pytest.raises(gp.InputError, match="differs from rank to rank"):
                attempt()
        first = ranks.on_first(lambda: numbers)
        assert_allclose(M @ gp.solve(M, first), first, atol=1e-10)


def test_random_numbers_without_a_common_seed_are_refused():
    on_ranks(2, check_data_that_differ)


def check_run_model(folder, end):
    from mpi4py import MPI

    without_pictures()
    with gp.distributed() if MPI.COMM_WORLD.size > 1 else nullcontext():
        run_model(CahnHilliard(0.01), square(), wave, folder, dt=0.001, end=end, noise=0.1, resume=True)


def test_a_model_in_python_resumes_on_another_number_of_ranks(tmp_path):
    on_ranks(1, check_run_model, str(tmp_path / "serial"), 0.004)
    for size, end in ((2, 0.002), (1, 0.003), (3, 0.004)):
        on_ranks(size, check_run_model, str(tmp_path / "shared"), end)
    ours, theirs = (read_csv(tmp_path / name / "history.csv") for name in ("shared", "serial"))
    assert_allclose(ours["energy"], theirs["energy"], rtol=1e-7)


def test_the_program_of_the_manual_prints_what_it_does_on_one_rank():
    page = (TESTS.parent / "docs" / "how-to" / "many-ranks.md").read_text(encoding="utf-8")
    (program,) = re.findall(r"```py\n(.*?)```", page, re.DOTALL)
    one, two = (finished(start(size, "-c", program)) for size in (1, 2))
    assert one.returncode == two.returncode == 0, two.stderr
    assert two.stdout == one.stdout and two.stdout.startswith("3.000000\n")
