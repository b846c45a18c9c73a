"""An argument is used, refused, or warned of: boundary data, arrays by element, meshes, imaginary parts."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import geopy as gp
import geopy_hierarchical as gh
from geopy import problems
from geopy.extend import Extraction, OfPoints

pytestmark = pytest.mark.filterwarnings("error")

MSH = gp.CartesianMesh(gp.geo.square(), nsub=3, nquad=3)
SPACE = gp.BSplineSpace(MSH, degree=2)
VECTORS = gp.VectorSpace(SPACE)
ROOF = gp.VectorSpace(gp.NurbsSpace(gp.CartesianMesh(gp.geo.roof(), nsub=2, nquad=3), degree=2))
EDGES = gp.HcurlSpace(MSH, degree=2)
FLUID = gp.sp_bspline_fluid("TH", MSH, degree=1)
U = gp.Field(SPACE, np.arange(SPACE.ndof))

HELD = {"drchlt_sides": [1]}
SOLID = {"lambda_lame": 1.0, "mu_lame": 1.0, **HELD}
SHELL = {"E_coeff": 1.0, "nu_coeff": 0.3, "thickness": 0.1, "drchlt_sides": [3, 4]}
SUPPORTED = {"simply_supported_sides": [1, 2, 3, 4]}


@pytest.mark.parametrize(
    ("problem", "spaces", "message"),
    [
        (problems.Laplace(g=1.0, **HELD), [SPACE], "g has no effect.*nmnn_sides"),
        (problems.Laplace(g={2: 0.0, 3: 5.0}, nmnn_sides=[2], **HELD), [SPACE], "g has no effect on side 3"),
        (problems.Laplace(h=lambda x, y: x), [SPACE], "h has no effect.*drchlt_sides or weak_drchlt_sides"),
        (problems.Laplace(h={1: 0.0, 2: 1.0}, **HELD), [SPACE], "h has no effect on side 2"),
        (problems.Laplace(Cpen=10.0, **HELD), [SPACE], "Cpen has no effect"),
        (problems.AdvectionDiffusion(vel=[1, 0], g=U, **HELD), [SPACE], "g has no effect"),
        (problems.LaplaceCollocation(g=1.0, **HELD), [SPACE], "g has no effect"),
        (problems.Bilaplace(dudn=1.0, **SUPPORTED), [SPACE], "dudn has no effect.*clamped_sides"),
        (problems.KirchhoffPlate(h={1: 0, 2: 1}, clamped_sides=[1]), [SPACE], "h has no effect on side 2"),
        (problems.LinearElasticity(p=1.0, **SOLID), [VECTORS], "p has no effect.*press_sides"),
        (problems.LinearElasticity(g=np.array([1, 0]), **SOLID), [VECTORS], "g has no effect"),
        (problems.KirchhoffLoveShell(g=[0, 0, 1], **SHELL), [ROOF], "g has no effect"),
        (problems.KirchhoffLoveShell(penalty_coeff=9.0, **SHELL), [ROOF], "penalty_coeff has no effect"),
        (problems.Maxwell(h=[1, 0]), [EDGES], "h has no effect"),
        (problems.Maxwell(g=[1, 0]), [EDGES], "g has no effect"),
        (problems.Stokes(g=[1, 0], **HELD), FLUID, "g has no effect"),
        (problems.NavierStokes(g=[1, 0], **HELD), FLUID, "g has no effect"),
    ],
)
def test_data_without_their_sides_are_warned_of(problem, spaces, message):
    with pytest.warns(gp.GeopyWarning, match=message) as caught:
        problem.solve(*spaces)
    assert [each.filename for each in caught] == [__file__]


def test_data_on_a_collapsed_side_alone_are_warned_of():
    sector = gp.geo.sector()
    space = gp.BSplineSpace(gp.CartesianMesh(sector, nsub=2, nquad=3), degree=2)
    (pole,) = sector.collapsed_sides
    others = [side for side in space.sides if side != pole]
    with pytest.warns(gp.GeopyWarning, match="collapsed"):
        problems.Laplace(g=1.0, nmnn_sides=[pole], drchlt_sides=others).solve(space)


def test_zeros_need_no_sides():
    problems.LinearElasticity(g=[0, 0.0], p=np.zeros(()), h={1: [0, 1], 2: 0}, **SOLID).solve(VECTORS)


@pytest.mark.parametrize("nsub", [4, 72])  # one batch, and two
@pytest.mark.parametrize("npoints", [1, 9])
def test_an_array_by_element_is_right_in_every_batch(nsub, npoints):
    msh = gp.CartesianMesh(gp.geo.square(), nsub=nsub, nquad=3)
    space = gp.BSplineSpace(msh, degree=2)
    y = np.broadcast_to(msh.centroids[1], (1, 1, npoints, msh.nel))
    assert gp.op_u_v(space, space, msh, y).sum() == pytest.approx(1 / 2)
    assert gp.op_f_v(gp.VectorSpace(space), msh, [y, 2 * y]).sum() == pytest.approx(3 / 2)
    assert gp.op_f_v(space, msh, y, elements=msh.centroids[1] > 0.5).sum() == pytest.approx(3 / 8)


def test_an_array_by_element_serves_sides_and_single_points():
    y = MSH.centroids[1][None, None, None]
    assert gp.op_f_v(SPACE, MSH, y, sides=[4]).sum() == pytest.approx(5 / 6)

    shear = gp.l2_projection(VECTORS, lambda x, y: [y, 0])
    stress = problems.LinearElasticity(lambda_lame=0.0, mu_lame=y).stress(shear)
    assert stress(np.full(MSH.nel, 0.5), 0.9)[0, 1] == pytest.approx(5 / 6)


def test_an_array_that_may_be_by_face_or_by_element_is_warned_of():
    msh = gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=3)
    with pytest.warns(gp.GeopyWarning, match="as many faces"):
        gp.op_f_v(gp.BSplineSpace(msh, 2), msh, msh.centroids[1][None, None, None], sides=[1, 2, 3, 4])


@pytest.mark.parametrize("shape", [(9, 10), (9, 2), (4, 9)])
@pytest.mark.parametrize("wrapped", [lambda a: a, lambda a: OfPoints(lambda q: a)])
def test_an_array_for_other_points_is_refused(shape, wrapped):
    with pytest.raises(gp.InputError, match="this batch has 9 in 9"):
        gp.op_u_v(SPACE, SPACE, MSH, wrapped(np.ones((1, 1, *shape))))


@pytest.mark.parametrize("fine", [gp.sp_refine(SPACE)[0], gh.HierarchicalSpace(SPACE).refine([0])], ids=repr)
def test_a_mesh_from_before_a_refinement_is_warned_of(fine):
    midpoints = gp.CartesianMesh(MSH.geometry, nsub=3, nquad=1)
    for assemble in (
        lambda: gp.op_gradu_gradv(fine, fine, MSH),
        lambda: gp.op_u_v(fine, SPACE, MSH),
        lambda: gp.op_f_v(fine, midpoints, 1.0),
        lambda: gp.dirichlet(fine, MSH, 0.0, [1]),
    ):
        with pytest.warns(gp.GeopyWarning, match="coarser.*space.msh"):
            assemble()


def test_a_functional_of_a_field_on_a_finer_mesh_is_warned_of():
    fine = gh.HierarchicalSpace(SPACE).refine([0, 1])
    square = gp.functional(lambda q, u: u.value**2)
    u = gp.l2_projection(fine, lambda x, y: x)
    with pytest.warns(gp.GeopyWarning, match="coarser.*space.msh"):
        square(MSH, u)
    with pytest.warns(gp.GeopyWarning, match="coarser.*space.msh"):
        square(MSH, u=u)

    assert square(fine.msh, u) == pytest.approx(1 / 3)
    assert square(fine.msh, gp.l2_projection(SPACE, lambda x, y: x)) == pytest.approx(1 / 3)


@pytest.mark.parametrize("nsub", [3, 6, 7])
def test_a_mesh_that_is_no_coarser_passes(nsub):
    msh = gp.CartesianMesh(MSH.geometry, nsub=nsub, nquad=4)
    assert gp.op_u_v(SPACE, SPACE, msh).sum() == pytest.approx(1)


def test_a_projection_between_meshes_that_are_finer_in_different_places_is_exact():
    hierarchy = gh.HierarchicalSpace(SPACE)
    source = hierarchy.refine([4, 5, 7, 8]).transfer(U)
    assert gp.l2_projection(hierarchy.refine([0]), source).l2_error(U) < 1e-9


def test_a_projection_from_a_mesh_that_is_coarser_in_one_direction_keeps_a_polynomial():
    strips = gp.BSplineSpace(gp.CartesianMesh(MSH.geometry, nsub=[1, 20], nquad=3), degree=2)
    u = gp.l2_projection(SPACE, gp.l2_projection(strips, lambda x, y: x * y))
    assert u.l2_error(lambda x, y: x * y) < 1e-9


Z = np.complex128(0.5 + 0.5j)  # NumPy converts its own complex numbers to floats, and Python's not
LINE = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
COMPLEX_CALLS = {
    "coordinates": lambda: U(Z, 0.5),
    "outside": lambda: U(2, 2, outside=Z),
    "parameters": lambda: U.at_parameters(Z, 0.5),
    "map": lambda: MSH.geometry.map(Z, 0.5),
    "rule": lambda: gp.QuadratureRule([Z], [1]),
    "breaks": lambda: gp.CartesianMesh(MSH.geometry, nquad=2, breaks=[[Z], []]),
    "control points": lambda: gp.geo.NurbsPatch([1], [[0, 0, 1, 1]], [[0], [Z]]),
    "shift": lambda: MSH.geometry.translated([Z, 0]),
    "matrix": lambda: gp.geo_load(np.diag([Z, 1, 1])),
    "formula": lambda: gp.Formula("x")(Z),
    "potential": lambda: problems.Potential("u**4 - u**2")(Z),
    "extraction": lambda: Extraction.from_bernstein(LINE, 1, Z * np.eye(2)),
    "indicators": lambda: gh.mark([Z, 1]),
    "convergence": lambda: gp.plot_convergence([1, 2], [Z, Z]),
}


@pytest.mark.parametrize("call", COMPLEX_CALLS.values(), ids=COMPLEX_CALLS)
def test_complex_numbers_are_refused(call):
    with pytest.raises(gp.InputError, match="real"):
        call()


def test_an_imaginary_part_of_round_off_is_no_loss():
    there_and_back = np.fft.ifft(np.fft.fft(U.coefficients))
    assert gp.Field(SPACE, there_and_back).coefficients == pytest.approx(U.coefficients)


def test_a_form_may_make_something_real_of_a_complex_argument():
    intensity = gp.functional(lambda q, amplitude: abs(amplitude) ** 2)
    assert intensity(MSH, 3 + 4j) == pytest.approx(25)


def test_a_rule_for_several_elements_may_have_a_coarser_mesh():
    gauss = gp.QuadratureRule.gauss(3)
    thirds = gp.QuadratureRule(
        np.add.outer([0, 1, 2], gauss.nodes).ravel() / 3, np.tile(gauss.weights, 3) / 3
    )
    whole = gp.CartesianMesh(MSH.geometry, nsub=1, nquad=thirds)
    assert gp.op_u_v(SPACE, SPACE, whole).toarray() == pytest.approx(gp.op_u_v(SPACE, SPACE, MSH).toarray())


def test_a_scale_without_a_displacement_is_warned_of():
    with pytest.warns(gp.GeopyWarning, match="scale has no effect"):
        U.plot(Figure().add_subplot(), scale=2, samples=2)


def test_a_flat_array_by_element_is_told_its_shape():
    density = np.arange(MSH.nel)
    with pytest.raises(gp.InputError, match=r"each element has the shape \(1, 1, 1, nel\)"):
        gp.op_f_v(SPACE, MSH, density)
    assert gp.op_f_v(SPACE, MSH, density.reshape(1, 1, 1, -1)).sum() == pytest.approx(density.mean())
