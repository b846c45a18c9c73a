# %% [markdown]
# # Cahn-Hilliard step by step
#
# A mixture of two substances, cooled quickly, separates into its phases. We write a solver for this in a
# page, and then let the library add a better time stepper and a mesh that follows the interfaces.
#
# ## The problem
#
# The field $u$ is $-1$ in one phase and $1$ in the other. Its energy is
#
# $$E(u) = \int_\Omega F(u) + \frac{\lambda}{2} \lvert \nabla u \rvert^2, \qquad F(u) = \frac14 (u^2 - 1)^2.$$
#
# The first term favours pure phases. The second makes interfaces cost energy, and gives them a width of about
# $3 \sqrt\lambda$. The Cahn-Hilliard equation lowers $E$ and keeps the mass $\int u$:
#
# $$\partial_t u = \Delta \left( F'(u) - \lambda \Delta u \right).$$
#
# It is of fourth order, so finite elements usually split it in two. Smooth splines take it as it is.
# On a periodic square there are no boundary terms, and the weak form is
#
# $$\int_\Omega \partial_t u \, v + \int_\Omega F''(u) \, \nabla u \cdot \nabla v
#   + \lambda \int_\Omega \Delta u \, \Delta v = 0.$$
#
# ## The program
#
# ### Step 1: the space and the linear terms
#
# Quadratic splines are $C^1$, which is enough. The first and the last term give the matrices $M$ and $K$.

# %%
import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
import geopy_hierarchical as gh

lambda_ = 1e-3
msh = gp.CartesianMesh(gp.geo.square(), nsub=24, nquad=3)
space = gp.BSplineSpace(msh, degree=2, periodic=[0, 1])

M = gp.op_u_v(space, space, msh)
K = gp.op_laplaceu_laplacev(space, space, msh, lambda_)

# %% [markdown]
# ### Step 2: the nonlinear term
#
# With $F''(w) = 3w^2 - 1$, the middle term is a vector $N(w)$. Newton's method also needs its derivative in
# the direction $u$, which the product rule gives.


# %%
@gp.linear_form
def op_separation(v, q, w):
    return (3 * w.value**2 - 1) * gp.dot(w.grad, v.grad)


@gp.bilinear_form
def op_separation_tangent(u, v, q, w):
    return gp.dot((3 * w.value**2 - 1) * u.grad + 6 * w.value * u.value * w.grad, v.grad)


@gp.functional
def energy(q, w):
    return (w.value**2 - 1) ** 2 / 4 + lambda_ / 2 * gp.dot(w.grad, w.grad)


# %% [markdown]
# ### Step 3: one step in time
#
# An explicit method would need steps of the order $h^4 / \lambda$. The backward Euler method instead finds
# the new coefficients $c$ from
#
# $$M \, \frac{c - c_\text{old}}{\Delta t} + N(c) + K c = 0.$$
#
# Faint waves grow at rates of up to $1 / (4\lambda)$, so $\Delta t$ must still stay below $4\lambda$.


# %%
def advance(u, dt):
    def residual(c):
        return M @ (c - u.coefficients) / dt + op_separation(space, msh, gp.Field(space, c)) + K @ c

    def tangent(c):
        return M / dt + op_separation_tangent(space, space, msh, gp.Field(space, c)) + K

    return gp.Field(space, gp.solvers.Newton().solve(residual, tangent, u.coefficients).x)


# %% [markdown]
# ### Step 4: the run
#
# We start from an even mixture with a little noise.

# %%
dt = 1e-3
fields = [gp.Field(space, np.random.default_rng(1).uniform(-0.1, 0.1, space.ndof))]
for _ in range(60):
    fields.append(advance(fields[-1], dt))

# %% [markdown]
# ## The results
#
# The noise grows into a pattern, whose wavelength is near that of the fastest wave,
# $2\pi\sqrt{2\lambda} = 0.28$. Then the phases become pure, and the pattern slowly coarsens.

# %%
figure, axes = plt.subplots(1, 4, figsize=(10, 2.8), layout="constrained")
for step, ax in zip([0, 12, 24, 60], axes):
    fields[step].plot(ax=ax, limits=(-1, 1), colorbar=False, title=f"t = {step * dt:g}").set_axis_off()

# %% [markdown]
# We know no exact solution, but two laws: the energy falls, and the mass stays. The second follows from the
# weak form with $v = 1$, which lies in every spline space.

# %%
energies, masses = [energy(msh, u) for u in fields], [u.integral() for u in fields]
print(f"energy from {energies[0]:.4f} to {energies[-1]:.4f}; the mass varies by {np.ptp(masses):.0e}")
assert (np.diff(energies) < 0).all() and np.ptp(masses) < 1e-8

figure, ax = plt.subplots(figsize=(5.5, 3), layout="constrained")
ax.plot(dt * np.arange(len(fields)), energies)
ax.set(xlabel="t", ylabel="energy")

# %% [markdown]
# ### The library's solver
#
# `gp.problems.CahnHilliard` has the same terms. It steps by the generalized-α method, which is of second
# order, and imposes $\partial_n u = 0$ on walls by Nitsche's method. Let it repeat our last ten steps.

# %%
model = gp.problems.CahnHilliard(lambda_)
*_, last = model.run(space, fields[50], dt=dt, end=10 * dt, velocity="consistent")
print(f"distance between the two: {fields[60].relative_distance(last.u):.1%}")
assert fields[60].relative_distance(last.u) < 0.02

# %% [markdown]
# ### A mesh that follows the interface
#
# Away from the interfaces $u$ is nearly constant, and a fine mesh is wasted. `InterfaceTracking` refines a
# coarse space where $u$ is far from $\pm 1$, and coarsens it again where the interface has left. We watch a
# drop with four lobes become round, as the shortest interface for its mass.


# %%
def drop(x, y):
    r, angle = np.hypot(x - 0.5, y - 0.5), np.arctan2(y - 0.5, x - 0.5)
    return np.tanh((0.26 + 0.08 * np.cos(4 * angle) - r) / np.sqrt(2 * model.lambda_))


model = gp.problems.CahnHilliard(lambda_=3e-4)
coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=8, nquad=3), degree=2)
tracking = gh.InterfaceTracking(levels=4, threshold=0.2, start="adapted")
states = list(model.run(coarsest, drop, dt=2e-3, end=0.06, adaptivity=tracking))

figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
for state, ax in zip([states[0], states[8], states[-1]], axes):
    title = f"t = {state.time:g}: {state.u.space.ndof} functions"
    state.u.plot(ax=ax, mesh=True, cmap="coolwarm", limits=(-1, 1), colorbar=False, title=title)
    ax.set_axis_off()

first, last = states[0].u, states[-1].u
assert abs(last.integral() - first.integral()) < 1e-10 and model.energy(last) < model.energy(first)
assert last.space.ndof < 66**2 / 2  # half of the finest uniform space
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Linearise the equation about $u = 0$, and show that the wave $\cos kx$ grows at the rate
#    $k^2 - \lambda k^4$. Measure that rate with `advance`, for $k = 2\pi, 4\pi, \dots, 12\pi$ and an
#    amplitude of $10^{-3}$.
# 2. Start from the means 0.4 and 0.7 instead of 0, and run for longer. Which patterns form? Explain the
#    second result by the sign of $F''$.
