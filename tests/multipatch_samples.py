"""Domains, random hierarchies and measures of smoothness for the tests of multi-patch spaces."""

import numpy as np

import geopy as gp
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import C1Space, MultipatchGeometry, mp_geo_load, shapes


def c1_space(geometry, nsub=4, degree=3, regularity=None, **options):
    return C1Space(gp.CartesianMesh(geometry, nsub, nquad=degree + 1, **options), degree, regularity)


def moved(geometry, function, degree=1):
    """A polynomial geometry, raised to a degree, with a function applied to its control points."""
    raised = [patch.elevate_degree([degree - p for p in patch.degree]) for patch in geometry.patches]
    patches = [gp.geo.NurbsPatch(degree, patch.knots, function(patch.points)) for patch in raised]
    return MultipatchGeometry(patches, geometry.interfaces, geometry.boundaries)


def warp(points):
    return points + 0.1 * np.sin(2 * points[..., ::-1] + [1, 0.3]) + 0.05 * points**2


def irregular(valence, inner):
    """Bilinear patches, none of them a parallelogram, round a vertex."""
    return moved(shapes.star(valence) if inner else shapes.fan(valence), warp)


def saddle():
    """The hexagon, lifted to z = xy + x²/2: biquadratic patches."""
    patches, nodes = [], np.linspace(0, 1, 3)
    to_net = np.linalg.inv([[1, 0, 0], [0.25, 0.5, 0.25], [0, 0, 1]])
    for patch in shapes.hexagon().patches:
        x, y = patch.map(*np.meshgrid(nodes, nodes, indexing="ij"))
        net = to_net @ np.array([x, y, x * y + x**2 / 2]) @ to_net.T
        patches.append(gp.geo.NurbsPatch(2, [[0, 0, 0, 1, 1, 1]] * 2, np.moveaxis(net, 0, -1)))
    return MultipatchGeometry(patches)


def disk():
    """A square and four NURBS patches round it, which is not analysis-suitable."""
    arc = gp.geo.NurbsPatch(
        2, [[0, 0, 0, 1, 1, 1]], np.array([[1, -1], [2, 0], [1, 1]]) / 2**0.5, [1, 0.5**0.5, 1]
    )
    outer = gp.geo.ruled(gp.geo.line([0.4, -0.4], [0.4, 0.4]), arc)
    middle = gp.geo.rectangle(0.8, 0.8).translated([-0.4, -0.4])
    return mp_geo_load([middle, *(outer.rotated(k * np.pi / 2) for k in range(4))])


def closed_band():
    """One cubic patch whose two ends are joined."""
    angles = np.linspace(0, 2 * np.pi, 7)
    loop = np.column_stack([np.cos(angles), np.sin(angles)])
    loop[1], loop[-2] = (1, 0.5), (1, -0.5)
    knots = [[0, 0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1, 1], [0, 0, 1, 1]]
    return MultipatchGeometry([gp.geo.NurbsPatch((3, 1), knots, np.stack([loop, 2 * loop], axis=1))])


def shuffled(geometry, rng):
    """The same domain, with its patches in another order and each turned or mirrored."""
    patches = []
    for k in rng.permutation(len(geometry.patches)):
        patch = geometry.patches[k].transposed(rng.permutation(geometry.ndim).tolist())
        for direction in np.flatnonzero(rng.random(geometry.ndim) < 0.5):
            patch = patch.reversed(direction)
        patches.append(patch)
    return MultipatchGeometry(patches)


def random_hierarchies(coarsest, rng, steps, **options):
    """Spaces that are refined twice, often at corners of patches, and then coarsened, in each step."""
    space = HierarchicalSpace(coarsest, **options)
    for _ in range(steps):
        for _ in range(2):
            cells = space.msh.cells
            at_corner = ((cells.lower == 0) | (cells.upper == 1)).all(axis=0)
            urge = (
                rng.random(space.msh.nel) * (1 + at_corner / 8) * (cells.level < 3) * (1 + cells.level / 20)
            )
            space = space.refine(np.argsort(urge)[-3:])
            yield space
        space = space.coarsen(rng.random(space.msh.nel) < 0.6 ** (0.5**space.msh.ndim))
        yield space


def random_field(space, rng):
    return gp.Field(space, rng.uniform(-1, 1, space.ndof))


def jump(u, quantity):
    """The largest jump of a quantity across the interfaces, as a share of its largest value there."""
    geometry, sides = u.space.msh.geometry, []
    points = np.random.default_rng(0).random((geometry.ndim, 100))
    points[:, :20], points[:, 20:40] = points[:, :20] ** 6, 1 - points[:, 20:40] ** 6
    for interface in geometry.interfaces:
        xi = points.copy()
        xi[interface.first.direction] = interface.first.end
        first = u.at_parameters(*xi, patch=interface.first.patch, quantity=quantity)
        second = u.at_parameters(*interface.to_second(xi), patch=interface.second.patch, quantity=quantity)
        sides.append([first, second])
    return np.abs(np.diff(sides, axis=1)).max() / np.abs(sides).max() if sides else 0.0


def hessian_jump(u, vertices):
    """The same for the Hessian at the vertices."""
    hessians = [
        np.array(
            [u.at_parameters(*corner.xi, patch=corner.patch, quantity="hess") for corner in vertex.corners]
        )
        for vertex in vertices
    ]
    return max(np.ptp(each, axis=0).max() / np.abs(each).max() for each in hessians)


def difference(u, v):
    """The largest difference of two fields on one geometry, at random parameters."""
    geometry = u.space.msh.geometry
    xi = np.random.default_rng(0).beta(0.4, 0.4, (geometry.ndim, 300))
    patches = range(len(geometry.patches))
    return max(np.abs(u.at_parameters(*xi, patch=k) - v.at_parameters(*xi, patch=k)).max() for k in patches)


def least_eigenvalue(space):
    """Of the mass matrix with its diagonal scaled to one. It is round-off if the functions are dependent."""
    mass = gp.op_u_v(space, space, space.msh).toarray()
    scale = np.diag(mass) ** -0.5
    return np.linalg.eigvalsh(mass * scale * scale[:, None])[0]
