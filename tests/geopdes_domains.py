"""The domains of GeoPDEs' examples that we can build ourselves, under the names of its files.

Each is made from our own shapes, and has the parametrisation, the knots, the order of patches and the labels
of the file; parity/test_domains.py confirms that where the files are at hand. A domain that only its
control points describe does not belong here, since the files may not be copied.
"""

from math import pi

import numpy as np

from geopy import geo
from geopy_multipatch import MultipatchGeometry, shapes


def refined_ring():
    """The quarter ring as 9 × 9 biquadratic elements."""
    inner_knots = np.arange(1, 9) / 9
    return geo.ring().elevate_degree([1, 0]).insert_knots(0, inner_knots).insert_knots(1, inner_knots)


def pacman():
    """Three quarters of a disk. The reference numbers were measured with the knots rounded to 7 decimals."""
    sector = geo.sector()
    knots = [vector.round(7) for vector in sector.knots]
    return geo.NurbsPatch(sector.degree, knots, sector.points, sector.weights)


def l_shape_in_two_patches():
    """The one-patch L, cut along its diagonal."""
    outer, inner = geo.l_shape().points
    lower = geo.ruled(geo.line(outer[0], inner[0]), geo.line(outer[1], inner[1]))
    upper = geo.ruled(geo.line(inner[1], inner[2]), geo.line(outer[1], outer[2]))
    return MultipatchGeometry([lower, upper])


def l_shape_from_the_corner(mirrored):
    """The three-patch L with its corner square first, whose first parameter may run backwards."""
    domain = shapes.l_shape()
    bottom, corner, right = domain.patches
    if mirrored:
        corner = corner.reversed(0)
    return with_labels_of(domain, [corner, bottom, right])


def thick_l_shape_with_a_turned_corner():
    """The thick L, with the cube in its corner turned upside down."""
    domain = shapes.thick_l_shape()
    bottom, corner, right = domain.patches
    return with_labels_of(domain, [bottom, corner.reversed(0).reversed(2), right])


def with_labels_of(domain, patches):
    """The same domain from other patches. Each side gets the label of the old side that lies there."""
    unlabeled = MultipatchGeometry(patches)
    free_sides = [side for (side,) in unlabeled.boundaries.values()]
    side_at = {middle_of(unlabeled, side): side for side in free_sides}

    boundaries = {}
    for label, sides in domain.boundaries.items():
        boundaries[label] = [side_at[middle_of(domain, side)] for side in sides]
    return MultipatchGeometry(patches, boundaries=boundaries)


def middle_of(domain, side):
    face = domain.patches[side.patch].side(side.side)
    return tuple(face.map(*[0.5] * face.ndim).round(12))


def curved_l_shape():
    """An L of three pieces of rings about (2, 0), with its re-entrant corner at the origin."""
    angle = pi / 8

    def piece(inner, start):
        """Between the radii ``inner`` and ``inner`` + 1, clockwise from the angle ``start``."""
        arcs = [geo.arc(radius, start, start - angle, center=[2, 0]) for radius in (inner, inner + 1)]
        return geo.ruled(*arcs)

    return MultipatchGeometry([piece(2, pi + angle), piece(2, pi), piece(1, pi)])


def paraboloid():
    """The surface z = 1 − x² − y² over the four unit squares round the origin."""

    def square_of(start):
        """The Bernstein coefficients of t² on [start, start + 1]."""
        end = start + 1
        return np.array([start * start, start * end, end * end])

    def over_the_square_at(x, y):
        plan = geo.square().translated([x, y]).elevate_degree()
        height = 1 - square_of(x)[:, None] - square_of(y)
        return geo.NurbsPatch(2, plan.knots, np.dstack([plan.points, height]))

    return MultipatchGeometry([over_the_square_at(x, y) for y in (-1, 0) for x in (-1, 0)])


BUILDERS = {
    "annulus.mat": lambda: geo.ring(angle=pi / 4).elevate_degree([1, 0]),
    "geo_camembert.txt": lambda: geo.extrude(pacman(), 1),
    "geo_cube.txt": geo.cube,
    "geo_curvedL_3patches.txt": curved_l_shape,
    "geo_fichera.txt": shapes.fichera,
    "geo_Lshaped_C0.txt": geo.l_shape,
    "geo_Lshaped_mp.txt": shapes.l_shape,
    "geo_Lshaped_mp_b.txt": lambda: l_shape_from_the_corner(mirrored=True),
    "geo_Lshaped_mp_c.txt": lambda: l_shape_from_the_corner(mirrored=False),
    "geo_Lshaped_two_patches.txt": l_shape_in_two_patches,
    "geo_pacman.txt": pacman,
    "geo_paraboloid_ASG1.txt": paraboloid,
    "geo_plate_with_hole.txt": geo.plate_with_hole,
    "geo_ring.txt": geo.ring,
    "geo_ring_1eighth.txt": lambda: geo.ring(2, 3, pi / 4),
    "geo_roof.txt": lambda: geo.extrude(geo.arc(), 1),
    "geo_square.txt": geo.square,
    "geo_thick_ring.txt": geo.thick_ring,
    "geo_thickL_C0.txt": lambda: geo.extrude(geo.l_shape(), 1),
    "geo_thickL_mp.txt": shapes.thick_l_shape,
    "geo_thickL_mp_b.txt": thick_l_shape_with_a_turned_corner,
    "ring_refined.mat": refined_ring,
}
