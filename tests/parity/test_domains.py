"""The domains that we build in place of GeoPDEs' files."""

import catalogue
import numpy as np
import pytest
from geometry_samples import assert_same_geometry
from geopdes_domains import BUILDERS

import geopy_multipatch as mp


@pytest.mark.parametrize("file", BUILDERS)
def test_a_built_domain_equals_the_file(file, geopdes_geometry):
    built = BUILDERS[file]()
    loaded = mp.mp_geo_load(geopdes_geometry / file)
    assert_same_geometry(built, loaded)

    # Meshes take their breaks from the knots, and NURBS spaces their weights from the patch.
    for ours, theirs in zip(built.patches, loaded.patches):
        assert ours.degree == theirs.degree
        np.testing.assert_allclose(np.hstack(ours.knots), np.hstack(theirs.knots), rtol=0, atol=1e-15)
        np.testing.assert_allclose(ours.weights, theirs.weights, rtol=1e-13)


def test_90_of_the_113_examples_need_no_file():
    examples = [entry for path in catalogue.FOLDER.glob("*.json") for entry in catalogue.entries(path.stem)]
    self_contained = [entry for entry in examples if not catalogue.needs_a_file(entry)]
    assert len(examples) == 113
    assert len(self_contained) == 90
