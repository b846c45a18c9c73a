"""Whether mpiexec or srun has started the command, and joining the ranks that it has started."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import NamedTuple

# The variables with the rank and with the number of ranks. srun without MPI sets none of the first kind.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),  # MPICH, Intel MPI, srun --mpi=pmi2
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),  # srun --mpi=pmix
)
_SWITCH = "GEOPY_MPI"
_APART = f"For runs that are independent of each other, set {_SWITCH}=0"
_SECONDS_TO_SPEAK = 3.0  # a launcher may stop all ranks as soon as one has failed


class Launch(NamedTuple):
    """What the launcher says of this process. The ``size`` is None if MPI is to be asked."""

    rank: int = 0
    size: int | None = 1


def launch() -> Launch:
    """From the environment, so that a serial run never loads MPI."""
    switch = os.environ.get(_SWITCH)
    if switch == "0":
        return Launch()
    for names in _LAUNCHERS:
        values = [os.environ.get(name, "") for name in names]
        if all(value.isdecimal() for value in values):
            return Launch(*map(int, values))
    if switch == "1":
        rank = os.environ.get("SLURM_PROCID", "")
        return Launch(int(rank) if rank.isdecimal() else 0, size=None)
    return Launch()


@contextmanager
def quiet_unless_first(started: Launch) -> Iterator[None]:
    """All ranks come to the same messages, so one says them."""
    with ExitStack() as stack:
        if started.rank > 0:
            nowhere = stack.enter_context(open(os.devnull, "w", encoding="utf-8"))
            stack.enter_context(redirect_stdout(nowhere))
            if not os.environ.get("GEOPY_TRACEBACK"):
                stack.enter_context(redirect_stderr(nowhere))
        yield


@contextmanager
def launched_ranks(started: Launch, request: object) -> Iterator[None]:
    """Share what follows among the ranks, if there are several. All must have the same ``request``."""
    if started.size == 1:
        yield
        return

    from geopy import InputError, distributed

    with ExitStack() as stack:
        try:
            ranks = stack.enter_context(distributed())
            if started.size not in (None, ranks.size):
                raise InputError(
                    f"{started.size} processes were started, but mpi4py sees {ranks.size}: "
                    "use the launcher of the MPI that it was built with"
                )
        except InputError as error:
            time.sleep(_SECONDS_TO_SPEAK if started.rank else 0)
            raise InputError(f"{error}. {_APART}") from None
        if any(each != request for each in ranks.gathered(lambda: request)):
            raise InputError(f"the ranks of one run need the same arguments. {_APART}")
        yield
