"""Names that geopy exports."""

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
from geopy.op.shell import (
    op_KL_bending_stress,
    op_KL_membrane_stress,
    op_KL_shells,
    op_nitsche_KL_boundary,
    sp_nitsche_KL_rotation,
)

__all__ = [
    "lame_parameters",
    "op_KL_bending_stress",
    "op_KL_membrane_stress",
    "op_KL_shells",
    "op_divu_divv",
    "op_eu_ev",
    "op_gradsymu_gradsymv",
    "op_gradsymu_v_otimes_n",
    "op_gradsymv_n_f",
    "op_gradsymv_n_u",
    "op_nitsche_KL_boundary",
    "op_pn_v",
    "op_su_ev",
    "sp_nitsche_KL_rotation",
]
