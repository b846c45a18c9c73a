"""Reading IGES through Open CASCADE, which places each entity by its matrices and subfigures.

That library carries on past what it cannot read. So its complaints are checked, and the entities too.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np

from geopy.errors import InputError
from geopy.geo import cad, iges_entities, iges_records, open_cascade
from geopy.geo.contents import Unit
from geopy.geo.iges_entities import title_of
from geopy.geo.nurbs import NurbsPatch

if TYPE_CHECKING:
    from OCP.IGESControl import IGESControl_Reader
    from OCP.IGESData import IGESData_IGESModel
    from OCP.Interface import Interface_CheckIterator

_MILLIMETER = 1e-3
_CONTINUITY = "read.iges.bspline.continuity"  # unless it is 0, knots are removed and faces are split


def _read(data: bytes) -> cad.Drawing:
    """It runs in a process of its own, so the library's global settings are ours."""
    reader = _loaded(data.decode())
    model = reader.IGESModel()
    others: Counter[str] = Counter()
    iges_entities.check(model, others)

    # The shapes come in millimeters. A model may also be drawn to a scale.
    header = model.GlobalSection()
    millimeters = header.UnitValue()
    scale = header.Scale() if header.Scale() > 0 else 1
    patches = [patch.scaled(1 / (millimeters * scale)) for patch in _patches(reader, others)]
    return cad.Drawing(patches, others, _unit(millimeters * _MILLIMETER))


IGES = cad.Format("IGES", library="Open CASCADE", module="OCP", read=_read)


def _unit(meters: float) -> Unit:
    symbols = [symbol for symbol, length in cad.METERS.items() if np.isclose(length, meters, atol=0)]
    return Unit(symbols[0] if symbols else f"units of {meters:g} m", meters)


def _loaded(text: str) -> "IGESControl_Reader":
    from OCP.IFSelect import IFSelect_ReturnStatus
    from OCP.IGESControl import IGESControl_Reader
    from OCP.Interface import Interface_Static

    reader = IGESControl_Reader()
    Interface_Static.SetIVal_s(_CONTINUITY, 0)
    reader.SetReadVisible(False)  # hidden entities too
    with TemporaryDirectory() as folder:  # the library reads only files
        plain = Path(folder, "plain.igs")
        plain.write_bytes(iges_records.plain(text))
        status = reader.ReadFile(str(plain))
    if status != IFSelect_ReturnStatus.IFSelect_RetDone:
        raise InputError("this IGES file is damaged")
    _refuse_failures(reader.WS().ModelCheckList(False), reader.IGESModel())
    return reader


def _refuse_failures(checks: "Interface_CheckIterator", model: "IGESData_IGESModel", title: str = "") -> None:
    """A failure that names no entity is laid to ``title``. Without one it is the header's, and harmless."""
    checks.Start()
    while checks.More():
        check = checks.Value()
        if check.HasFailed() and (check.HasEntity() or title):
            culprit = title_of(check.Entity(), model) if check.HasEntity() else title
            cause = " ".join(check.CFail(1).split())
            raise InputError(f"{culprit} cannot be read: {cause}")
        checks.Next()


def _patches(reader: "IGESControl_Reader", others: Counter[str]) -> Iterator[NurbsPatch]:
    model = reader.IGESModel()
    transfers = reader.WS().TransferReader()
    for number in range(1, reader.NbRootsForTransfer() + 1):
        root = reader.RootForTransfer(number)
        if root.TypeNumber() == iges_entities.SUBFIGURE_DEFINITION:
            others["subfigure that is placed nowhere"] += 1
            continue

        title = title_of(root, model)
        reader.ClearShapes()
        reader.TransferOneRoot(number)
        _refuse_failures(transfers.TransientProcess().CheckList(True), model, title)
        if reader.NbShapes() == 0:
            others[f"entity of type {root.TypeNumber()} without a shape"] += 1
        else:
            yield from open_cascade.patches_of(reader.OneShape(), title, others)

    process = transfers.TransientProcess()
    count = process.NbMapped() if process else 0
    used = {model.Number(process.Mapped(index + 1)) for index in range(count)}
    for entity in iges_entities.independent_surfaces(model):
        if model.Number(entity) not in used:
            others["surface that belongs to no shape"] += 1
