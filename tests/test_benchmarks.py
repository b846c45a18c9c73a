"""The benchmarks still fit the library. Nothing is timed here."""

from importlib import import_module
from pathlib import Path

import pytest

pytest.importorskip("resource", reason="the benchmarks need a Unix system")


@pytest.fixture
def breakdown(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return import_module("breakdown")


def test_the_breakdown_names_functions_that_exist(breakdown):
    assert set(breakdown.PART_OF) - breakdown.defined_functions() == set()


def test_the_breakdown_stops_at_a_function_that_does_not_exist(breakdown):
    with pytest.raises(SystemExit, match=r"do not exist: CahnHilliard\.renamed$"):
        breakdown.check_names(["CahnHilliard.force", "CahnHilliard.renamed"])


def test_the_timed_arrays_are_all_there(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    benchmark = import_module("arrays")
    arrays = benchmark.arrays(benchmark.new_space(benchmark.GEOMETRIES["ring"](), nsub=2))
    assert [array.shape for array in arrays] == [(9, 4), (9, 9, 4), (2, 9, 9, 4), (2, 9, 4), (9, 4)]


def test_the_derived_tangents_are_those_of_cahn_hilliard(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    benchmark = import_module("derived_tangent")
    for case in benchmark.CASES.values():
        benchmark.tangents(case._replace(nsub=4))
