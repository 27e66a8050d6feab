"""The command `dgdmax`, which is the program inside this package."""

import os
import signal
import sys

from dgdmax._program import PROGRAM


def run_command() -> None:
    """Replaces this process with the program."""
    # Python ignores it, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(PROGRAM, [PROGRAM, *sys.argv[1:]])


if __name__ == "__main__":
    run_command()
