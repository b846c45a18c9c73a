"""Names that geopy exports."""

from geopy.op.derivatives import op_f_gradv, op_gradgradu_gradgradv, op_vel_dot_gradu_v
from geopy.op.dirichlet import clamped
from geopy.op.nitsche import op_gradv_n_f, op_gradv_n_u, sp_weak_drchlt_bc_laplace
from geopy.op.pointwise import op_point_load
from geopy.op.supg import op_mat_stab_SUPG, op_rhs_stab_SUPG

__all__ = [
    "clamped",
    "op_f_gradv",
    "op_gradgradu_gradgradv",
    "op_gradv_n_f",
    "op_gradv_n_u",
    "op_mat_stab_SUPG",
    "op_point_load",
    "op_rhs_stab_SUPG",
    "op_vel_dot_gradu_v",
    "sp_weak_drchlt_bc_laplace",
]
