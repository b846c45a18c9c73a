"""What the picture of a field shows: its values, the range of its colours, and its displaced shape."""

from collections.abc import Sequence

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.affine import number
from geopy.io.blocks import Block, all_data, joined
from geopy.io.quantities import Column, Component, Quantity, column, mesh_of, part_of, scalar
from geopy.msh.data import MeshData
from geopy.msh.mesh import Mesh
from geopy.sp.field import Field

_DISPLACEMENT_SHARE = 0.1  # of the size of the domain: how large the largest displacement is drawn
_TRUSTED_QUANTILES = [0.05, 0.95]  # of the values in the elements with a singular point
LINEAR_PARTS = ("real", "imag")  # of a complex vector, these are vectors
_BLOW_UP = 3  # values blow up if their range is so many times that of the trusted ones


def field_columns(
    u: Field | MeshData, quantity: Quantity, displacement: Field | MeshData | bool | None
) -> dict[str, Column]:
    """What a picture of u samples: the ``"quantity"``, and the ``"shift"`` if the shape is displaced."""
    msh = mesh_of(u)
    columns = {"quantity": column(msh, u, quantity)}
    if displacement is True:
        displacement = u
    if displacement is not False and displacement is not None:
        columns["shift"] = column(msh, u, displacement)
    return columns


def shown_values(block: Block, component: Component, part: str) -> Array:
    """The one real number (n, p) that a picture shows at each point."""
    values = block.data["quantity"]
    if part == "phase" and component is None and values[..., 0, 0].size > 1:
        raise InputError("a vector or a matrix has no one phase: give a component")
    return scalar(part_of(values, part), component, point_axes=2)


def shift_of(block: Block, part: str) -> Array:
    """The displacement (rdim, n, p) of a picture. Of a complex one it is the real or imaginary part."""
    return part_of(block.data["shift"], part if part in LINEAR_PARTS else "real")


def default_scale(msh: Mesh, largest_shift: float) -> float:
    """The factor on displacements that makes the largest one plain to see."""
    return _DISPLACEMENT_SHARE * msh.geometry.size / (largest_shift or 1)


def displaced_blocks(blocks: Sequence[Block], scale: float | None, msh: Mesh, part: str) -> list[Block]:
    shift = joined([shift_of(block, part) for block in blocks])
    if shift.shape[:-1] != (msh.rdim,):
        raise InputError(f"a displacement needs {msh.rdim} components, not the shape {shift.shape[:-1]}")

    if scale is None:
        scale = default_scale(msh, np.linalg.norm(shift, axis=0).max())
    factor = number("scale", scale)
    return [block.moved_to(block.x + factor * shift_of(block, part)) for block in blocks]


def typical_values(blocks: Sequence[Block]) -> Array:
    """The values that the colours should span: all, unless they blow up at a singular point of the map."""
    values = all_data(blocks, "colour")
    suspect = np.concatenate([np.repeat(block.singular, block.x.shape[-1]) for block in blocks])
    finite = np.isfinite(values)
    values = values[finite]
    suspect = suspect[finite]
    if not suspect.any():
        return values

    trusted = np.append(values[~suspect], np.quantile(values[suspect], _TRUSTED_QUANTILES))
    return trusted if np.ptp(values) > _BLOW_UP * np.ptp(trusted) else values
