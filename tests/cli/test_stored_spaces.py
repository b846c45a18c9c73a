"""A run on any shipped space is resumed to the last digit, and is read without its script."""

import numpy as np
import pytest
from case_samples import assert_same_result

import geopy as gp
from geopy.geo import AnalyticPatch, Patch
from geopy_cli import load_field, run_model
from geopy_cli._fitted_patch import FittedPatch
from geopy_hierarchical import HierarchicalSpace, InterfaceTracking
from geopy_multipatch import C0Space, C1Space, MultipatchGeometry, shapes

pytestmark = pytest.mark.usefixtures("quick_picture")

HEAT = gp.problems.Transient(gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad)))
SIMPSON = gp.QuadratureRule([0, 0.5, 1], [1 / 6, 4 / 6, 1 / 6])


def annulus():
    def polar(r, t):
        return (1 + r) * np.array([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])

    def slopes(r, t):
        x, y = polar(r, t)
        return [[x / (1 + r), -2 * np.pi * y], [y / (1 + r), 2 * np.pi * x]]

    return AnalyticPatch(polar, slopes)


def wavy_block():
    return AnalyticPatch(
        lambda u, v, w: [u, 2 * v, w + 0.1 * np.sin(u + v)],
        lambda u, v, w: [[1, 0, 0], [0, 2, 0], [0.1 * np.cos(u + v), 0.1 * np.cos(u + v), 1]],
    )


def analytic_pair():
    left = AnalyticPatch(
        lambda u, v: [u, v * (1 + u)],
        lambda u, v: [[1, 0], [v, 1 + u]],
        lambda u, v: [[[0, 0], [0, 0]], [[0, 1], [1, 0]]],
    )
    return MultipatchGeometry([left, gp.geo.rectangle(1, 2).translated([1, 0])])


class Roof(Patch):
    """A curve with a kink."""

    ndim = 1
    rdim = 2
    breaks = (np.array([0.0, 0.3, 1.0]),)

    def continuity(self, direction):
        return np.zeros(1)

    def derivatives(self, xi, inside, order):
        (t,) = xi
        sign = np.where(inside[0] < 0.3, 1.0, -1.0)
        F = np.array([t, sign * np.sin(t - 0.3)])
        return [F, np.array([[1 + 0 * t], [sign * np.cos(t - 0.3)]]), np.array([[[0 * t]], [[-F[1]]]])][
            : order + 1
        ]


def mesh(geometry, nsub=3, nquad=4, **options):
    return gp.CartesianMesh(geometry, nsub, nquad=nquad, **options)


SPACES = {
    "unequal": lambda: gp.BSplineSpace(
        mesh(gp.geo.square(), (2, 3), [4, SIMPSON], breaks=[[0.1], []]), (3, 1), (1, 0)
    ),
    "nurbs": lambda: gp.NurbsSpace(mesh(gp.geo.ring()), 3),
    "periodic": lambda: gp.BSplineSpace(mesh(gp.geo.square()), 2, periodic=[1], seam_regularity=0),
    "periodic nurbs": lambda: gp.NurbsSpace(mesh(gp.geo.ring(angle=2 * np.pi), 2), 2, periodic=[1]),
    "refined": lambda: gp.sp_refine(gp.NurbsSpace(mesh(gp.geo.ring()), 2), 2, degree=3, regularity=2)[0],
    "c0": lambda: gp.sp_refine(C0Space(mesh(analytic_pair()), 2), knots=[[[0.2, 0.2], []], [[], []]])[0],
    "rational c0": lambda: C0Space(mesh(shapes.sphere(), 1, 5), 4, nurbs=True),
    "c1": lambda: gp.sp_refine(C1Space(mesh(shapes.three_patch()), 3))[0],
    "analytic c1": lambda: C1Space(mesh(analytic_pair()), 3),
    "hierarchical": lambda: HierarchicalSpace(
        gp.NurbsSpace(mesh(gp.geo.ring()), 2), [[0, 1]], truncated=False
    ),
    "analytic": lambda: gp.BSplineSpace(mesh(annulus(), (2, 6)), 2, periodic=[1]),
    "analytic solid": lambda: gp.BSplineSpace(mesh(wavy_block(), 2), 2),
    "own patch": lambda: gp.BSplineSpace(mesh(Roof()), 2),
}
QUICK = ("unequal", "analytic")
TRACKING = InterfaceTracking(levels=2, threshold=0.5, indicator="gradient")


def start(x, *others):
    return np.tanh(3 * x + sum(others) - 1)


def run(name, out, end, **options):
    return run_model(HEAT, SPACES[name](), start, out, dt=0.01, end=end, every=0.01, resume=True, **options)


@pytest.mark.parametrize(
    ("name", "adaptivity"),
    [
        *(pytest.param(name, None, marks=[] if name in QUICK else pytest.mark.slow) for name in SPACES),
        *(pytest.param(name, TRACKING, marks=pytest.mark.slow) for name in ("refined", "c1", "analytic")),
    ],
)
def test_space(name, adaptivity, tmp_path):
    last = run(name, tmp_path / "unbroken", 0.02, adaptivity=adaptivity)
    for end in (0.01, 0.02):
        run(name, tmp_path / "out", end, adaptivity=adaptivity)
    assert_same_result(tmp_path / "out", tmp_path / "unbroken")

    loaded = load_field(tmp_path / "out")
    assert type(loaded.space) is type(last.u.space) and loaded.space.periodic == last.u.space.periodic
    for q, saved_q in zip(last.u.space.msh.quadrature(), loaded.space.msh.quadrature(), strict=True):
        ours = last.u.values_at(q)
        saved = loaded.values_at(saved_q)
        for a, b in [
            (q.x, saved_q.x),
            (q.dx, saved_q.dx),
            (ours.value, saved.value),
            (ours.grad, saved.grad),
        ]:
            np.testing.assert_allclose(b, a, rtol=0, atol=1e-9)


def test_a_fitted_patch_has_second_derivatives():
    t = np.linspace(0, 1, 12)
    np.testing.assert_allclose(FittedPatch.to(Roof()).map_der2(t), Roof().map_der2(t), atol=1e-8)


def test_a_map_that_is_not_smooth_resumes_and_is_loaded_with_a_warning(tmp_path):
    bent = AnalyticPatch(lambda t: [t, np.abs(t - 0.5)], lambda t: [[1], [np.sign(t - 0.5)]])
    space = gp.BSplineSpace(mesh(bent, 2), 1)
    for end in (1, 2):
        run_model(HEAT, space, start, tmp_path, dt=1, end=end, resume=True)
    with pytest.warns(gp.GeopyWarning, match="not smooth"):
        load_field(tmp_path)
