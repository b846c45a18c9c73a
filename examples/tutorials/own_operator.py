# %% [markdown]
# # Your own operator
#
# An operator is its integrand, written as a Python function. This tutorial writes a linear one and a
# nonlinear one, and tests both.
#
# ## The problem
#
# A plate is wound from fibres, which run in circles about the origin along the unit vector $t$. It conducts
# heat with $k_\parallel$ along the fibres and with $k_\perp$ across them:
#
# $$-\nabla \cdot (K \nabla u) = f, \qquad K = k_\perp I + (k_\parallel - k_\perp) \, t \otimes t.$$
#
# The plate is a quarter ring. Its straight sides are held at $u = 0$, and its arcs are insulated. The weak
# form is
#
# $$\int_\Omega (K \nabla u) \cdot \nabla v = \int_\Omega f \, v.$$
#
# ## The program
#
# The integrand gets the trial function `u`, the test function `v` and the quadrature points `q`, and then
# any coefficients. The decorator makes it an operator, which takes two spaces and a mesh in their place.

# %%
import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
from geopy_hierarchical import HierarchicalSpace


@gp.bilinear_form
def op_fibres(u, v, q, along, across):
    x, y = q.x
    t = gp.tensor([-y, x]) / gp.norm(q.x)
    flux = across * u.grad + (along - across) * gp.dot(t, u.grad) * t
    return gp.dot(flux, v.grad)


msh = gp.CartesianMesh(gp.geo.ring(inner=1, outer=2), nsub=16, nquad=4)
space = gp.BSplineSpace(msh, degree=3)
A = op_fibres(space, space, msh, along=1.0, across=0.01)
print(f"{A.shape[0]} rows, {A.nnz} entries")

# %% [markdown]
# There is no loop over elements, and no Jacobian: `u.grad` is the gradient in physical space, at all points
# at once.
#
# ### Test it
#
# Ask the matrix what you know. It is symmetric, it maps constants to zero, and with equal conductivities it
# is the Laplacian. The field $u = r^2$ varies only across the fibres, so its energy is
# $\int k_\perp (2r)^2 = 7.5 \pi k_\perp$.

# %%
assert abs(A - A.T).max() < 1e-12
assert abs(A @ np.ones(space.ndof)).max() < 1e-12
assert abs(op_fibres(space, space, msh, 1.0, 1.0) - gp.op_gradu_gradv(space, space, msh)).max() < 1e-12

c = gp.l2_projection(space, lambda x, y: x**2 + y**2).coefficients
assert np.isclose(c @ A @ c, 7.5 * np.pi * 0.01)

# %% [markdown]
# ## The results
#
# We heat one spot. The operator works on every space, so the third picture takes a locally refined one.


# %%
def spot(x, y):
    return 100 * np.exp(-60 * ((x - 1.06) ** 2 + (y - 1.06) ** 2))


def temperature(space, across):
    A = op_fibres(space, space, space.msh, 1.0, across)
    cold = gp.dirichlet(space, space.msh, 0.0, sides=[3, 4])
    return gp.Field(space, gp.solve(A, gp.op_f_v(space, space.msh, spot), constraints=cold))


local = HierarchicalSpace(space).refine(abs(np.hypot(*msh.centroids) - 1.5) < 0.25)
isotropic, wound, refined = temperature(space, 1.0), temperature(space, 0.01), temperature(local, 0.01)
assert wound.relative_distance(refined) < 1e-3

figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
isotropic.plot(ax=axes[0], cmap="YlOrRd", title="Isotropic")
wound.plot(ax=axes[1], cmap="YlOrRd", title="Wound")
refined.plot(ax=axes[2], cmap="YlOrRd", title="Wound, on THB-splines", mesh=True)

# %% [markdown]
# The heat follows the fibres. All of it must leave through the cold sides, and a *functional* checks that.
# It has no `u` and `v`; a `Field` given as a coefficient brings its derivatives along.


# %%
@gp.functional
def outflow(q, u):
    return -u.dn  # the fibres meet these sides at right angles


@gp.functional
def total(q, f):
    return f


heat_in, heat_out = total(msh, spot), outflow(msh, wound, sides=[3, 4])
print(f"in: {heat_in:.4f}, out: {heat_out:.4f}")
assert np.isclose(heat_in, heat_out, rtol=1e-3)

# %% [markdown]
# ### A nonlinear term
#
# Let the hot plate radiate, which adds $u^4$ to the equation. Newton's method needs the new term at a known
# field $w$, and its derivative there:
#
# $$\int_\Omega w^4 \, v, \qquad \int_\Omega 4 w^3 \, u \, v.$$
#
# A form must be linear in `u` and `v`, but may do anything with `w`.


# %%
@gp.linear_form
def op_radiation(v, q, w):
    return w.value**4 * v.value


@gp.bilinear_form
def op_radiation_tangent(u, v, q, w):
    return 4 * w.value**3 * u.value * v.value


b, cold = gp.op_f_v(space, msh, spot), space.boundary_dofs([3, 4])
w, steps = wound, []
for _ in range(10):
    residual = A @ w.coefficients + op_radiation(space, msh, w) - b
    step = gp.solve(A + op_radiation_tangent(space, space, msh, w), -residual, dofs=cold)
    w = gp.Field(space, w.coefficients + step)
    steps.append(abs(step).max())
assert steps[-1] < 1e-10

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
w.plot(ax=left, cmap="YlOrRd", title="With radiation")
right.semilogy(steps, "o-")
right.set(xlabel="iteration", ylabel="size of Newton's step")
plt.show()

# %% [markdown]
# Near the solution, the number of correct digits doubles with each step. That is the test of a tangent.
#
# ## Exercises
#
# 1. Cool the outer arc by Newton's law, $(K \nabla u) \cdot n = -\alpha u$. Derive the new term, assemble it
#    with `sides=[2]`, and extend the balance of heat to it.
# 2. Replace the 4 in the tangent by 3. Does the iteration still converge, to what, and how fast? Then write
#    the residual and the tangent for a conductivity $(1 + u^2) K$.
