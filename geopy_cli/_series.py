"""The ParaView series of a run, safe against a full disk."""

from typing import Any

from geopy.io import VtkSeries
from geopy.io.series import _PARTS
from geopy.io.vtk import SampledGrid
from geopy.sp import Field
from geopy_cli._files import replace_file


class DurableSeries(VtkSeries):
    def append(self, time: float, u: Field) -> None:
        """As ``write``, but VTK writes to memory: if a write to a file fails, it may abort the process."""
        sampled = SampledGrid.of(u)
        for part, grid in zip(_PARTS, (sampled.cells, sampled.edges)):
            file = self.path.parent / self._file(part, len(self.times))
            file.parent.mkdir(exist_ok=True)
            replace_file(file, _serialized(grid()))
        self._publish([*self.times, float(time)])


def _serialized(grid: Any) -> bytes:
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    return writer.GetOutputString().encode()
