"""The same work in Nutils 9: two stiffness matrices, and Cahn-Hilliard steps on the uniform 64 x 64 mesh."""

import tomllib
from pathlib import Path

import numpy as np
import treelog
from nutils import function, mesh, solver

CASE = Path(__file__).parents[1] / "tests/data/reference/cahn_hilliard/square_paper.toml"

# The generalized-α method with ρ∞ = 0.5.
ALPHA_M = 5 / 6
ALPHA_F = 2 / 3
GAMMA = 2 / 3


def matrix(timed, shape, nsub, degree):
    def assemble():
        ndim = 2 if shape == "ring" else 3
        topology, xi = mesh.rectilinear([np.linspace(0, 1, int(nsub) + 1)] * ndim)

        # The quarter ring, whose arcs are rational quadratic curves in t.
        t = xi[1]
        middle = np.sqrt(2) * t * (1 - t)
        radius = (1 + xi[0]) / ((1 - t) ** 2 + middle + t**2)
        x = np.stack([radius * ((1 - t) ** 2 + middle), radius * (middle + t**2), *xi[2:]])

        gradients = function.grad(topology.basis("spline", degree=int(degree)), x)
        integrand = (gradients[:, None] * gradients[None]).sum(-1) * function.J(x)
        function.eval(function.as_csr(topology.integral(integrand, degree=2 * int(degree))))

    with treelog.set(treelog.NullLog()):
        return timed(assemble)


def uniform_steps(timed, steps):
    """Generalized-α with the paper's penalties, from the initial field of ``square_paper``."""
    case = tomllib.loads(CASE.read_text())
    lambda_ = case["model"]["lambda"]
    dt = case["time"]["dt"]
    h = 1 / 64
    topology, x = mesh.rectilinear([np.linspace(0, 1, 65)] * 2)
    new, old, rate, v = (
        topology.field(name, btype="spline", degree=2) for name in ("new", "old", "rate", "v")
    )

    def weak_form(inside, on_boundary):
        total = topology.integral(inside * function.J(x), degree=4)
        total += topology.boundary.integral(on_boundary * function.J(x), degree=4)
        return solver.System(total, trial="new", test="v")

    def dn(f):
        return function.grad(f, x) @ function.normal(x)

    modes = [(2, 7, 5), (2, 3, 8), (1, 9, 2), (1, 4, 7), (1, 6, 6), (1, 1, 9)]
    start = sum(1e-3 * a * np.cos(i * np.pi * x[0]) * np.cos(j * np.pi * x[1]) for a, i, j in modes)

    u = old + ALPHA_F * (new - old)
    udot = rate + ALPHA_M * (new - old - dt * rate) / (GAMMA * dt)
    lap_u = function.laplace(u, x)
    lap_v = function.laplace(v, x)
    step = weak_form(
        udot * v + (3 * u**2 - 1) * (function.grad(u, x) @ function.grad(v, x)) + lambda_ * lap_u * lap_v,
        lambda_ * (1e4 * h * dn(u) * dn(v) - lap_u * dn(v) - lap_v * dn(u)),
    )
    density = (old**2 - 1) ** 2 / 4 + lambda_ / 2 * (function.grad(old, x) @ function.grad(old, x))

    def advance():
        for _ in range(int(steps)):
            found = step.solve(arguments=state | {"new": state["old"]}, tol=1e-10)["new"]
            state["rate"] = state["rate"] + (found - state["old"] - dt * state["rate"]) / (GAMMA * dt)
            state["old"] = found

    with treelog.set(treelog.NullLog()):
        first = weak_form((new - start) * v, 1e3 * h * dn(new) * dn(v)).solve()["new"]
        state = {"old": first, "rate": np.zeros_like(first)}
        figures = timed(advance)
        energy = topology.integrate(density * function.J(x), degree=4, arguments=state)
    return figures | {"energies": [float(energy)]}
