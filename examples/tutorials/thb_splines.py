# %% [markdown]
# # THB-splines, truncation and grading
#
# A new knot of a tensor-product space cuts through the whole domain. Hierarchical splines refine only where
# it is needed.
#
# ## The problem
#
# Halve all elements again and again, to get spline spaces $V^0 \subset V^1 \subset \dots$, and choose regions
# $\Omega = \Omega^0 \supseteq \Omega^1 \supseteq \dots$ in which each level is wanted. The *hierarchical*
# (HB) basis takes from level $\ell$ the B-splines $B$ with
#
# $$\operatorname{supp} B \subseteq \Omega^\ell,
#   \qquad \operatorname{supp} B \not\subseteq \Omega^{\ell+1}.$$
#
# We look at this basis, improve it twice, and then use it where uniform meshes fail: for $-\Delta u = 0$ on
# an L-shaped domain, whose solution $u = r^{2/3} \sin(2\theta/3)$ has an infinite gradient at the inner
# corner.
#
# ## The program
#
# ### Truncation
#
# Every B-spline is a sum of B-splines of the next level, $B = \sum_j c_j B_j^{\ell+1}$. *Truncating* it drops
# the terms whose support lies in $\Omega^{\ell+1}$, since the finer levels provide them already. That gives
# the THB basis. `refine` takes the numbers of elements or a mask, and returns a new space.

# %%
import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp

line = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=6, nquad=3), degree=2)
hb = gh.HierarchicalSpace(line, truncated=False).refine([3, 4, 5])
thb = gh.HierarchicalSpace(line).refine([3, 4, 5])
print("functions per level:", thb.ndof_per_level)

x = np.linspace(0, 1, 200)
figure, axes = plt.subplots(1, 2, figsize=(10, 3), sharey=True, layout="constrained")
for space, title, ax in zip([hb, thb], ["HB-splines", "THB-splines"], axes):
    gp.plot_basis(space, ax=ax, title=title)
    ax.plot(x, gp.Field(space, np.ones(space.ndof))(x), "k--")

# %% [markdown]
# The dashed line is the sum of the basis. Truncation makes it 1 again, and shrinks the two coarse functions
# that reach into the fine half. It changes the basis and not the space, so both give the same approximation.

# %%
assert np.allclose(gp.Field(thb, np.ones(thb.ndof))(x), 1)
assert np.allclose(gp.l2_projection(hb, np.exp)(x), gp.l2_projection(thb, np.exp)(x), rtol=1e-10)

# %% [markdown]
# ### Grading
#
# Refine five times at one point, and coarse functions live on the tiniest elements. The number of functions
# on an element then has no bound. A mesh is *admissible of class* $\mu$ if the functions on each element come
# from at most $\mu$ successive levels. With `admissibility=2`, `refine` splits as many neighbours as that
# takes.

# %%
square = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=3), degree=2)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
classes = []
for admissibility, ax in zip([0, 2], axes):
    space = gh.HierarchicalSpace(square, admissibility=admissibility)
    for _ in range(5):
        distance = np.hypot(*(space.msh.centroids - 0.5))
        space = space.refine(distance < 1.01 * distance.min())
    classes.append(space.admissibility_class())
    gp.plot_mesh(space.msh, ax, title=f"{space.msh.nel} elements, class {classes[-1]}")
assert classes[0] > 2 and classes[1] == 2

# %% [markdown]
# ### The adaptive loop
#
# Now the L-shaped domain, made of three patches. The loop has four steps: *solve*; *estimate* each element's
# error from the residual; *mark* the worst elements; *refine* them.


# %%
def angle(x, y):
    return 3 * np.pi / 4 - np.arctan2(y + x, y - x)  # from 0 to 3π/2, with its jump outside the domain


def exact(x, y):
    return np.hypot(x, y) ** (2 / 3) * np.sin(2 / 3 * angle(x, y))


def gradient(x, y):
    size = 2 / 3 * np.hypot(x, y) ** (-1 / 3)
    return [-size * np.sin(angle(x, y) / 3), size * np.cos(angle(x, y) / 3)]


def uniform(nsub):
    return mp.C0Space(gp.CartesianMesh(mp.shapes.l_shape(), nsub, nquad=4), degree=2)


space = gh.HierarchicalSpace(uniform(2), admissibility=2)
problem = gp.problems.Laplace(f=0.0, drchlt_sides=space.sides, h=exact)

adaptive = []
for _ in range(12):
    u = problem.solve(space)
    adaptive.append(u)
    indicators = gh.residual_estimator(problem, u)
    space = space.refine(gh.mark(indicators, "MS", 0.25))

# %% [markdown]
# ## The results
#
# With $N$ unknowns, quadratics can reach an $H^1$ error of the order $N^{-1}$. On uniform meshes the corner
# allows only $N^{-1/3}$, whatever the degree.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
u.plot(ax=left, mesh=True)

runs, slopes = {"uniform": [problem.solve(uniform(n)) for n in (2, 4, 8, 16, 32)], "adaptive": adaptive}, {}
for name, fields in runs.items():
    ndofs, errors = [u.space.ndof for u in fields], [u.h1_error(exact, gradient) for u in fields]
    gp.plot_convergence(ndofs, {name: errors}, right)
    slopes[name] = np.polyfit(np.log(ndofs[-3:]), np.log(errors[-3:]), 1)[0]
    print(f"{name}: H1 error {errors[-1]:.1e} with {ndofs[-1]} functions")
assert abs(slopes["uniform"] + 1 / 3) < 0.05 and slopes["adaptive"] < -0.9
plt.show()

# %% [markdown]
# At first the adaptive error falls even faster than $N^{-1}$, since nearly all of it lies in the few elements
# at the corner. `gh.adaptive_loop` is the same loop, with limits on the error and the size.
#
# ## Exercises
#
# 1. Refine a single element in the middle of `square`. How many functions does the space gain? How large must
#    a refined block be, for the degree $p$, before it gains one?
# 2. Run the adaptive loop with `truncated=False`, and with `admissibility` 0, 2 and 3. Compare the errors,
#    and the numbers of entries `gp.op_u_v(space, space, space.msh).nnz` of the last space.
