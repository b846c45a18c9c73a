"""The benchmarks still fit the library. Nothing is timed here."""

from dataclasses import replace
from importlib import import_module
from inspect import signature
from pathlib import Path

import pytest

pytest.importorskip("resource", reason="the benchmarks need a Unix system")


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return import_module


@pytest.fixture
def breakdown(benchmark_module):
    return benchmark_module("breakdown")


def test_the_breakdown_names_functions_that_exist(breakdown):
    assert set(breakdown.PART_OF) - breakdown.defined_functions() == set()


def test_the_breakdown_stops_at_a_function_that_does_not_exist(breakdown):
    with pytest.raises(SystemExit, match=r"do not exist: CahnHilliard\.renamed$"):
        breakdown.check_names(["CahnHilliard.force", "CahnHilliard.renamed"])


def test_the_timed_arrays_are_all_there(benchmark_module):
    benchmark = benchmark_module("arrays")
    arrays = benchmark.arrays(benchmark.new_space(benchmark.GEOMETRIES["ring"](), nsub=2))
    assert [array.shape for array in arrays] == [(9, 4), (9, 9, 4), (2, 9, 9, 4), (2, 9, 4), (9, 4)]


def test_the_derived_tangents_are_those_of_cahn_hilliard(benchmark_module):
    benchmark = benchmark_module("derived_tangent")
    for case in benchmark.CASES.values():
        benchmark.tangents(case._replace(nsub=4))


@pytest.mark.parametrize("short", [True, False])
def test_every_row_names_work_that_takes_its_arguments(benchmark_module, short):
    workloads = benchmark_module("workloads")
    for benchmark in benchmark_module("run").BENCHMARKS.values():
        for row in benchmark(short):
            for name, *arguments in row.pieces:
                assert signature(getattr(workloads, name)).bind(*arguments)


def test_the_cosine_solver_has_the_energies_of_pfhub_1b(benchmark_module):
    energies = benchmark_module("cosine").pfhub_1b(96, 0.25, [5, 10, 20, 50, 100])
    assert list(energies) == pytest.approx([317.02, 304.12, 209.43, 166.69, 129.88], rel=2e-3)


def test_the_cosine_solver_has_the_energies_of_pfhub_2b(benchmark_module):
    energies = benchmark_module("cosine").pfhub_2b(128, 0.02, [1, 2])
    assert list(energies) == pytest.approx([3498.9, 3307.6], rel=1e-2)


def test_iterations_are_counted(benchmark_module):
    figures = benchmark_module("evolutions").iterations("square", 64, "adaptive", steps=1)
    assert figures["iterations"] >= figures["solves"] > 0


@pytest.mark.parametrize(
    ("change", "is_same"),
    [
        ({}, True),
        ({"energies": [1 + 1e-7]}, True),
        ({"energies": [1.001]}, False),
        ({"energies": [float("nan")]}, False),
        ({"counts": [9, 15]}, False),
        ({"error": 2e-4}, False),
    ],
)
def test_the_table_marks_other_results(benchmark_module, change, is_same):
    run = benchmark_module("run")
    table = benchmark_module("table")
    earlier = run.Version("earlier", Path())
    before = run.Measurement(megabytes=1, seconds=6, counts=[9, 16], energies=[1.0], error=1e-4)
    now = replace(before, seconds=2, **change)

    row = table.Row("work", [], table.seconds)
    texts, is_good = run.cells(row, {earlier: [before], run.NOW: [now]}, earlier)
    assert texts[:3] == ["6 s", "2 s", "3.00"]
    assert is_good == is_same == ("DIFFERENT" not in texts[3])

    assert run.cells(row, {run.NOW: [now]}, earlier) == (["cannot run it", "2 s", "", ""], True)
    assert run.cells(row, {earlier: [before]}, earlier) == (["6 s", "FAILS", "", ""], False)
