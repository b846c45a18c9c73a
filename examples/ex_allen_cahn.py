"""A phase-field model of one's own: the Allen-Cahn equation u̇ = λ Δu − F′(u), with ∂ₙu = 0.

The model states its weak form, and gets time stepping and adaptivity from its base class. Its interfaces
move by their curvature, so a circle shrinks as R² = R₀² − 2λt.
"""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
from geopy_hierarchical import InterfaceTracking


class AllenCahn(gp.problems.PhaseField):
    def residual(self, u, v, q):
        return self.lambda_ * gp.dot(u.grad, v.grad) + self.potential.derivative(u.value) * v.value


def main(lambda_=2e-4, levels=5, radius=0.35, plot=True):
    def circle(x, y):
        return np.tanh((radius - np.hypot(x - 0.5, y - 0.5)) / np.sqrt(2 * lambda_))

    coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=8, nquad=3), degree=2)
    tracking = InterfaceTracking(levels, threshold=0.02, start="adapted")
    end = radius**2 / (4 * lambda_)  # half of the area is then gone
    steps = {"dt": 0.1, "end": end, "tolerance": 3e-3, "velocity": "consistent"}

    times, areas = [], []
    for state in AllenCahn(lambda_).run(coarsest, circle, adaptivity=tracking, **steps):
        times.append(state.time)
        areas.append((1 + state.u.integral()) / 2)

    speed = (areas[0] - areas[-1]) / (2 * np.pi * lambda_ * end)
    print(f"{state.step} steps, {state.u.space.ndof} functions: the area falls at {speed:.4f} * 2 pi lambda")
    if plot:
        _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
        state.u.plot(mesh=True, ax=left)
        right.plot(times, areas, "o", label="computed")
        right.plot([0, end], np.pi * (radius**2 - 2 * lambda_ * np.array([0, end])), label="π (R₀² − 2λt)")
        right.set(xlabel="t", ylabel="area")
        right.legend()
    return speed


if __name__ == "__main__":
    main()
    plt.show()
