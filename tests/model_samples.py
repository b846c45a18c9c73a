"""Models that a user might write. ``python model_samples.py DIR`` runs one, or resumes it."""

import sys
from dataclasses import dataclass

import numpy as np

import geopy as gp
from geopy.problems import PhaseField, Transient, Unknown
from geopy_cli import run_model
from geopy_hierarchical import InterfaceTracking


@dataclass(frozen=True)
class AllenCahn(PhaseField):
    def residual(self, u, v, q):
        return self.lambda_ * gp.dot(u.grad, v.grad) + self.potential.derivative(u.value) * v.value


@gp.residual_form
def feeding(u, v, q, rate):
    phi, mu, n = u
    uptake = rate * n * (1 + phi)
    growth = gp.dot(mu.grad, v[0].grad) - uptake * v[0]
    potential = (mu + phi - phi**3) * v[1] - 2e-3 * gp.dot(phi.grad, v[1].grad)
    return growth + potential + gp.dot(n.grad, v[2].grad) + uptake * v[2]


def drop(rate=10.0, supply=lambda x: 1 + 0 * x, food="n"):
    """A drop that grows on a nutrient."""
    nutrient = Unknown(food, drchlt_sides=[2], h=supply)
    return Transient(
        feeding.given(rate), [Unknown("phi", wells=(-1, 1)), Unknown("mu", algebraic=True), nutrient]
    )


def line(nsub=4, degree=2, length=1, nquad=3):
    return gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(0, length), nsub, nquad=nquad), degree)


def run_drop(out, **changes):
    arguments = {
        "model": drop(),
        "space": line(),
        "u": {"phi": lambda x: np.tanh((0.3 - x) / 0.06), "n": 1.0},
        "dt": 1e-3,
        "end": 0.004,
        "every": 0.002,
        "adaptivity": InterfaceTracking(levels=4, threshold=0.1),
        "columns": {"left": lambda state: state.fields["n"](0.0)},
        "progress": False,
    }
    return run_model(out=out, **arguments | changes)


def run_long_drop(out):
    return run_drop(out, end=0.05, every=0.01, times=[0.003], tolerance=0.01, noise=0.01, resume=True)


if __name__ == "__main__":
    run_long_drop(sys.argv[1])
