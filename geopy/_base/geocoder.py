"""An unrelated geocoder has our import name, and installers let the two overwrite each other silently."""

import os
import sys
import warnings

from geopy.errors import GeopyWarning


def warn_if_installed() -> None:
    # Looking for its folder is far quicker than reading the metadata of the installed distributions.
    for folder in sys.path:
        if os.path.isfile(os.path.join(folder, "geopy", "geocoders", "__init__.py")):
            message = (
                f"the unrelated geocoder 'geopy' is installed in {folder or os.curdir}. It has the same "
                "import name as geopy-iga and cannot work beside it: give each its own virtual environment. "
                "After 'pip uninstall geopy', install geopy-iga again"
            )
            warnings.warn(message, GeopyWarning, stacklevel=3)
            return
