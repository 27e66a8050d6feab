"""Where the package keeps the program."""

import os

PROGRAM = os.path.join(os.path.dirname(__file__), "bin", "dgdmax")
