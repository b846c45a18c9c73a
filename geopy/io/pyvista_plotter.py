"""The plotter that a picture makes for itself. Importing this file imports PyVista."""

from typing import Any

import pyvista


class Plotter(pyvista.Plotter):
    """A plotter that can take a screenshot before it is shown. PyVista's must be told so when it is made."""

    def screenshot(self, *args: Any, **options: Any) -> Any:
        """As PyVista's. Until the plotter is shown, it renders off the screen."""
        window = self.render_window
        if self.off_screen or window is None or window.GetMapped():
            return super().screenshot(*args, **options)

        self.off_screen = True
        window.SetOffScreenRendering(True)
        try:
            return super().screenshot(*args, **options)
        finally:
            self.off_screen = False
            window.SetOffScreenRendering(False)
