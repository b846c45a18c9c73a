# %% [markdown]
# # Poisson in 15 lines
#
# Every program in this library has the same steps: geometry, mesh, space, assembly, boundary conditions,
# solution. Here they are for the simplest equation.
#
# ## The problem
#
# On a quarter ring $\Omega$ with the radii 1 and 2, find $u$ with
#
# $$-\Delta u = f \text{ in } \Omega, \qquad u = u_D \text{ on } \partial\Omega.$$
#
# Multiply by a function $v$ that vanishes on the boundary, and integrate by parts:
#
# $$\int_\Omega \nabla u \cdot \nabla v = \int_\Omega f \, v.$$
#
# Galerkin's method seeks $u_h = \sum_j c_j N_j$, where the $N_j$ are B-splines carried to $\Omega$ by the
# geometry's map. That is the linear system $A c = b$, with
#
# $$A_{ij} = \int_\Omega \nabla N_j \cdot \nabla N_i, \qquad b_i = \int_\Omega f \, N_i.$$
#
# To know the error, we choose the solution $u = \sin 2x \, \cos 3y$. Then $f = 13 u$ and $u_D = u$.
#
# ## The program

# %%
import matplotlib.pyplot as plt
import numpy as np

import geopy as gp


def exact(x, y):
    return np.sin(2 * x) * np.cos(3 * y)


geometry = gp.geo.ring(inner=1, outer=2)
msh = gp.CartesianMesh(geometry, nsub=8, nquad=4)  # 8 × 8 elements, each with 4 × 4 Gauss points
space = gp.BSplineSpace(msh, degree=3, regularity=2)

A = gp.op_gradu_gradv(space, space, msh)
b = gp.op_f_v(space, msh, lambda x, y: 13 * exact(x, y))
values, dofs = gp.sp_drchlt_l2_proj(space, msh, exact, sides=[1, 2, 3, 4])
u = gp.Field(space, gp.solve(A, b, dofs=dofs, values=values))

print(f"{space.ndof} functions, {len(dofs)} of them on the boundary; L2 error {u.l2_error(exact):.2e}")
u.plot(mesh=True)

# %% [markdown]
# One step differs from finite elements. A coefficient of a spline is not its value at a node, so $u_D$ cannot
# be copied into $c$. `sp_drchlt_l2_proj` finds the `dofs` whose functions do not vanish on the sides, and the
# `values` that fit $u_D$ best in $L^2$. `solve` keeps those, and solves for the others.
#
# ## The results
#
# `A` is a SciPy sparse array. A function overlaps $2p + 1$ functions in each direction, which gives the
# bands. `u` is a `Field`: call it at points, integrate it, or draw any expression of it.

# %%
print(f"u(1, 1) = {u(1.0, 1.0):.5f}, exactly {exact(1.0, 1.0):.5f}")
assert abs(u(1.0, 1.0) - exact(1.0, 1.0)) < 0.01
assert np.diff(A.indptr).max() == 7 * 7  # the longest row

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
left.spy(A, markersize=1)
u.plot(ax=right, quantity=lambda u, q: u - exact(*q.x), mesh=True, label="error")

# %% [markdown]
# ### Other boundary conditions
#
# A flux $\partial_n u = g$ on some sides adds $\int g \, v$ over them to $b$. Every operator integrates over
# sides if it is given `sides=`, and a function with a parameter `normal` receives the outward normal.
# Here the arcs, sides 1 and 2, get the flux. `gp.problems.Laplace` packs the same steps,
# with GeoPDEs' names: `h` is $u_D$.


# %%
def gradient(x, y):
    return [2 * np.cos(2 * x) * np.cos(3 * y), -3 * np.sin(2 * x) * np.sin(3 * y)]


def flux(x, y, normal):
    return gp.dot(gradient(x, y), normal)


values, dofs = gp.sp_drchlt_l2_proj(space, msh, exact, sides=[3, 4])
by_hand = gp.solve(A, b + gp.op_f_v(space, msh, flux, sides=[1, 2]), dofs=dofs, values=values)

problem = gp.problems.Laplace(
    f=lambda x, y: 13 * exact(x, y), drchlt_sides=[3, 4], h=exact, nmnn_sides=[1, 2], g=flux
)
assert np.allclose(problem.solve(space).coefficients, by_hand)

# %% [markdown]
# ### Convergence
#
# For a smooth solution and elements of size $h$, the theory promises
#
# $$\lVert u - u_h \rVert_{L^2} \le C h^{p+1}, \qquad \lVert u - u_h \rVert_{H^1} \le C h^p.$$

# %%
counts = np.array([8, 16, 32, 64])
figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for p, ax in zip([2, 3], axes):
    fields = [problem.solve(gp.BSplineSpace(gp.CartesianMesh(geometry, n, nquad=p + 2), p)) for n in counts]
    l2, h1 = [u.l2_error(exact) for u in fields], [u.h1_error(exact, gradient) for u in fields]
    gp.plot_convergence(1 / counts, {"H¹": h1, "L²": l2}, ax, last=2, title=f"Degree {p}")

    orders = np.log2([l2[-2] / l2[-1], h1[-2] / h1[-1]])
    assert np.allclose(orders, [p + 1, p], atol=0.15)
plt.show()

# %% [markdown]
# The slopes are those of the theory. This is the test to make of any new program: a wrong sign or a missing
# term may leave a plausible picture, but hardly the right slope.
#
# ## Exercises
#
# 1. Keep the mesh of 8 × 8 elements, and raise the degree from 1 to 7, with `nquad` = $p + 2$. How does the
#    error fall, and how does the condition number of $A$ on the free dofs grow?
# 2. Solve for $u = r^{2/3} \sin(2\theta/3)$, with $f = 0$ and $0 \le \theta \le 3\pi/2$, on
#    `gp.geo.sector()`. Which slopes do you find now, and does a higher degree help?
