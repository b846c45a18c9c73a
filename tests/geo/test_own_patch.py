"""A kind of patch that a user writes, with public names alone."""

from dataclasses import dataclass

import numpy as np
import pytest

import geopy as gp


@dataclass
class Sheared(gp.geo.Patch):
    """F(u, v) = (u, v + bend u²), whose area is 1. As a plain dataclass it is not hashable."""

    bend: float

    ndim = 2
    rdim = 2
    breaks = (np.array([0.0, 1.0]), np.array([0.0, 1.0]))

    def continuity(self, direction):
        return np.zeros(0)

    def derivatives(self, xi, inside, order):
        u = np.tile(xi[0], (len(xi[1]), 1))
        v = np.repeat(xi[1], len(xi[0]), axis=0)
        one = np.ones_like(u)
        F = np.array([u, v + self.bend * u**2])
        DF = np.array([[one, 0 * one], [2 * self.bend * u, one]])
        D2F = np.zeros((2, 2, 2, *u.shape))
        D2F[1, 0, 0] = 2 * self.bend
        return [F, DF, D2F][: order + 1]


def test_it_is_a_geometry():
    patch = Sheared(bend=2)
    assert patch.measure == pytest.approx(1)
    assert patch.bounds.tolist() == [[0, 0], [1, 3]]
    assert patch.size == pytest.approx(np.hypot(1, 3))
    assert patch.orientation == 1
    assert patch.collapsed_sides == frozenset()


def test_fields_live_on_it():
    msh = gp.CartesianMesh(Sheared(bend=2), nsub=2, nquad=3)
    u = gp.l2_projection(gp.BSplineSpace(msh, degree=2), lambda x, y: x + y)
    assert u(0.5, 1.0) == pytest.approx(1.5)


def test_it_is_told_what_moving_it_needs():
    with pytest.raises(NotImplementedError, match="a Sheared must override transformed"):
        Sheared(bend=2).scaled(2)
