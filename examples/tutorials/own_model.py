# %% [markdown]
# # From an equation to its animation
#
# geopy has no model of chemical patterns. We take one from paper, write its weak form, run it with one call,
# and watch the result.
#
# ## The problem
#
# In Schnakenberg's reaction, an activator $a$ makes more of itself from a substrate $s$. Both are supplied
# at constant rates, and the substrate diffuses $d$ times as fast:
#
# $$\partial_t a = \Delta a + \alpha - a + a^2 s, \qquad \partial_t s = d \, \Delta s + \beta - a^2 s.$$
#
# The domain is a dish through whose wall nothing flows. We take $\alpha = 0.1$, $\beta = 0.9$ and $d = 20$.
#
# The even mixture $a = 1$, $s = 0.9$ is at rest, and without diffusion it is stable. Turing saw that
# diffusion can upset it. Linearise about it, and a wave with the wave number $k$ grows if
#
# $$d \, k^4 - (0.8 \, d - 1) \, k^2 + 1 < 0, \qquad \text{that is, if } 0.27 < k < 0.82.$$
#
# So we expect a pattern with a wavelength between 8 and 23.
#
# Multiply the equations by test functions $v$ and $w$, integrate by parts, and add them. The wall leaves no
# term:
#
# $$\int_\Omega \partial_t a \, v + \partial_t s \, w
#   + \int_\Omega \nabla a \cdot \nabla v - (\alpha - a + a^2 s) \, v
#   + \int_\Omega d \, \nabla s \cdot \nabla w - (\beta - a^2 s) \, w = 0.$$
#
# ## The program
#
# ### Step 1: the model
#
# The time loop supplies the first integral. The other two are the residual, from which geopy derives the
# tangent for Newton's method.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
from geopy_cli import load_state, run_model, saved_times


@gp.residual_form
def schnakenberg(fields, tests, q, alpha, beta, d):
    a, s = fields
    v, w = tests
    reaction = a**2 * s
    activator = gp.dot(a.grad, v.grad) - (alpha - a + reaction) * v
    substrate = d * gp.dot(s.grad, w.grad) - (beta - reaction) * w
    return activator + substrate


model = gp.problems.Transient(schnakenberg.given(alpha=0.1, beta=0.9, d=20.0), ["a", "s"])

# %% [markdown]
# ### Step 2: the space
#
# A dish of the radius 18 holds a few wavelengths, and each wavelength gets several elements.

# %%
dish = gp.geo.disk(radius=18)
space = gp.BSplineSpace(gp.CartesianMesh(dish, nsub=24, nquad=3), degree=2)

# %% [markdown]
# ### Step 3: something to watch
#
# The history of a run has the integral of each field. We add the mean wave number of the activator,
# which for a single wave is just its $k$:
#
# $$k^2 = \int_\Omega \lvert \nabla a \rvert^2 \Big/ \int_\Omega (a - \bar a)^2.$$


# %%
@gp.functional
def squared_slope(q, a):
    return gp.dot(a.grad, a.grad)


def wave_number(state):
    a = state.fields["a"]
    mean = a.integral() / dish.measure
    return np.sqrt(squared_slope(space.msh, a)) / a.l2_error(mean)


# %% [markdown]
# ### Step 4: the run
#
# We start from the even mixture with a little noise. The `tolerance` lets the run choose its steps, and it
# saves a snapshot `every` 4 units of time.
#
# Here the results go to a temporary folder. Name one of your own, and `resume=True` then continues the run
# wherever it was stopped.

# %%
temporary = tempfile.TemporaryDirectory()
out = Path(temporary.name)

last = run_model(
    model,
    space,
    {"a": 1.0, "s": 0.9},
    out,
    noise={"a": 0.1},
    end=60,
    tolerance=0.03,
    every=4,
    columns={"wave number": wave_number},
    resume=True,
)
print(*sorted(file.name for file in out.iterdir()))

# %% [markdown]
# ## The results
#
# `solution.pvd` opens in ParaView, and `final.png` shows both fields at the end. `history.png` draws
# `history.csv`:

# %%
figure, ax = plt.subplots(figsize=(10, 5), layout="constrained")
ax.imshow(plt.imread(out / "history.png"))
ax.set_axis_off()

# %% [markdown]
# The noise has short waves, which die at once. What grows lies in Turing's band. There is a second check:
# with $v = w = 1$ the reaction cancels, so at rest the mean of $a$ is $\alpha + \beta = 1$.

# %%
mean = last.fields["a"].integral() / dish.measure
print(f"wave number {wave_number(last):.2f}, mean of the activator {mean:.3f}")
assert 0.27 < wave_number(last) < 0.82 and abs(mean - 1) < 0.01

# %% [markdown]
# ### The animation
#
# The snapshots can be read in any later script, without the model. The activator gathers in spots, which use
# up the substrate around them and so keep each other at a distance.

# %%
states = [load_state(out, time) for time in saved_times(out)]

figure, axes = plt.subplots(1, 4, figsize=(10, 2.8), layout="constrained")
for state, ax in zip([states[2], states[4], states[6], states[-1]], axes):
    state.fields["a"].plot(ax=ax, limits=(0, 3.5), colorbar=False, title=f"t = {state.time:g}").set_axis_off()

# %% [markdown]
# `gp.animate` draws a frame for each state, with a panel for each field that we name. A notebook plays what
# it returns, and `movie.save("spots.gif")` keeps it.

# %%
movie = gp.animate(states, fields=["a", "s"], fps=5, dpi=50)
print(movie)

temporary.cleanup()
plt.show()
movie  # noqa: B018

# %% [markdown]
# ## Exercises
#
# 1. Find the least $d$ at which some wave grows. Run the model a little below and a little above it, with a
#    column for the distance `state.u.l2_error(1.0)` from the even mixture.
# 2. Put the reaction on the sphere `geopy_multipatch.shapes.sphere(12)`, with a `C0Space`. The residual needs
#    no change. Stop the run with Ctrl-C, and resume it.
