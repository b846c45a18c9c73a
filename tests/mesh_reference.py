"""GeoPDEs' meshes: a circle moves, and the mesh is refined near it and coarsened behind it."""

import json
from pathlib import Path

import numpy as np
import pytest

import geopy as gp
from geopy_hierarchical import HierarchicalSpace

FOLDER = Path(__file__).parent / "data" / "reference" / "meshes"


def check_against_reference(name, geometry, space_type):
    case = json.loads((FOLDER / f"{name}.json").read_text())
    msh = gp.CartesianMesh(geometry, case["nsub"], nquad=case["degree"] + 1)
    coarsest = space_type(msh, case["degree"], case["regularity"])
    space = HierarchicalSpace(coarsest, admissibility=case["mu"], grading=case["admissibility"])
    for (centre, stage, found), expected in zip(_stages(space, case), case["expected"], strict=True):
        assert (centre, stage) == (expected["centre"], expected["stage"])
        assert found.msh.nel_per_level == expected["nel_per_level"], (centre, stage)
        assert found.ndof_per_level == expected["ndof_per_level"], (centre, stage)
        norm = gp.l2_projection(found, lambda x, y, *z: np.sin(3 * x) * np.cos(2 * y)).norm()
        assert norm == pytest.approx(expected["projection_norm"], abs=1e-11, rel=0), (centre, stage)


def _stages(space, case):
    def near(msh, centre):
        distance = np.linalg.norm(msh.centroids.T - centre, axis=1)
        return np.abs(distance - case["radius"]) < case["width"] * msh.measures ** (1 / msh.ndim)

    for number, centre in enumerate(case["centres"]):
        for _ in range(case["levels"] - 1):
            space = space.refine(near(space.msh, centre) & (space.msh.cells.level < case["levels"] - 1))
        yield number, "refined", space
        space = space.coarsen(~near(space.msh, centre))
        yield number, "coarsened", space
