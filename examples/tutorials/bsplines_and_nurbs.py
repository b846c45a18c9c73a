# %% [markdown]
# # B-splines and NURBS
#
# Isogeometric analysis solves a differential equation with the functions that describe its domain.
# This tutorial builds those functions, and with them a domain whose circles are exact.
#
# ## The problem
#
# Take a degree $p$ and *knots* $\xi_0 \le \xi_1 \le \dots \le \xi_{n+p}$. The B-spline $B_{i,0}$ is 1 on
# $[\xi_i, \xi_{i+1})$ and 0 elsewhere. The higher degrees follow from the recursion of Cox and de Boor,
#
# $$B_{i,p}(\xi) = \frac{\xi - \xi_i}{\xi_{i+p} - \xi_i} B_{i,p-1}(\xi)
#   + \frac{\xi_{i+p+1} - \xi}{\xi_{i+p+1} - \xi_{i+1}} B_{i+1,p-1}(\xi),$$
#
# where a term with a zero denominator is dropped. What do these functions look like, how smooth are they,
# and how do they make a circle?
#
# ## The program
#
# ### The basis
#
# A mesh cuts a geometry into `nsub` elements, and a space puts splines on the mesh. The *regularity* $r$ is
# the number of continuous derivatives: each inner knot stands $p - r$ times.

# %%
import matplotlib.pyplot as plt
import numpy as np

import geopy as gp

msh = gp.CartesianMesh(gp.geo.interval(), nsub=4, nquad=4)

figure, axes = plt.subplots(1, 3, figsize=(10, 2.8), sharey=True, layout="constrained")
for regularity, ax in zip([0, 1, 2], axes):
    space = gp.BSplineSpace(msh, degree=3, regularity=regularity)
    gp.plot_basis(space, ax=ax, title=f"$C^{regularity}$ cubics: {space.ndof} functions")

# %% [markdown]
# On the left is the space of cubic finite elements. On the right is the smoothest one, with the knots
# $0, 0, 0, 0, \frac14, \frac12, \frac34, 1, 1, 1, 1$. Let us check it against the recursion.
# A `Field` is a combination of the basis, so a single coefficient 1 picks out one function.


# %%
def bspline(knots, i, p, x):
    if p == 0:
        return 1.0 * ((knots[i] <= x) & (x < knots[i + 1]))

    def ramp(j):
        width = knots[j + p] - knots[j]
        return (x - knots[j]) / width if width else 0.0

    return ramp(i) * bspline(knots, i, p - 1, x) + (1 - ramp(i + 1)) * bspline(knots, i + 1, p - 1, x)


knots = [0, 0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1, 1]
x = np.linspace(0, 1, 50, endpoint=False)
basis = np.array([gp.Field(space, unit)(x) for unit in np.eye(space.ndof)])

assert np.allclose(basis, [bspline(knots, i, 3, x) for i in range(7)])
assert basis.min() >= 0 and np.allclose(basis.sum(axis=0), 1)  # a partition of unity

# %% [markdown]
# ### Curves
#
# Control points $P_i$ and weights $w_i > 0$ make a NURBS curve,
#
# $$F(\xi) = \frac{\sum_i w_i P_i B_{i,p}(\xi)}{\sum_i w_i B_{i,p}(\xi)}.$$
#
# With equal weights it is a piecewise polynomial, which can never be a circle. A larger weight pulls the
# curve towards its point, and one value gives the circle.

# %%
points, xi = np.array([[1, 0], [1, 1], [0, 1]]), np.linspace(0, 1, 101)

figure, ax = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
ax.plot(*points.T, "o--", color="grey", label="control points")
for weight in [0.25, 0.5**0.5, 1, 3]:
    curve = gp.geo.NurbsPatch(2, [[0, 0, 0, 1, 1, 1]], points, weights=[1, weight, 1])
    ax.plot(*curve.map(xi), label=f"$w_1$ = {weight:.3f}")
    print(f"weight {weight:.3f}: off the unit circle by {np.abs(np.hypot(*curve.map(xi)) - 1).max():.1e}")
ax.set_aspect("equal")
figure.legend(loc="outside right center", frameon=False)

# %% [markdown]
# ### Surfaces and their refinement
#
# Products of B-splines in two parameters make a surface. `ruled` joins two curves by straight lines.
# Inserting knots and raising the degree add control points, and leave the map as it is.

# %%
arc = gp.geo.NurbsPatch(2, [[0, 0, 0, 1, 1, 1]], points, weights=[1, 0.5**0.5, 1])
ring = gp.geo.ruled(arc, arc.scaled(2)).transposed()  # the radial parameter first
patches = {
    "The quarter ring": ring,
    "Knots inserted": ring.insert_knots(0, [0.5]).insert_knots(1, [1 / 3, 2 / 3]),
    "Degree raised": ring.elevate_degree(1),
}

figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
for (title, patch), ax in zip(patches.items(), axes):
    gp.plot_geometry(patch, ax, title=title)
    assert np.allclose(patch.map(xi, xi**2), ring.map(xi, xi**2))

# %% [markdown]
# The circled numbers label the sides. Boundary conditions will refer to them.
#
# ## The results
#
# The domain is exact on the coarsest mesh: one element gives the area $3\pi/4$, as far as the quadrature
# goes. And smoothness pays. We approximate $\sin 10x$ by cubics, with the same numbers of unknowns in the
# $C^0$ and the $C^2$ space.

# %%
area = gp.CartesianMesh(ring, nsub=1, nquad=12).measures.sum()
print(f"area = {area:.12f}, 3 pi / 4 = {3 * np.pi / 4:.12f}")
assert abs(area - 3 * np.pi / 4) < 1e-12


def wave(x):
    return np.sin(10 * x)


ndofs, errors = [13, 25, 49, 97], {"C⁰": [], "C²": []}
for ndof in ndofs:
    for name, regularity, nsub in [("C⁰", 0, (ndof - 1) // 3), ("C²", 2, ndof - 3)]:
        space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub, nquad=6), 3, regularity)
        errors[name].append(gp.l2_projection(space, wave).l2_error(wave))
gp.plot_convergence(ndofs, errors)

gain = errors["C⁰"][-1] / errors["C²"][-1]
print(f"With {ndofs[-1]} unknowns, the smooth splines are {gain:.0f} times as accurate.")
assert gain > 10
plt.show()

# %% [markdown]
# Both errors fall with the order $p + 1 = 4$. But a smooth spline spends one unknown on each element, where
# finite elements spend $p$, so it can afford a finer mesh.
#
# ## Exercises
#
# 1. Show that $n$ elements of degree $p$ and regularity $r$ carry $(p - r)(n - 1) + p + 1$ functions, and
#    check it with `space.ndof`. Insert a knot into `ring` and then raise its degree; then do it the other way
#    round. Which order gives fewer control points, and why?
# 2. Build the whole unit circle as one quadratic `NurbsPatch` with nine control points. Is its
#    parametrisation $C^1$? Plot the speed $\lvert F'(\xi) \rvert$, from `np.gradient` of its `map`.
