"""Isogeometric analysis in Python, with GeoPDEs' names and numbers."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from geopy import geo, solvers
from geopy._base import former_names as _former_names
from geopy._base import geocoder as _geocoder
from geopy._base.mpi import distributed
from geopy._version import __version__
from geopy.assembly.forms import bilinear_form, functional, linear_form
from geopy.assembly.residuals import residual_form
from geopy.errors import ConvergenceError, GeopyError, GeopyWarning, InputError
from geopy.formula.formula import Formula
from geopy.geo.files import geo_load, geo_save
from geopy.io import (
    VtkSeries,
    animate,
    plot_basis,
    plot_convergence,
    plot_field,
    plot_fields,
    plot_geometry,
    plot_mesh,
    raster,
    save_vtk,
    to_pyvista,
)
from geopy.msh import CartesianMesh, ElementData, Mesh, PatchData, Points, QuadratureData, QuadratureRule
from geopy.op.basic import op_f_v, op_gradfu_gradv, op_gradu_gradv, op_laplaceu_laplacev, op_u_v
from geopy.op.curl import op_curlu_curlv, op_curlv_p, op_f_curlv, op_f_vxn, op_uxn_vxn, op_v_gradp
from geopy.op.deformation import geo_deform
from geopy.op.derivatives import op_f_gradv, op_gradgradu_gradgradv, op_vel_dot_gradu_v
from geopy.op.dirichlet import clamped, dirichlet, sp_drchlt_l2_proj
from geopy.op.elasticity import (
    lame_parameters,
    op_divu_divv,
    op_eu_ev,
    op_gradsymu_gradsymv,
    op_gradsymu_v_otimes_n,
    op_gradsymv_n_f,
    op_gradsymv_n_u,
    op_pn_v,
    op_su_ev,
)
from geopy.op.flow import op_div_v_q, op_fdotn_v, op_fdotn_vdotn, op_udotn_vdotn, op_ugradu_jac_v, op_ugradu_v
from geopy.op.interior_penalty import (
    mp_dg_penalty,
    op_gradu_v_otimes_n,
    op_u_otimes_n_v_otimes_n,
    sp_weak_drchlt_bc_stokes,
)
from geopy.op.nitsche import op_gradv_n_f, op_gradv_n_u, sp_weak_drchlt_bc_laplace
from geopy.op.normal_derivative import (
    op_gradu_n_gradv_n,
    op_gradv_n_laplaceu,
    op_nitsche_consistency_cahn_hilliard,
    op_penalty_dudn,
)
from geopy.op.pointwise import op_point_load
from geopy.op.projection import l2_projection
from geopy.op.shell import (
    op_KL_bending_stress,
    op_KL_membrane_stress,
    op_KL_shells,
    op_nitsche_KL_boundary,
    sp_nitsche_KL_rotation,
)
from geopy.op.supg import op_mat_stab_SUPG, op_rhs_stab_SUPG
from geopy.op.vector_traces import sp_drchlt_l2_proj_udotn, sp_drchlt_l2_proj_uxn
from geopy.solvers.blocks import BlockSystem
from geopy.solvers.constraints import Constraints, solve
from geopy.sp import BSplineSpace, Field, NurbsSpace, Space, TwoSided, Values, VectorSpace, sp_refine
from geopy.sp.derham import HcurlSpace, HdivSpace, L2Space
from geopy.sp.element import Element
from geopy.sp.exterior import sp_exterior_derivative
from geopy.sp.fluid import sp_bspline_fluid
from geopy.sp.patch_space import PatchSpace
from geopy.sp.precompute import ElementArrays, sp_precompute
from geopy.spectral import matrix_function
from geopy.tensors import (
    cofactor,
    cross,
    det,
    dev,
    dot,
    identity,
    inner,
    inv,
    norm,
    outer,
    skew,
    sym,
    tensor,
    trace,
    transpose,
)

if TYPE_CHECKING:
    from geopy import extend, problems

__all__ = [
    "BSplineSpace",
    "BlockSystem",
    "CartesianMesh",
    "Constraints",
    "ConvergenceError",
    "Element",
    "ElementArrays",
    "ElementData",
    "Field",
    "Formula",
    "GeopyError",
    "GeopyWarning",
    "HcurlSpace",
    "HdivSpace",
    "InputError",
    "L2Space",
    "Mesh",
    "NurbsSpace",
    "PatchData",
    "PatchSpace",
    "Points",
    "QuadratureData",
    "QuadratureRule",
    "Space",
    "TwoSided",
    "Values",
    "VectorSpace",
    "VtkSeries",
    "__version__",
    "animate",
    "bilinear_form",
    "clamped",
    "cofactor",
    "cross",
    "det",
    "dev",
    "dirichlet",
    "distributed",
    "dot",
    "extend",
    "functional",
    "geo",
    "geo_deform",
    "geo_load",
    "geo_save",
    "identity",
    "inner",
    "inv",
    "l2_projection",
    "lame_parameters",
    "linear_form",
    "matrix_function",
    "mp_dg_penalty",
    "norm",
    "op_KL_bending_stress",
    "op_KL_membrane_stress",
    "op_KL_shells",
    "op_curlu_curlv",
    "op_curlv_p",
    "op_div_v_q",
    "op_divu_divv",
    "op_eu_ev",
    "op_f_curlv",
    "op_f_gradv",
    "op_f_v",
    "op_f_vxn",
    "op_fdotn_v",
    "op_fdotn_vdotn",
    "op_gradfu_gradv",
    "op_gradgradu_gradgradv",
    "op_gradsymu_gradsymv",
    "op_gradsymu_v_otimes_n",
    "op_gradsymv_n_f",
    "op_gradsymv_n_u",
    "op_gradu_gradv",
    "op_gradu_n_gradv_n",
    "op_gradu_v_otimes_n",
    "op_gradv_n_f",
    "op_gradv_n_laplaceu",
    "op_gradv_n_u",
    "op_laplaceu_laplacev",
    "op_mat_stab_SUPG",
    "op_nitsche_KL_boundary",
    "op_nitsche_consistency_cahn_hilliard",
    "op_penalty_dudn",
    "op_pn_v",
    "op_point_load",
    "op_rhs_stab_SUPG",
    "op_su_ev",
    "op_u_otimes_n_v_otimes_n",
    "op_u_v",
    "op_udotn_vdotn",
    "op_ugradu_jac_v",
    "op_ugradu_v",
    "op_uxn_vxn",
    "op_v_gradp",
    "op_vel_dot_gradu_v",
    "outer",
    "plot_basis",
    "plot_convergence",
    "plot_field",
    "plot_fields",
    "plot_geometry",
    "plot_mesh",
    "problems",
    "raster",
    "residual_form",
    "save_vtk",
    "skew",
    "solve",
    "solvers",
    "sp_bspline_fluid",
    "sp_drchlt_l2_proj",
    "sp_drchlt_l2_proj_udotn",
    "sp_drchlt_l2_proj_uxn",
    "sp_exterior_derivative",
    "sp_nitsche_KL_rotation",
    "sp_precompute",
    "sp_refine",
    "sp_weak_drchlt_bc_laplace",
    "sp_weak_drchlt_bc_stokes",
    "sym",
    "tensor",
    "to_pyvista",
    "trace",
    "transpose",
]

_former_names.keep_importable()
_geocoder.warn_if_installed()


def __getattr__(name: str) -> ModuleType:
    """``extend`` and ``problems`` are loaded when first used, which keeps ``import geopy`` quick."""
    if name in ("extend", "problems"):
        return import_module(f"geopy.{name}")
    of_geopdes = name.startswith(("adaptivity_", "geo_", "knt", "mp_", "msh_", "op_", "solve_", "sp_"))
    hint = ": the manual's page 'From GeoPDEs' maps GeoPDEs' names to ours" if of_geopdes else ""
    raise AttributeError(f"module 'geopy' has no attribute {name!r}{hint}")


def __dir__() -> list[str]:
    return sorted(__all__)
