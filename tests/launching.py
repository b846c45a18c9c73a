"""Starting the command, or a function of a test file, on several ranks."""

import inspect
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
MPIEXEC = shutil.which(
    "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
)
SECONDS = 600  # after which the ranks count as waiting for each other


def require_mpi():
    if not (MPIEXEC and find_spec("mpi4py") and find_spec("petsc4py")):
        pytest.skip("needs the extra mpi and mpiexec: see docs/how-to/many-ranks.md", allow_module_level=True)


def start(size, *arguments, **variables):
    """Python with some arguments. mpiexec ends the ranks itself when their time is up."""
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(TESTS), str(TESTS.parent)]),
        "OMP_NUM_THREADS": "1",
        "MPIEXEC_TIMEOUT": str(SECONDS),
        "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",  # there may be more ranks than cores
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        **variables,
    }
    command = [MPIEXEC, "-n", str(size), sys.executable, *map(str, arguments)]
    return subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def finished(process):
    out, err = process.communicate()
    err = "".join(line for line in err.splitlines(True) if "compiling" not in line)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def calling(function, *arguments):
    """The arguments with which Python calls a function of a test file."""
    module = f"runpy.run_path({inspect.getfile(function)!r})"
    return "-c", f"import runpy; {module}[{function.__name__!r}](*{arguments!r})"


def on_ranks(size, function, *arguments, **variables):
    """Every rank must come through the function."""
    outcome = finished(start(size, *calling(function, *arguments), **variables))
    assert outcome.returncode == 0, outcome.stderr
    return outcome


def without_pictures():
    """Drawing takes longer than a small run."""
    import geopy_cli._folder as folder

    folder.save_summary = folder.save_history_picture = lambda *arguments, **named: None
