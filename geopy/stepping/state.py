"""What a run is at one time."""

from dataclasses import dataclass

from geopy.sp.field import Field


@dataclass(frozen=True)
class State:
    """A run at one time.

    Attributes
    ----------
    step, time, dt
        How many steps were taken, the time reached, and the size of the last step.
    u, udot
        The phase field and its rate of change. ``u.space.msh`` is the mesh.
    next_dt
        With adaptive steps, the size that the next one will try.
    newton_iterations, mesh_iterations
        The most iterations of any solve in the last step, and on how many meshes that step was solved.
    snapshot
        Whether the time is the start, the end, or a multiple of ``every``.
    resumable
        Whether ``evolve`` from this state repeats the unbroken run to the last digit, and not just to the
        solver's tolerance. It holds at snapshots, and at least every 20 steps.
    """

    step: int
    time: float
    dt: float
    u: Field
    udot: Field
    next_dt: float | None = None
    newton_iterations: int = 0
    mesh_iterations: int = 0
    snapshot: bool = True
    resumable: bool = True
