"""Compiled code on disk. A test adds one small kernel to a copy of the package, and compiles only that."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import geopy as gp
from geopy import _kernels
from geopy._kernels._ahead import USUAL
from geopy._kernels._sources import OTHER_SOURCES
from geopy_cli import load_case

PACKAGE = Path(__file__).parents[1] / "geopy"

KERNEL = """
from numba import int64

from geopy._kernels._jit import kernel
from geopy._kernels.helper import OFFSET, doubled
from geopy._tensor_product.programs import LANES

@kernel((int64,))
def probe(n):
    return doubled(n) * LANES + OFFSET
"""
HELPER = """
from geopy._kernels._jit import kernel

OFFSET = 1

@kernel(inline=True)
def doubled(n):
    return 2 * n
"""
RIGHT = 2 * 10 * 8 + 1


class Copy:
    """The package without its interface, which would only take time to import."""

    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "cache"

    def run(self, before=""):
        """The kernel's result in a new process, and whether it had to be compiled."""
        code = f"{before}\nfrom geopy._kernels.probe import probe\n"
        code += "print(probe(10), sum(probe.stats.cache_hits.values()))"
        variables = {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": str(self.cache)}
        variables["OMP_NUM_THREADS"] = "1"  # so no helper fills the cache
        command = [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=self.folder, env=os.environ | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        result, hits = done.stdout.split()
        return int(result), "cached" if int(hits) else "compiled"

    def edit(self, name, old, new):
        file = self.folder / "geopy" / name
        text = file.read_text(encoding="utf-8")
        assert old in text
        file.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def copy(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "geopy", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").write_text("")
    (package / "_kernels" / "probe.py").write_text(KERNEL)
    (package / "_kernels" / "helper.py").write_text(HELPER)
    return Copy(tmp_path)


def test_the_key_covers_every_file_from_which_kernels_import():
    imported = set()
    for file in PACKAGE.glob("_kernels/*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    ours = {name for name in imported if name.startswith("geopy") and not name.startswith("geopy._kernels")}
    never_compiled = {"geopy", "geopy._base.arrays", "geopy._base.parallel", "geopy.errors"}
    files = {name.removeprefix("geopy.").replace(".", "/") + ".py" for name in ours - never_compiled}
    assert files == set(OTHER_SOURCES)


@pytest.mark.slow
def test_a_change_to_another_file_gives_the_new_result(copy):
    assert copy.run() == (RIGHT, "compiled")
    assert copy.run() == (RIGHT, "cached")
    copy.edit("_tensor_product/programs.py", "LANES = 8", "LANES = 4")
    assert copy.run() == (2 * 10 * 4 + 1, "compiled")
    copy.edit("_kernels/helper.py", "OFFSET = 1", "OFFSET = 2")
    assert copy.run() == (2 * 10 * 4 + 2, "compiled")
    assert len(list(copy.cache.rglob("*.nbc"))) == 1  # old code does not pile up


@pytest.mark.slow
def test_an_upgrade_under_a_running_program_leaves_no_old_code_behind(copy):
    upgrade = """
import pathlib, geopy._kernels, geopy._tensor_product.programs as programs
file = pathlib.Path(programs.__file__)
file.write_bytes(file.read_bytes().replace(b"LANES = 8", b"LANES = 4"))
"""
    assert copy.run(upgrade) == (RIGHT, "compiled")
    assert copy.run() == (2 * 10 * 4 + 1, "compiled")


@pytest.mark.slow
def test_one_helper_compiles_ahead(copy):
    copy.edit("_kernels/__init__.py", '"assembly",', '"assembly", "probe",')
    copy.edit("_kernels/_ahead.py", "in USUAL:", 'in [("probe", "probe", (0,))]:')
    copy.edit("_kernels/probe.py", "@kernel((int64,))", "@kernel()")
    patient = """
import subprocess, geopy._kernels._ahead
geopy._kernels._ahead.thread_count = lambda: 2
started = []
start = subprocess.Popen
subprocess.Popen = lambda *arguments, **options: started.append(start(*arguments, **options)) or started[-1]
import geopy._kernels.probe
assert [helper.wait() for helper in started] == {}
"""
    assert copy.run(patient.format([0])) == (RIGHT, "cached")
    assert copy.run(patient.format([])) == (RIGHT, "cached")


@pytest.mark.slow
def test_the_helper_compiles_only_what_a_run_uses():
    small = {"space.levels": 4, "model.lambda": 0.01, "initial.u": "tanh(7*x - 2)", "time.end": 0.002}
    *_, last = load_case("spinodal", small | {"solver.linear": "iterative"}).states()
    space = last.u.space
    gp.solve(gp.op_u_v(space, space, space.msh), last.u.coefficients, solver=gp.solvers.DirectSolver())
    for module, name, arguments in USUAL:
        kernel = getattr(getattr(_kernels, module), name)
        assert tuple(map(numba.typeof, arguments)) in kernel.signatures, f"{module}.{name}"


@pytest.mark.slow
def test_a_damaged_file_is_replaced(copy):
    copy.run()
    (file,) = copy.cache.rglob("*.nbc")
    content = file.read_bytes()
    for damaged in (b"", content[:1000] + bytes(500) + content[1500:]):
        file.write_bytes(damaged)
        assert copy.run() == (RIGHT, "compiled")
    assert copy.run() == (RIGHT, "cached")


@pytest.mark.slow
def test_a_full_disk_costs_a_compilation(copy):
    pytest.importorskip("resource")
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert copy.run(quota) == (RIGHT, "compiled")
    assert [file for file in copy.cache.rglob("*") if file.is_file()] == []


@pytest.mark.slow
def test_no_folder_to_write_to_and_no_stream_to_speak_to(copy):
    # Permissions would not stop the administrator, who runs the tests in a container.
    read_only = """
import sys, tempfile
def refuse(*arguments, **options):
    raise PermissionError
tempfile.TemporaryFile = refuse
sys.stderr.close()
"""
    assert copy.run(read_only) == (RIGHT, "compiled")


@pytest.mark.slow
def test_a_numba_without_the_private_parts_that_we_use(copy):
    future = """
import sys, numba.core.cpu, numba.experimental.function_type
for options in numba.core.cpu.CPUTargetOptions.__mro__:
    for name in {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline"} & set(vars(options)):
        delattr(options, name)
del numba.core.event
sys.modules["numba.core.caching"] = sys.modules["numba.core.event"] = None
"""
    assert copy.run(future) == (RIGHT, "compiled")
