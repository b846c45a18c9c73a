"""Curved domains in every orientation, and random fields, for the tests of the de Rham spaces."""

from itertools import permutations, product

import numpy as np

import geopy as gp
import geopy_multipatch as mp


def curved_block(ndim, shift=0.0, order=None, flips=None, rdim=None):
    """A bent unit square or cube, moved along x, whose parameters are permuted and reversed."""
    grid = np.indices((3,) * ndim) / 2
    grid[0] += shift
    x = grid + 0.1 * np.sin(2 * np.roll(grid, 1, axis=0) + grid.sum(axis=0))
    if rdim:
        x = np.concatenate([x, 0.4 * np.cos(2 * grid[:1] + grid[1:] ** 2)])
    x = np.flip(x, 1 + np.flatnonzero(flips or ())).transpose(0, *(1 + np.array(order or range(ndim))))
    points = x.reshape(len(x), -1, order="F").T
    return gp.geo.NurbsPatch([2] * ndim, [[0, 0, 0, 1, 1, 1]] * ndim, points)


def orientations(ndim):
    return list(product(permutations(range(ndim)), product((False, True), repeat=ndim)))


def two_blocks(ndim, second, first=(None, None), rdim=None):
    return mp.MultipatchGeometry([curved_block(ndim, 0, *first, rdim), curved_block(ndim, 1, *second, rdim)])


def random_field(space, seed=0):
    return gp.Field(space, np.random.default_rng(seed).normal(size=space.ndof))
