import numpy as np
import pytest
from multipatch_samples import c1_space, closed_band, disk, moved, saddle, shuffled, warp

import geopy as gp
from geopy_multipatch import MultipatchGeometry, fit_analysis_suitable, gluing_data, shapes


def test_the_distance_from_a_circle_is_true_and_falls_with_order_four():
    coarse, fine = (fit_analysis_suitable(disk(), nsub=nsub) for nsub in (2, 4))
    radii = np.linalg.norm(fine.geometry.patches[1].map(np.linspace(0, 1, 2001), 1.0), axis=0)
    assert fine.distance == pytest.approx(np.abs(radii - 1).max(), rel=0.01)
    assert fine.distance < coarse.distance / 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "degree"),
    [
        (lambda: moved(shapes.star(4), warp, degree=3), 3),
        (lambda: shuffled(moved(shapes.hexagon(), warp, degree=3), np.random.default_rng(0)), 4),
        (lambda: disk().scaled(1e-6), 3),
        (closed_band, 6),
    ],
    ids=["cross", "shuffled", "tiny", "self"],
)
def test_the_fit_is_suitable_and_its_space_holds_the_coordinates(make, degree):
    given = make()
    fit = fit_analysis_suitable(given, degree)
    assert not fit.folded
    assert fit.distance < 5e-3 * given.size
    assert max(data.defect for data in gluing_data(fit.geometry)) < 1e-11
    u = gp.l2_projection(c1_space(fit.geometry, 1, degree), lambda x, y: x + 2 * y)
    assert u.l2_error(lambda x, y: x + 2 * y) < 1e-10 * u.norm()


def test_labels_are_kept_and_a_suitable_geometry_stays():
    shape = shapes.l_shape()
    given = MultipatchGeometry(shape.patches, shape.interfaces, shape.boundaries, {4: [0, 2]})
    fit = fit_analysis_suitable(given, nsub=1)
    assert fit.distance < 1e-13
    for labels in ("boundaries", "subdomains", "interfaces"):
        assert getattr(fit.geometry, labels) == getattr(given, labels)


def test_a_fold_is_reported():
    with pytest.warns(gp.GeopyWarning, match="folds"):
        assert fit_analysis_suitable(gp.geo.disk(), nsub=2).folded


def test_other_domains_are_refused():
    for geometry in (saddle(), gp.geo.cube(), "file.txt"):
        with pytest.raises(gp.InputError, match="planar domain"):
            fit_analysis_suitable(geometry)
    with pytest.raises(gp.InputError, match="no length"):
        fit_analysis_suitable(gp.geo.sector())


def test_three_patch_has_the_size_of_the_papers_and_good_elements():
    grid = np.meshgrid(*[np.linspace(0, 1, 49)] * 2)
    points = np.array([patch.map(*grid) for patch in shapes.three_patch().patches])
    assert np.ptp(points, axis=(0, 2, 3)) == pytest.approx([10, 8], abs=0.3)
    a = np.diff(points, axis=2)[..., 1:]
    b = np.diff(points, axis=3)[:, :, 1:]
    lengths = np.linalg.norm([a, b], axis=2)
    assert 0.07 < lengths.min() < lengths.max() < 0.15
    assert np.abs((a * b).sum(axis=1) / lengths.prod(axis=0)).max() < np.cos(np.radians(40))
