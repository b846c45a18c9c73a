"""The parts from which a new space, level, coefficient, estimator or model is built.

They are as public and as stable as the names of ``geopy`` itself. ``geopy_hierarchical``,
``geopy_multipatch`` and ``geopy_cli`` use nothing else. The manual's page "Extend geopy" shows them at work.
"""

from geopy._base.arrays import Array, Factor, Indices, Mask, Matrix
from geopy._base.checks import (
    checked_choice,
    checked_integer,
    checked_per_direction,
    checked_positive,
    did_you_mean,
)
from geopy._base.conversion import checked_vector
from geopy._base.files import draft_of, replacing, saving, with_suffix
from geopy._base.lazy import lazy
from geopy._base.notices import warn
from geopy._base.parallel import ordered_map
from geopy._base.ranks import Ranks, current_ranks
from geopy._base.real_numbers import real_array
from geopy._base.sparse_rows import SparseRows, contains, distinct, find, relabel
from geopy._base.text import read_bytes, read_text
from geopy._tensor_product.sums import blossom, tabulate_bsplines
from geopy.assembly.residuals import Residual
from geopy.errors import NotFiniteError
from geopy.formula.definitions import Definitions
from geopy.geo.contents import Contents
from geopy.geo.files import load_contents, load_patches
from geopy.geo.inversion import PointLocator
from geopy.geo.irregularities import irregularity
from geopy.geo.touching import touching_sides
from geopy.io.backend import load_matplotlib
from geopy.io.summary import save_summary
from geopy.modeling.contracts import Problem, StrongForm, WeakForm, WeakFormWithSides
from geopy.modeling.evolving import Evolving
from geopy.modeling.sides import checked_sides, require_space
from geopy.msh.cartesian import MOST_ELEMENTS, MOST_ELEMENTS_PER_DIRECTION
from geopy.msh.cells import Cells, Grids
from geopy.msh.coefficients import Coefficient, OfPoints, PointFunction, evaluate, require_finite
from geopy.msh.regions import batches
from geopy.op.moment_jumps import moment_jump_energies
from geopy.solvers.generalized_alpha import FirstOrderSystem
from geopy.sp.bspline import bspline_level
from geopy.sp.derham import DeRhamSpace
from geopy.sp.extraction import Extraction, stack_rows
from geopy.sp.fluid import FluidSpaces, NedelecSpace
from geopy.sp.level import ROUND_OFF, BSplineLevel, Level
from geopy.sp.level_check import check_level
from geopy.sp.nurbs_level import NurbsLevel
from geopy.sp.refinement import Refinement
from geopy.sp.spline_basis import HIGHEST_DEGREE, SplineBasis
from geopy.sp.uniform import UniformSpace
from geopy.sp.values import RationalValues
from geopy.stepping.contracts import Adaptivity

__all__ = [
    "HIGHEST_DEGREE",
    "MOST_ELEMENTS",
    "MOST_ELEMENTS_PER_DIRECTION",
    "ROUND_OFF",
    "Adaptivity",
    "Array",
    "BSplineLevel",
    "Cells",
    "Coefficient",
    "Contents",
    "DeRhamSpace",
    "Definitions",
    "Evolving",
    "Extraction",
    "Factor",
    "FirstOrderSystem",
    "FluidSpaces",
    "Grids",
    "Indices",
    "Level",
    "Mask",
    "Matrix",
    "NedelecSpace",
    "NotFiniteError",
    "NurbsLevel",
    "OfPoints",
    "PointFunction",
    "PointLocator",
    "Problem",
    "Ranks",
    "RationalValues",
    "Refinement",
    "Residual",
    "SparseRows",
    "SplineBasis",
    "StrongForm",
    "UniformSpace",
    "WeakForm",
    "WeakFormWithSides",
    "batches",
    "blossom",
    "bspline_level",
    "check_level",
    "checked_choice",
    "checked_integer",
    "checked_per_direction",
    "checked_positive",
    "checked_sides",
    "checked_vector",
    "contains",
    "current_ranks",
    "did_you_mean",
    "distinct",
    "draft_of",
    "evaluate",
    "find",
    "irregularity",
    "lazy",
    "load_contents",
    "load_matplotlib",
    "load_patches",
    "moment_jump_energies",
    "ordered_map",
    "read_bytes",
    "read_text",
    "real_array",
    "relabel",
    "replacing",
    "require_finite",
    "require_space",
    "save_summary",
    "saving",
    "stack_rows",
    "tabulate_bsplines",
    "touching_sides",
    "warn",
    "with_suffix",
]
