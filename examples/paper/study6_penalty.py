"""The paper's Nitsche penalty and the stable one, on the uniform mesh h = 1/64, as the time step shrinks."""

import numpy as np
from runs import Run
from scipy.sparse.linalg import eigsh, splu
from study import Study, options

import geopy as gp

TIME_STEPS = (1e-3, 1e-4, 1e-5, 8e-6, 4e-6, 1e-6, 1e-7)


def spectrum(penalty):
    """Of K x = μ M x with K = K_Δ − K_∂ − K_∂ᵀ + M_N: how many μ are negative, and the lowest of those.

    The third number is the lowest with K_F at u = 0 added to K. It sets how fast a small field grows.
    """
    case = Run(penalty=penalty).load()
    model, space = case.model, case.space
    K, M = model.linear_part(space), gp.op_u_v(space, space, space.msh)
    # Without pivoting, the pivots have the eigenvalues' signs. The shift lifts the constants' μ = 0.
    count = (splu((K + 1e-3 * M).tocsc(), "NATURAL", diag_pivot_thresh=0).U.diagonal() < 0).sum()
    if not count:
        return 0, None, None
    K_F = model.tangent(gp.Field(space, np.zeros(space.ndof)), 0.0)
    return count, *(eigsh(A, 1, M, sigma=-2e6, v0=np.ones(space.ndof))[0][0] for A in (K, K + K_F))


def growth(z):
    """By what factor a step of the generalized-α method multiplies a solution of u̇ = (z/Δt) u."""
    method = gp.solvers.GeneralizedAlpha()
    alpha_m, alpha_f, gamma = method.alpha_m, method.alpha_f, method.gamma
    rate = np.polymul([1, -1], [alpha_m, 1 - alpha_m])
    value = np.polymul([gamma, 1 - gamma], [alpha_f, 1 - alpha_f])
    return abs(np.roots(rate - z * value)).max()


def explain(ax, lowest, histories):
    """The growth that the lowest eigenvalue predicts, and that of the runs while they are still small."""
    grid = np.geomspace(7e-8, 1.4e-3, 400)
    ax.loglog(grid, [growth(-lowest * dt) for dt in grid], "k", label=f"predicted from μ = {lowest:.3g}")
    ax.axhline(1, color="grey", linewidth=0.8)
    for number, (dt, largest) in enumerate(histories.items()):
        step = np.argmax(largest > 0.1)
        if step and step * dt < 1e-3:  # later on, the growth is that of the phases
            ax.plot(dt, largest[step] / largest[step - 1], f"oC{number}")
    ax.set(
        title="Growth at the corners (dots: measured)", xlabel="Δt", ylabel="factor per step", ylim=(0.4, 30)
    )
    ax.legend(fontsize="small", loc="upper right")


def main(argv=None):
    arguments = options(__doc__).parse_args(argv)
    study = Study("paper_penalty", arguments, size=(10, 7))
    time_steps, steps = ((1e-4, 4e-6), 12) if arguments.quick else (TIME_STEPS, 100)
    study.quick = (
        False  # on a coarser mesh the paper's penalty is strong enough, so only the runs are shorter
    )
    axes = study.figure.subplot_mosaic([["paper", "stable"], ["growth", "corner"]])
    for penalty in ("paper", "stable"):
        count, fourth_order, lowest = spectrum(penalty)
        print(f"{penalty}: {count} negative eigenvalues", f"down to {fourth_order:.4g}" if count else "")
        histories = {}
        for dt in time_steps:
            for seed, result in study.results(Run(penalty=penalty, dt=dt, steps=steps)).items():
                largest = result.history["largest"]
                histories.setdefault(dt, largest)
                row = {"penalty": penalty, "lowest": lowest, "dt": dt, "seed": seed}
                study.rows += [row | {"step": step, "largest": size} for step, size in enumerate(largest)]
                print(f"  dt = {dt:g}, seed {seed}: up to {largest.max():.3g}", result.failure)
        for dt, largest in histories.items():
            axes[penalty].semilogy(largest, label=f"Δt = {dt:g}")
        axes[penalty].set(title=f'penalty = "{penalty}"', xlabel="step", ylabel="largest coefficient")
        if count:
            explain(axes["growth"], lowest, histories)
    axes["stable"].sharey(axes["paper"])
    axes["stable"].legend(fontsize="small", ncols=2, loc="center right", bbox_to_anchor=(1, 0.62))
    for result in list(study.results(Run(dt=4e-6, steps=steps)).values())[:1]:
        result.field(result.times[-1]).plot(ax=axes["corner"], mesh=True, samples=8, cmap="RdBu_r")
        axes["corner"].set(title='"paper", Δt = 4e-06: a corner at the end', xlim=(0, 0.125), ylim=(0, 0.125))
    return study.save()


if __name__ == "__main__":
    main()
