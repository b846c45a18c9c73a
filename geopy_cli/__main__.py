"""``python -m geopy_cli`` is the command ``geopy``."""

import sys

from geopy_cli.main import main

if __name__ == "__main__":
    sys.exit(main())
