"""Case files, runs and their results: what the command ``geopy`` does, for use from Python.

:func:`run_model` gives a model that is written in Python the same results as a case.

>>> from geopy_cli import load_case
>>> case = load_case("spinodal", {"space.levels": 5, "model.lambda": 0.01, "time.end": 0.002})
>>> [state.time for state in case.states()]
[0.0, 0.001, 0.002]
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geopy_cli._case import Case, load_case
    from geopy_cli._results import load_field, load_state, saved_times
    from geopy_cli._run import run_case
    from geopy_cli._script import run_model

__all__ = ["Case", "load_case", "load_field", "load_state", "run_case", "run_model", "saved_times"]

# Nothing is imported before it is used, so that `geopy --help` need not wait for NumPy.
_HOMES = {
    "Case": "_case",
    "load_case": "_case",
    "load_field": "_results",
    "load_state": "_results",
    "run_case": "_run",
    "run_model": "_script",
    "saved_times": "_results",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = import_module(f"{__name__}.{_HOMES[name]}")
    return getattr(home, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
