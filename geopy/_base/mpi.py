"""Ranks that talk through MPI, in such a way that no failure leaves one of them waiting.

Every exchange begins with a roll call, which does not block. A rank that waits in one also listens for an
alarm, which a rank sends to the next when it leaves with an error. All then meet at the exit.
"""

import os
import pickle
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any

import numpy as np

from geopy._base.arrays import Array
from geopy._base.extras import has_petsc_started, load_mpi, load_petsc, require_petsc
from geopy._base.parallel import core_numbers, limited_threads
from geopy._base.ranks import ALONE, Ranks, Result, among, current_ranks
from geopy.errors import GeopyError, InputError

_EAGER_TESTS = 100  # after so many, a rank that waits leaves its core to others between two tests
_NAP_SECONDS = 2e-5
_GRACE_SECONDS = 0.2  # the rank that gave the alarm may have taken part in the exchange that is under way
_PATIENCE_SECONDS = 30.0  # of a rank that has failed, for others that are stuck where no alarm reaches them

_STDERR = 2  # the command silences sys.stderr on all ranks but the first

_ABANDONED: list[object] = []  # MPI may still write to the buffers of a request that nobody waits for


@contextmanager
def distributed(comm: Any = None) -> Iterator[Ranks]:
    """Within it, the ranks of an ``mpi4py`` communicator share the assembly and the linear solves.

    The default is ``MPI.COMM_WORLD``, and it needs the extra ``mpi``. All ranks run the same program on the
    same meshes, spaces and fields. Each integrates over its own elements. Vectors and numbers are summed, so
    every rank gets them whole. A matrix stays in shares, which :func:`geopy.solve`, Newton's method and the
    time loop hand to PETSc. An error on one rank is raised on all.

    It yields the :class:`geopy.extend.Ranks`, whose ``on_first`` runs what is to happen only once.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=8, nquad=3), degree=2)
    >>> with distributed() as ranks:  # doctest: +SKIP
    ...     u = gp.problems.Laplace(f=1.0, drchlt_sides=[1, 2]).solve(space)
    ...     ranks.on_first(lambda: print(u(0.5, 0.5).round(3)))
    0.125
    """
    MPI = load_mpi()
    comm = MPI.COMM_WORLD if comm is None else comm
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError(f"distributed takes a communicator of mpi4py, such as MPI.COMM_WORLD, not {comm!r}")
    if current_ranks() is not ALONE:
        raise InputError("distributed cannot be entered within itself")

    ranks = _MpiRanks(comm)
    try:
        with among(ranks), limited_threads(ranks.share_cores()):
            _start_petsc(ranks)
            yield ranks
            ranks.roll_call(_Topic.END)
    except BaseException as error:
        first = ranks.leave(error)
        if isinstance(error, _Alarm) and first is not None:
            for note in getattr(error, "__notes__", ()):
                first.add_note(note)
            raise first from None
        raise
    if first := ranks.leave(None):
        raise first


def _start_petsc(ranks: Ranks) -> None:
    """On all processes together if it can be, so that an option such as -log_view speaks once, and of all."""
    ranks.each(require_petsc)
    is_world = ranks.size == load_mpi().COMM_WORLD.size
    is_new = not any(ranks.gathered(has_petsc_started))
    ranks.each(lambda: load_petsc(on_world=is_world and is_new))


class _Topic(IntEnum):
    """What a rank has come to a roll call for."""

    GATHER = 1
    SUM = 2
    CHECK = 3
    EXCHANGE = 4
    END = 5


class _Alarm(BaseException):
    """Another rank has left with an error. Like an interrupt, it passes handlers that would try again."""


class _MpiRanks(Ranks):
    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self.rank = comm.rank
        self.size = comm.size
        self._work = comm.Dup()  # so that our messages do not mix with the user's
        self._exit = comm.Dup()
        self._alarm = self._exit.Irecv(bytearray(), source=(self.rank - 1) % self.size)
        self._is_open = True

    def share_cores(self) -> int:
        """Count the machines, and return the threads for a rank. All get as many, and so the same digits."""
        host = socket.gethostname()
        cores = core_numbers()
        places = self.gathered(lambda: (host, cores))
        self.machines = len({name for name, _ in places})
        rivals = sum(name == host and not cores.isdisjoint(theirs) for name, theirs in places)
        return min(self.gathered(lambda: max(len(cores) // rivals, 1)))

    def gathered(self, compute: Callable[[], Result]) -> list[Result]:
        parcel = self._checked(_Topic.GATHER, lambda: pickle.dumps(compute(), pickle.HIGHEST_PROTOCOL))
        return [pickle.loads(each) for each in self._all_parcels(parcel)]

    def summed(self, compute: Callable[[], Array]) -> Array:
        ours = self._checked(_Topic.SUM, lambda: np.asarray(compute()))
        counts, are_complex = self._all_numbers(ours.size, np.iscomplexobj(ours))
        if (counts != ours.size).any():
            raise _parted()
        ours = np.array(ours, complex if are_complex.any() else float, order="C")
        total = np.empty_like(ours)

        # MPI does not promise that an Allreduce gives all ranks the same digits.
        self._wait(self._work.Ireduce(ours.reshape(-1), total.reshape(-1)))
        self._wait(self._work.Ibcast(total.reshape(-1)))
        return total

    def each(self, compute: Callable[[], Result]) -> Result:
        return self._checked(_Topic.CHECK, compute)

    def exchanged(self, parcels: Sequence[Result]) -> list[Result]:
        self.roll_call(_Topic.EXCHANGE)
        return self._work.alltoall(parcels)

    def roll_call(self, topic: _Topic, error: Exception | None = None) -> None:
        """Wait for all ranks. If some bring an error, all raise that of the first."""
        topics, have_failed = self._all_numbers(topic, error is not None)
        if (topics != topic).any():
            raise _parted()
        if have_failed.any():
            first = int(have_failed.argmax())
            packed = self._all_parcels(_packed(error) if first == self.rank else b"")[first]
            # All must take the same handlers, which they would not if the error has changed on its way.
            copy = pickle.loads(packed)
            raise error if first == self.rank and error and type(copy) is type(error) else copy

    def leave(self, error: BaseException | None) -> BaseException | None:
        """Meet the others at the exit. Returns the first error with which any has come."""
        self._is_open = False
        successor = (self.rank + 1) % self.size
        alarm = self._exit.Isend(b"", dest=successor) if error else None
        barrier = self._exit.Ibarrier()
        deadline = time.monotonic() + _PATIENCE_SECONDS * (2 if isinstance(error, _Alarm) else 1)
        while not barrier.Test():
            if error and time.monotonic() > deadline:
                self._abort(error)
            time.sleep(_NAP_SECONDS)

        (alarm or self._exit.Isend(b"", dest=successor)).Wait()  # so that no receive stays open
        self._alarm.Wait()
        errors = self._exit.allgather(None if isinstance(error, _Alarm | None) else _packed(error))
        self._exit.Free()
        if not any(errors):  # else some request may still be open
            self._work.Free()
        return next((pickle.loads(packed) for packed in errors if packed), None)

    def _abort(self, error: BaseException) -> None:
        cause = "another rank has failed" if isinstance(error, _Alarm) else _in_words(error)
        message = f"geopy: error: on rank {self.rank}, {cause}; the others do not answer, and are stopped\n"
        with suppress(OSError):
            os.write(_STDERR, message.encode(errors="backslashreplace"))
        self.comm.Abort(1)
        os._exit(1)  # Abort may return before the launcher has stopped this process

    def _checked(self, topic: _Topic, compute: Callable[[], Result]) -> Result:
        try:
            with among(ALONE):  # a coefficient may itself integrate, which the others would not expect
                result = compute()
        except Exception as error:
            self.roll_call(topic, error)
            raise
        self.roll_call(topic)
        return result

    def _all_numbers(self, *numbers: int) -> np.ndarray:
        """(numbers, ranks)."""
        if not self._is_open:
            raise InputError("a matrix that the ranks share can be used only within its distributed block")
        if current_ranks() is not self:
            raise InputError("all ranks must take part in this, but it was called where each works by itself")
        found = np.empty((self.size, len(numbers)), np.int64)
        self._wait(self._work.Iallgather(np.array(numbers, np.int64), found))
        return found.T

    def _all_parcels(self, parcel: bytes) -> list[memoryview]:
        (lengths,) = self._all_numbers(len(parcel))
        found = bytearray(int(lengths.sum()))
        self._wait(self._work.Iallgatherv(parcel, [found, lengths.tolist()]))
        return [memoryview(found)[end - length : end] for length, end in zip(lengths, lengths.cumsum())]

    def _wait(self, request: Any) -> None:
        tests = 0
        last_quiet = time.monotonic()
        try:
            while not request.Test():
                tests += 1
                if tests > _EAGER_TESTS:
                    if not self._alarm.Test():
                        last_quiet = time.monotonic()
                    elif time.monotonic() - last_quiet > _GRACE_SECONDS:
                        raise _Alarm
                    time.sleep(_NAP_SECONDS)
        except BaseException:
            _ABANDONED.append(request)
            raise


def _parted() -> InputError:
    return InputError(
        "the ranks have gone different ways: all must make the same calls of geopy, with the same arguments. "
        "Give what only one of them is to do to ranks.on_first"
    )


def _packed(error: BaseException | None) -> bytes:
    """The pickle of an error, or of one with its words if it cannot be rebuilt from that."""
    with suppress(Exception):
        packed = pickle.dumps(error)
        pickle.loads(packed)
        return packed
    return pickle.dumps(GeopyError(_in_words(error)))


def _in_words(error: BaseException | None) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
