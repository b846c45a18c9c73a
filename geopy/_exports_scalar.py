"""Names that geopy exports."""

from geopy.op.derivatives import op_f_gradv, op_gradgradu_gradgradv, op_vel_dot_gradu_v
from geopy.op.nitsche import op_gradv_n_f, op_gradv_n_u, sp_weak_drchlt_bc_laplace

__all__ = [
    "op_f_gradv",
    "op_gradgradu_gradgradv",
    "op_gradv_n_f",
    "op_gradv_n_u",
    "op_vel_dot_gradu_v",
    "sp_weak_drchlt_bc_laplace",
]
