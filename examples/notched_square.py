"""A square with a notch: pulled, it cracks straight across; sheared, the crack curves to the far corner.

Lengths are in mm, and forces in kN. ``python notched_square.py --uniform`` also runs on the finest mesh.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
from geopy_hierarchical import InterfaceTracking
from geopy_multipatch import C0Space, MultipatchGeometry

LEFT, RIGHT, BOTTOM, TOP, NOTCH = range(1, 6)

SUPPORTS = {
    "pulled": {BOTTOM: 0, TOP: [0, 1]},
    "sheared": {BOTTOM: 0, TOP: [1, 0], LEFT: [None, 0], RIGHT: [None, 0]},
}
# The displacements of the top, in micrometres. The steps are short where the force peaks.
MICROMETRES = {
    "pulled": [1, 2, 3, 4, 4.5, 5, 5.2, *np.linspace(5.4, 5.7, 13), 6, 7],
    "sheared": [2, 4, 6, 7, *np.linspace(8, 14, 25), 15],
}


def notched_square():
    """Four quarters. The two on the left are not joined."""
    quarter = gp.geo.rectangle(0.5, 0.5)
    patches = [quarter.translated(corner) for corner in [(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)]]
    boundaries = {
        LEFT: [(0, 1), (2, 1)],
        RIGHT: [(1, 2), (3, 2)],
        BOTTOM: [(0, 3), (1, 3)],
        TOP: [(2, 4), (3, 4)],
        NOTCH: [(0, 4), (2, 3)],
    }
    return MultipatchGeometry(patches, boundaries=boundaries)


def crack(case, length_scale, nsub, every=1, adaptivity=None):
    """The states of one run, from quadratic splines on nsub × nsub elements in each quarter."""
    loads = np.array(MICROMETRES[case]) / 1000
    problem = gp.problems.Fracture(
        lambda_lame=121.15,
        mu_lame=80.77,
        toughness=0.0027,
        length_scale=length_scale,
        drchlt_sides=list(SUPPORTS[case]),
        h=SUPPORTS[case],
        load_steps=[*loads[:-1:every], loads[-1]],
    )
    space = C0Space(gp.CartesianMesh(notched_square(), nsub=nsub, nquad=3), degree=2)
    states = list(problem.steps(space, adaptivity=adaptivity))

    peak = max(states, key=lambda state: state.force)
    print(
        f"{case}, {'adaptive' if adaptivity else 'uniform'}: largest force {peak.force:.4f} kN "
        f"at {peak.displacement:.6f} mm, {states[-1].damage.space.ndof} functions, "
        f"{sum(state.iterations for state in states)} iterations"
    )
    return states


def force_curve(states):
    """The displacements in micrometres, and the forces."""
    return [0] + [1000 * state.displacement for state in states], [0] + [state.force for state in states]


def draw(adaptive, uniform):
    layout = [["pulled", "sheared", "force"], ["pulled mesh", "sheared mesh", "force"]]
    _, axes = plt.subplot_mosaic(layout, figsize=(10, 5.4), width_ratios=[1, 1, 1.2], layout="constrained")
    curves = axes["force"]
    for case, states in adaptive.items():
        d = states[-1].damage
        is_last = case == "sheared"
        d.plot(axes[case], limits=(0, 1), colorbar=is_last, title=case)
        gp.plot_mesh(d.space, axes[f"{case} mesh"], colorbar=is_last)
        for name in (case, f"{case} mesh"):
            axes[name].plot([0, 0.5], [0.5, 0.5], color="tab:red")  # the notch
        curves.plot(*force_curve(states), label=case)
    for number, states in enumerate(uniform.values()):
        curves.plot(*force_curve(states), "k:", label=None if number else "uniform mesh")
    curves.set(xlabel="displacement of the top (µm)", ylabel="force (kN)")
    curves.legend(loc="upper right")


def main(length_scale=0.015, nsub=8, levels=4, every=1, compare=False):
    """For a quick look, take a larger length scale, fewer levels, and only ``every`` fourth load."""
    tracking = InterfaceTracking(levels, threshold=0.2, start="adapted")
    adaptive = {case: crack(case, length_scale, nsub, every, tracking) for case in SUPPORTS}
    finest = nsub * 2 ** (levels - 1)
    uniform = {case: crack(case, length_scale, finest, every) for case in SUPPORTS if compare}
    draw(adaptive, uniform)
    return adaptive, uniform


if __name__ == "__main__":
    main(compare="--uniform" in sys.argv)
    plt.show()
