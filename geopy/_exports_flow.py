"""Names that geopy exports."""

from geopy.op.curl import op_curlu_curlv, op_curlv_p, op_f_curlv, op_f_vxn, op_uxn_vxn, op_v_gradp
from geopy.op.flow import op_div_v_q, op_fdotn_v, op_fdotn_vdotn, op_udotn_vdotn, op_ugradu_jac_v, op_ugradu_v
from geopy.op.interior_penalty import (
    mp_dg_penalty,
    op_gradu_v_otimes_n,
    op_u_otimes_n_v_otimes_n,
    sp_weak_drchlt_bc_stokes,
)
from geopy.op.vector_traces import sp_drchlt_l2_proj_udotn, sp_drchlt_l2_proj_uxn
from geopy.solvers.blocks import BlockSystem
from geopy.sp.derham import HcurlSpace, HdivSpace, L2Space
from geopy.sp.exterior import sp_exterior_derivative
from geopy.sp.fluid import sp_bspline_fluid

__all__ = [
    "BlockSystem",
    "HcurlSpace",
    "HdivSpace",
    "L2Space",
    "mp_dg_penalty",
    "op_curlu_curlv",
    "op_curlv_p",
    "op_div_v_q",
    "op_f_curlv",
    "op_f_vxn",
    "op_fdotn_v",
    "op_fdotn_vdotn",
    "op_gradu_v_otimes_n",
    "op_u_otimes_n_v_otimes_n",
    "op_udotn_vdotn",
    "op_ugradu_jac_v",
    "op_ugradu_v",
    "op_uxn_vxn",
    "op_v_gradp",
    "sp_bspline_fluid",
    "sp_drchlt_l2_proj_udotn",
    "sp_drchlt_l2_proj_uxn",
    "sp_exterior_derivative",
    "sp_weak_drchlt_bc_stokes",
]
