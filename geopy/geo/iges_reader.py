"""Reading IGES through Open CASCADE, which places each entity by its matrices and subfigures.

That library carries on past what it cannot read. So its complaints are checked, and the entities too.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np

from geopy.errors import InputError
from geopy.geo import cad, iges_entities, iges_records, open_cascade
from geopy.geo.contents import Contents, Unit
from geopy.geo.iges_entities import title_of
from geopy.geo.nurbs import NurbsPatch

if TYPE_CHECKING:
    from OCP.IGESControl import IGESControl_Reader
    from OCP.IGESData import IGESData_IGESModel
    from OCP.Interface import Interface_CheckIterator

_MILLIMETER = 1e-3
_SHAPE_UNIT = "xstep.cascade.unit"
_CONTINUITY = "read.iges.bspline.continuity"  # unless it is 0, knots are removed and faces are split


def parse(text: str, name: str) -> Contents:
    """The untrimmed surfaces, or else the curves, of the file ``name``."""
    cad.library("OCP", name, "IGES")
    others: Counter[str] = Counter()
    try:
        with _quiet_and_exact():
            reader = _loaded(text)
            model = reader.IGESModel()
            iges_entities.check(model, others)
            patches = list(_patches(reader, others))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except UnicodeDecodeError:
        raise InputError(f"{name}: this IGES file is damaged") from None
    except Exception as error:  # the errors of Open CASCADE have no base class of their own
        if not type(error).__module__.startswith("OCP"):
            raise
        raise InputError(f"{name} has the IGES format, but Open CASCADE fails on it: {error!r}") from None

    # The shapes come in millimeters. A model may also be drawn to a scale.
    header = model.GlobalSection()
    millimeters = header.UnitValue()
    scale = header.Scale() if header.Scale() > 0 else 1
    patches = [patch.scaled(1 / (millimeters * scale)) for patch in patches]
    meters = millimeters * _MILLIMETER
    symbols = [symbol for symbol, length in cad.METERS.items() if np.isclose(length, meters, atol=0)]
    return cad.domain(
        patches, others, name, Unit(symbols[0] if symbols else f"units of {meters:g} m", meters)
    )


@contextmanager
def _quiet_and_exact() -> Iterator[None]:
    """Settings of the library, which are global, and so are put back for a user who has it too."""
    from OCP.IGESControl import IGESControl_Controller
    from OCP.Interface import Interface_Static
    from OCP.Message import Message, Message_Gravity

    IGESControl_Controller.Init_s()
    continuity = Interface_Static.IVal_s(_CONTINUITY)
    unit = Interface_Static.CVal_s(_SHAPE_UNIT)
    levels = [(printer, printer.GetTraceLevel()) for printer in Message.DefaultMessenger_s().Printers()]

    Interface_Static.SetIVal_s(_CONTINUITY, 0)
    Interface_Static.SetCVal_s(_SHAPE_UNIT, "MM")
    for printer, _ in levels:
        printer.SetTraceLevel(Message_Gravity.Message_Fail)
    try:
        yield
    finally:
        Interface_Static.SetIVal_s(_CONTINUITY, continuity)
        Interface_Static.SetCVal_s(_SHAPE_UNIT, unit)
        for printer, level in levels:
            printer.SetTraceLevel(level)


def _loaded(text: str) -> "IGESControl_Reader":
    from OCP.IFSelect import IFSelect_ReturnStatus
    from OCP.IGESControl import IGESControl_Reader

    reader = IGESControl_Reader()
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
