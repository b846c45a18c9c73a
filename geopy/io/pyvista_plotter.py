"""The plotter that a picture makes for itself. Importing this file imports PyVista."""

from typing import Any

import pyvista


class Plotter(pyvista.Plotter):
    """A plotter that can take a screenshot before it is shown. PyVista's must be told so when it is made."""

    off_screen: bool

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

    def show(self, *args: Any, **options: Any) -> Any:
        """As PyVista's. It brings the window back to the screen after a screenshot."""
        if not self.off_screen and self.render_window is not None:
            self.render_window.SetOffScreenRendering(False)
        return super().show(*args, **options)
