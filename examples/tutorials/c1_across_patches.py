# %% [markdown]
# # C¹ across patches
#
# Inside a patch, smoothness is free. Most domains need several patches, though, and equations of fourth order
# need smoothness between them too.
#
# ## The problem
#
# A thin plate, clamped along its edge, bends under the load $f$ by
#
# $$\Delta^2 u = f \text{ in } \Omega, \qquad u = \partial_n u = 0 \text{ on } \partial\Omega.$$
#
# The weak form is
#
# $$\int_\Omega \Delta u \, \Delta v = \int_\Omega f \, v.$$
#
# It holds second derivatives, so piecewise polynomials must be $C^1$: a kink would be a hinge, which bends at
# no cost. Our plate is a regular hexagon of three patches.
#
# ## The program
#
# ### Two ways to join patches
#
# `C0Space` merges the B-splines that meet on an interface. `C1Space` combines the two outer rows of B-splines
# on either side so that the gradients agree too.

# %%
import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
import geopy_multipatch as mp

hexagon = mp.shapes.star(3)
msh = gp.CartesianMesh(hexagon, nsub=4, nquad=5)
c0, c1 = mp.C0Space(msh, degree=4, regularity=2), mp.C1Space(msh, degree=4, regularity=2)
print(c0, c1, sep="\n")
gp.plot_geometry(hexagon)

# %% [markdown]
# We measure the kinks of a random function of each space. On an interface a function has two sides, and
# `u.jump` is their difference.


# %%
@gp.functional
def squared_kink(q, u):
    return u.jump.dn**2


rng = np.random.default_rng(0)
kinks = [squared_kink(msh, gp.Field(s, rng.random(s.ndof)), interfaces=True) ** 0.5 for s in (c0, c1)]
print(f"jump of the normal derivative: {kinks[0]:.1e} for C0, {kinks[1]:.1e} for C1")
assert kinks[0] > 1 and kinks[1] < 1e-10

# %% [markdown]
# ### The basis
#
# It has three kinds of functions. *Interior* ones are B-splines. An *edge* function has either a value on its
# edge or a slope across it. Each *vertex* has six functions, for $u$, $u_x$, $u_y$, $u_{xx}$, $u_{xy}$ and
# $u_{yy}$ there.

# %%
centre = [vertex.valence for vertex in c1.vertices].index(3)
edge, vertex = c1.edge_dofs[0], c1.vertex_dofs[centre]
chosen = {
    "Interior": c1.interior_dofs[0][14],
    "Edge: value": edge[1],
    "Edge: slope": edge[-2],
    "Vertex: $u$": vertex[0],
    "Vertex: $u_x$": vertex[1],
    "Vertex: $u_{xy}$": vertex[4],
}
figure, axes = plt.subplots(2, 3, figsize=(10, 5.4), layout="constrained")
for (title, dof), ax in zip(chosen.items(), axes.flat):
    gp.plot_basis(c1, ax, dofs=[dof], title=title).set_axis_off()

# %% [markdown]
# Not every geometry has enough such functions. See the patches $F_0$ and $F_1$ from their interface, with $s$
# along it and $t$ into the patch. They are *analysis-suitable* if, with linear functions $\alpha_k(s)$ and
# $\beta_k(s)$,
#
# $$\frac{\partial_t F_0 + \beta_0 \, \partial_s F_0}{\alpha_0}
#   = \frac{\partial_t F_1 + \beta_1 \, \partial_s F_1}{\alpha_1}.$$
#
# Planar bilinear patches always are. For others, `mp.fit_analysis_suitable` finds a suitable geometry nearby.

# %%
assert all(data.suitable for data in mp.gluing_data(hexagon))

# %% [markdown]
# ### The plate
#
# The program is that of Poisson's equation, with another operator and another boundary condition.

# %%
A = gp.op_laplaceu_laplacev(c1, c1, msh)
b = gp.op_f_v(c1, msh, 1.0)
u = gp.Field(c1, gp.solve(A, b, constraints=gp.clamped(c1, msh, h=0.0, dudn=0.0, sides=c1.sides)))

# %% [markdown]
# ## The results
#
# Neither the deflection nor its slope shows where the patches meet. We can bound the result: $\int u$ grows
# with the domain, a clamped disk of radius $R$ has $\int u = \pi R^6 / 192$, and the hexagon lies between two
# disks.

# %%
lower, upper = (np.pi * radius**6 / 192 for radius in (3**0.5 / 2, 1))
print(f"u(0, 0) = {u(0.0, 0.0):.5f}, and {lower:.5f} < integral = {u.integral():.5f} < {upper:.5f}")
assert lower < u.integral() < upper

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
u.plot(ax=left, mesh=True, title="Deflection")
u.plot(ax=right, quantity="grad", title="Slope")

# %% [markdown]
# The $C^1$ space is smaller than the $C^0$ space. Does it still approximate as well as it should? With a
# known solution, and its values and slopes on the boundary, the error in $\Delta u$ should fall like
# $h^{p-1}$. We try an irregular hexagon, where no symmetry helps.


# %%
def exact(x, y):
    return np.cos(2 * x) * np.sin(2 * y)


def slope(x, y, normal):
    return gp.dot([-2 * np.sin(2 * x) * np.sin(2 * y), 2 * np.cos(2 * x) * np.cos(2 * y)], normal)


problem = gp.problems.Bilaplace(f=lambda x, y: 64 * exact(x, y), clamped_sides=c1.sides, h=exact, dudn=slope)
irregular, counts, errors = mp.shapes.hexagon(), np.array([4, 8, 16]), {}
for p in [3, 4]:
    fields = [problem.solve(mp.C1Space(gp.CartesianMesh(irregular, n, nquad=p + 1), p)) for n in counts]
    errors[f"degree {p}"] = e = [u.error(laplacian=lambda x, y: -8 * exact(x, y)) for u in fields]
    assert abs(np.log2(e[-2] / e[-1]) - (p - 1)) < 0.3
gp.plot_convergence(1 / counts, errors, last=2)
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Count the interior, edge and vertex functions for $p = 3$ and $n \times n$ elements per patch. Find a
#    formula for `mp.shapes.star(k)`, which has $k$ patches about one vertex, and check it with `ndof`.
# 2. Simply support the plate: replace `gp.clamped` by `gp.dirichlet(c1, msh, 0.0, c1.sides)`. Which second
#    boundary condition does the weak form now impose? Draw `quantity="laplacian"`. Where does it hold badly?
