"""Isogeometric analysis in Python, with GeoPDEs' names and numbers."""

from geopy import geo, problems, solvers
from geopy._version import __version__
from geopy.errors import ConvergenceError, GeopyError, GeopyWarning, InputError
from geopy.geo import geo_load, geo_save
from geopy.msh import CartesianMesh, Mesh, Points, QuadratureRule
from geopy.op.basic import op_f_v, op_gradfu_gradv, op_gradu_gradv, op_laplaceu_laplacev, op_u_v
from geopy.op.dirichlet import dirichlet, sp_drchlt_l2_proj
from geopy.op.forms import bilinear_form, functional, linear_form
from geopy.op.normal_derivative import (
    op_gradu_n_gradv_n,
    op_gradv_n_laplaceu,
    op_nitsche_consistency_cahn_hilliard,
    op_penalty_dudn,
)
from geopy.op.projection import l2_projection
from geopy.solvers import Constraints, solve
from geopy.sp import BSplineSpace, Field, NurbsSpace, Space, TwoSided, Values, VectorSpace, sp_refine
from geopy.tensors import cross, dot, inner, norm, outer, sym, tensor, trace, transpose
from geopy._exports_scalar import *  # noqa: F403
from geopy._exports_solid import *  # noqa: F403
from geopy._exports_flow import *  # noqa: F403
from geopy.io import *  # noqa: F403
