"""A case may give a side by the name that it has in an XML file."""

import pytest

import geopy as gp
from geopy_cli import Case
from geopy_multipatch import MultipatchGeometry

ONE_FIELD = {"model": {"lambda": 0.01}, "initial": {"u": 0}}


@pytest.fixture(params=[1, 2], ids=["one patch", "two patches"])
def case(request, tmp_path):
    patches = [gp.geo.square().translated([k, 0]) for k in range(request.param)]
    ends = [[(0, 1)], [(len(patches) - 1, 2)]]
    bar = MultipatchGeometry(patches, boundaries=ends, boundary_names={"inlet": 1, "far end": 2})
    gp.geo_save(bar, tmp_path / "bar.xml")
    common = {"geometry": {"file": "bar.xml"}, "space": {"degree": 3, "nsub": 3}, "time": {"dt": 1, "end": 1}}
    return lambda **tables: Case(common | tables, tmp_path)


def test_names_and_labels_give_the_same_case(case):
    by_name = case(**ONE_FIELD, boundary={"dirichlet": {"far end": 1}, "flux": {"inlet": 2, "3": 4}})
    by_label = case(**ONE_FIELD, boundary={"dirichlet": {"2": 1}, "flux": {"1": 2, "3": 4}})
    assert by_name.settings == by_label.settings


def test_a_field_takes_names(case):
    heat = {"equation": "diffusion", "initial": "x", "dirichlet": {"far end": "x"}, "flux": {"inlet": -1}}
    *_, last = case(fields={"T": heat}).states()
    assert last.fields["T"].l2_error(lambda x, y: x) < 1e-6


@pytest.mark.parametrize(
    ("sides", "message"),
    [
        ({"outlet": 1}, "no side 'outlet'.*the names 'inlet', 'far end'"),
        ({"inlet": 1, "1": 2}, "side 1 twice"),
    ],
)
def test_wrong_names_are_refused(case, sides, message):
    with pytest.raises(gp.InputError, match=message):
        case(**ONE_FIELD, boundary={"dirichlet": sides})


def test_check_shows_the_label_of_each_name(case, geopy, tmp_path):
    assert "boundary 2 ('far end')" in geopy("check", str(tmp_path / "bar.xml")).out
