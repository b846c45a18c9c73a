import numpy as np
import pytest
import pyvista
from picture_samples import hierarchy

import geopy as gp


def write(series, *times):
    space = hierarchy(gp.geo.square())
    for time in times:
        series.write(time, gp.Field(space, np.full(space.ndof, time)), samples=2)
    return series


def test_pyvista_reads_the_times_the_field_and_the_edges(tmp_path):
    reader = pyvista.get_reader(write(gp.VtkSeries(tmp_path / "a & b.pvd"), *np.array([0, 1e-7, 1 / 3])).path)
    assert reader.time_values == [0, 1e-7, 1 / 3]
    reader.set_active_time_value(1 / 3)
    field, edges = reader.read()
    assert field.point_data["u"] == pytest.approx(1 / 3)
    assert np.bincount(field.cell_data["level"]).tolist() == [3, 4]
    assert set(edges.celltypes) == {pyvista.CellType.LINE}
    assert set(edges.cell_data["level"]) == {0, 1}


def test_resuming_drops_later_snapshots(tmp_path):
    path = write(gp.VtkSeries(tmp_path / "s"), 0, 0.1 + 0.2, 0.4, 0.5).path
    series = gp.VtkSeries(path, resume_at=0.3)
    assert len(pyvista.get_reader(path).time_values) == 2
    assert len(list((tmp_path / "s").iterdir())) == 4
    assert write(series, 0.3, 0.35).times == (0, 0.3, 0.35)


def test_a_failed_snapshot_leaves_the_series_whole(tmp_path):
    series = write(gp.VtkSeries(tmp_path / "s.pvd"), 1)
    with pytest.raises(gp.InputError, match="must increase"):
        write(series, 0.5)
    (tmp_path / "s" / "edges_00001.vtu").mkdir()
    with pytest.raises(gp.InputError, match="cannot write"):
        write(series, 2)
    assert pyvista.get_reader(series.path).time_values == [1]


def test_a_damaged_index_is_named_and_kept(tmp_path):
    (tmp_path / "s.pvd").write_text("<VTKFile")
    with pytest.raises(gp.InputError, match="damaged"):
        gp.VtkSeries(tmp_path / "s.pvd", resume_at=1)
    assert (tmp_path / "s.pvd").read_text() == "<VTKFile"
