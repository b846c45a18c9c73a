"""Pickles and copies hold no caches, stay read-only, and give the same numbers."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

import geopy as gp
import geopy_multipatch as mp
from geopy import problems, solvers
from geopy.extend import lazy
from geopy_cli import load_case
from geopy_hierarchical import HierarchicalSpace, adaptive_loop, residual_estimator

COPIERS = {
    "pickle": lambda value: pickle.loads(pickle.dumps(value)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}
SMALL_CASE = {"space.levels": 3, "model.lambda": 0.1, "time.end": 0.002}


def mesh(geometry=None, nsub=3):
    return gp.CartesianMesh(geometry or gp.geo.ring(), nsub=nsub, nquad=4)


def splines(geometry=None):
    return gp.BSplineSpace(mesh(geometry), degree=2)


def closed_ring():
    return gp.BSplineSpace(mesh(gp.geo.ring(angle=2 * np.pi)), degree=2, periodic=[1])


def c1():
    return mp.C1Space(mesh(mp.shapes.star(3), nsub=4), degree=3, regularity=1)


def hierarchy(coarsest):
    return HierarchicalSpace(coarsest).refine([0, 1]).refine([0, 2])


def saddle(u, v):
    return [u, v, u * v]


def saddle_jacobian(u, v):
    return [[1, 0], [0, 1], [v, u]]


def wave(*x):
    return np.cos(sum(x))


@gp.bilinear_form
def op_decorated(u, v, q):
    return q.x[0] * u.value * v.value


@gp.residual_form
def reaction(u, v, q, rate=1.0):
    return rate * u.value**2 * v.value


@gp.residual_form
def diffusion(u, v, q):
    return (1 + u.value**2) * gp.dot(u.grad, v.grad)


def undecorated(u, v, q):
    return u.grad[0] * v.value


def of_geometry(geometry):
    points = [patch.map(*[0.3] * geometry.ndim) for patch in geometry.patches]
    return [geometry.measure, geometry.bounds, points, list(geometry.boundaries)]


def of_mesh(msh):
    return [msh.measures, msh.centroids]


def of_space(space):
    numbers = [gp.op_u_v(space, space, space.msh).toarray(), space.boundary_dofs(space.sides)]
    if isinstance(space, gp.extend.UniformSpace):
        numbers.append(gp.sp_refine(space)[1].toarray())
    return numbers


def of_hierarchy(space):
    finer = space.refine([space.msh.nel - 1])
    u = finer.transfer(gp.Field(space, np.arange(space.ndof)))
    return [*of_space(space), u.coefficients, finer.coarsen(range(finer.msh.nel)).ndof]


def of_field(u):
    middle = [0.4] * u.space.msh.ndim
    point = u.space.msh.geometry.patches[0].map(*middle)
    return [u(*point), u.integral(), u.space.degree]


def of_form(form):
    space = splines()
    return [form(space, space, space.msh).toarray()]


def of_residual(residual):
    u = field_in(splines())
    return [residual.vector(u), residual.tangent(u).toarray()]


def of_solver(solver):
    """The second matrix has a zero on its diagonal, and so needs SuperLU."""
    matrices = [[[2.0, 1.0], [1.0, 3.0]], [[2.0, 1.0], [1.0, 0.0]]]
    return [solver.solve(sparse.csr_array(matrix), np.ones(2)) for matrix in matrices]


def of_problem(problem):
    return [problem.solve(splines()).coefficients]


def of_model(model):
    *_, last = model.run(splines(), wave, dt=1e-3, end=2e-3)
    return [last.u.coefficients, model.energy(last.u)]


def of_case(case):
    return [state.u.coefficients for state in case.states()]


def of_state(state):
    last = list(load_case("spinodal", SMALL_CASE).states(state))[-1]
    return [last.time, last.u.coefficients, state.u.integral()]


def of_transient(model):
    *_, last = model.run(splines(), wave, dt=1e-3, end=2e-3)
    return [last.u.coefficients]


def first_state(formulation):
    return problems.CahnHilliard(1.0, formulation=formulation).initial_state(splines(), wave)


def of_state_with_its_model(state):
    *_, last = state.model.evolve(state, dt=1e-3, end=2e-3)
    return [state.chemical_potential.coefficients, last.u.coefficients]


def first_adaptive_step():
    problem = problems.Laplace(f=1.0, drchlt_sides=[1])
    return next(adaptive_loop(problem, HierarchicalSpace(splines()), residual_estimator))


def field_in(space):
    return gp.Field(space, np.sin(np.arange(space.ndof)))


def displacement(geometry=None):
    return field_in(gp.VectorSpace(splines(geometry)))


ELASTIC = problems.LinearElasticity(lambda_lame=1.0, mu_lame=2.0)
SHELL = problems.KirchhoffLoveShell(E_coeff=1.0, nu_coeff=0.3, thickness=0.1)
BEAM = problems.EulerBernoulliBeam(EI=2.0)

# How to make each thing, and some numbers whose computation fills its caches.
THINGS = {
    "patch": (gp.geo.ring, of_geometry),
    "analytic patch": (lambda: gp.geo.AnalyticPatch(saddle, saddle_jacobian).scaled(2), of_geometry),
    "multipatch": (mp.shapes.l_shape, of_geometry),
    "sphere": (mp.shapes.sphere, of_geometry),
    "mesh": (mesh, of_mesh),
    "hierarchical mesh": (lambda: hierarchy(splines()).msh, of_mesh),
    "B-splines": (splines, of_space),
    "periodic": (lambda: gp.BSplineSpace(mesh(gp.geo.square()), degree=2, periodic=[0]), of_space),
    "closed ring": (closed_ring, of_space),
    "NURBS": (lambda: gp.NurbsSpace(mesh(), degree=2), of_space),
    "vectors": (lambda: gp.VectorSpace(splines()), of_space),
    "H(curl)": (lambda: gp.HcurlSpace(mesh(), degree=2), of_space),
    "glued H(div)": (lambda: mp.HdivSpace(mesh(mp.shapes.l_shape()), degree=2), of_space),
    "C0": (lambda: mp.C0Space(mesh(mp.shapes.l_shape()), degree=2), of_space),
    "C1": (c1, of_space),
    "hierarchy": (lambda: hierarchy(splines()), of_hierarchy),
    "C1 hierarchy": (lambda: hierarchy(c1()), of_hierarchy),
    "field": (lambda: field_in(hierarchy(splines())), of_field),
    "stress": (lambda: ELASTIC.stress(displacement())[0, 1], of_field),
    "von Mises": (lambda: ELASTIC.von_mises(displacement()), of_field),
    "membrane": (lambda: SHELL.membrane_stress(displacement(gp.geo.roof())), of_field),
    "bending": (lambda: SHELL.bending_stress(displacement(gp.geo.roof())), of_field),
    "shell's von Mises": (lambda: SHELL.von_mises(displacement(gp.geo.roof())), of_field),
    "moment": (lambda: BEAM.bending_moment(field_in(splines(gp.geo.interval()))), of_field),
    "our form": (lambda: gp.op_u_v, of_form),
    "decorated form": (lambda: op_decorated, of_form),
    "form of a function": (lambda: gp.bilinear_form(undecorated), of_form),
    "form of a form's function": (lambda: gp.bilinear_form(gp.op_u_v.integrand), of_form),
    "residual form": (lambda: reaction, of_residual),
    "sum of residuals": (lambda: reaction.given(2.0) + reaction.given(wave, sides=[1]), of_residual),
    "formula": (lambda: gp.Formula("erf(x) * (x > 0)").derivative("x"), lambda f: [f(0.5)]),
    "potential": (problems.Potential.logarithmic, lambda F: [F(0.5), F.wells, F.interface_width(1)]),
    "problem": (lambda: problems.Laplace(f=gp.Formula("x"), h=wave, drchlt_sides=[1]), of_problem),
    "nonlinear": (lambda: problems.Nonlinear(diffusion, h=wave, drchlt_sides=[1]), of_problem),
    "model": (lambda: problems.CahnHilliard(1.0, mobility="2 - u**2"), of_model),
    "transient": (lambda: problems.Transient(reaction.given(2.0)), of_transient),
    "primal state": (lambda: first_state("primal"), of_state_with_its_model),
    "mixed state": (lambda: first_state("mixed"), of_state_with_its_model),
    "adaptive step": (first_adaptive_step, lambda step: of_field(step.u)),
    "direct": (solvers.DirectSolver, of_solver),
    "iterative": (lambda: solvers.IterativeSolver(50), of_solver),
    "automatic": (solvers.AutoSolver, of_solver),
    "saddle point": (solvers.SaddlePointSolver, of_solver),
    "case": (lambda: load_case("spinodal", SMALL_CASE), of_case),
    "state": (lambda: load_case("spinodal", SMALL_CASE).initial_state(), of_state),
}


def assert_same(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(one, other)


def bytes_of_arrays(value):
    """Unlike the length of a pickle, this does not depend on which equal strings are the same object."""
    buffers = []
    pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return sum(buffer.raw().nbytes for buffer in buffers)


@pytest.mark.parametrize("name", THINGS)
def test_a_copy_has_no_caches_and_gives_the_same_numbers(name):
    make, numbers = THINGS[name]
    thing = make()
    size_when_new = bytes_of_arrays(thing)
    expected = numbers(thing)
    assert bytes_of_arrays(thing) == size_when_new
    for copier in COPIERS.values():
        assert_same(numbers(copier(thing)), expected)


@pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)
def test_a_copy_stays_read_only(copier):
    u = copier(field_in(splines()))
    patch = u.space.msh.geometry
    for array in (u.coefficients, patch.points, patch.weights, *patch.knots, *u.space.msh.breaks[0]):
        assert not array.flags.writeable
    with pytest.raises(TypeError):
        copier(load_case("spinodal", SMALL_CASE)).settings["time.dt"] = 1


def test_a_value_that_was_given_is_no_cache():
    @dataclass(slots=True)
    class Own(gp.Space):
        slot: int
        extraction = None

        @lazy
        def size(self):
            return 0

    space = Own(slot=1)
    space.size = 2
    twin = copy.deepcopy(space)
    assert (twin.slot, twin.size) == (1, 2)


def test_a_solver_of_ones_own_is_copied_as_after_forget():
    class Own(solvers.LinearSolver):
        def __init__(self):
            self.factors = []

        def solve(self, A, b, tolerance=0.0):
            self.factors.append(splu(A.tocsc()))
            return self.factors[-1].solve(b)

        def forget(self):
            self.factors.clear()

    solver = Own()
    of_solver(solver)
    assert copy.deepcopy(solver).factors == []
    assert len(solver.factors) == 2


def test_what_comes_back_from_a_worker_combines_with_what_stayed():
    space = hierarchy(splines())
    u = field_in(space)
    returned = COPIERS["pickle"](u)
    assert u.l2_error(returned) < 1e-14
    assert np.allclose(gp.l2_projection(space, returned).coefficients, u.coefficients)


SWEEP = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import geopy as gp
from geopy_cli import load_case

@gp.functional
def squared(q, u):
    return u.value**2

def run(case, form):
    *_, last = case.states()
    return last, form(last.u.space.msh, last.u), form

if __name__ == "__main__":
    case = load_case("spinodal", {"space.levels": 3, "model.lambda": 0.1, "time.end": 0.002})
    ours, integral, _ = run(case, squared)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        theirs, their_integral, form = pool.submit(run, case, squared).result()
    assert (theirs.u.coefficients == ours.u.coefficients).all()
    assert their_integral == integral == form(theirs.u.space.msh, theirs.u)
"""


@pytest.mark.slow
def test_a_script_sweeps_with_its_own_form(tmp_path):
    (tmp_path / "sweep.py").write_text(SWEEP)
    done = subprocess.run([sys.executable, "sweep.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_a_spawned_process_gives_the_same_numbers():
    space = hierarchy(c1())
    problem = problems.Laplace(f=gp.Formula("1 + x"), drchlt_sides=space.sides)
    solver = solvers.DirectSolver()
    ours = problem.solve(space, solver=solver)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        theirs = pool.submit(problem.solve, space, solver=solver).result()
    assert_same([theirs.coefficients, *of_field(theirs)], [ours.coefficients, *of_field(ours)])
