"""What a run into a folder asks of the thing that it runs: a case, or a model from a script."""

from collections.abc import Iterator
from typing import Protocol

from geopy import Space
from geopy.problems import State
from geopy_cli._checkpoint import Checkpoint
from geopy_cli._history import Columns
from geopy_cli._stored_geometry import Json


class Simulation(Protocol):
    """A model with its data and its steps. It writes nothing. A run begins by ``first`` or by ``resumed``."""

    start: float
    end: float

    @property
    def has_fixed_steps(self) -> bool:
        """Whether it has no tolerance."""

    @property
    def model(self) -> object:
        """What the states ask for their energy."""

    @property
    def space(self) -> Space:
        """The space from which the run starts; with adaptivity, the coarsest."""

    def first(self) -> State:
        """The state at the start."""

    def resumed(self, saved: Checkpoint) -> State:
        """The saved state. If another simulation wrote it, an InputError names what differs."""

    def states(self, after: State) -> Iterator[State]:
        """Those that follow a state, until the end."""

    def columns(self, state: State) -> Columns:
        """Those of the history of a run that has this state."""

    def origin(self) -> Json:
        """The entry of a saved state's header by which ``resumed`` will know it."""
