"""Spinodal decomposition: a noisy mixture separates, and the mesh follows its interfaces."""

import matplotlib.pyplot as plt

import geopy as gp
from geopy_hierarchical import InterfaceTracking


def main(lambda_=6.15e-4, levels=4, end=0.5, plot=True):
    coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=8, nquad=3), degree=2)
    tracking = InterfaceTracking(levels, threshold=0.1)
    model = gp.problems.CahnHilliard(lambda_)

    times, energies, masses = [], [], []
    for state in model.run(coarsest, 0.0, noise=0.05, dt=1e-5, end=end, tolerance=0.03, adaptivity=tracking):
        times.append(state.time)
        energies.append(model.energy(state.u))
        masses.append(state.u.integral())

    drift = max(masses) - min(masses)
    print(f"{state.step} steps, {state.u.space.ndof} functions: energy {energies[-1]:.4f}, drift {drift:.0e}")
    if plot:
        _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
        state.u.plot(mesh=True, ax=left)
        right.semilogx(times[1:], energies[1:], ".-")
        right.set(xlabel="t", ylabel="energy")
    return energies, drift


if __name__ == "__main__":
    main()
    plt.show()
