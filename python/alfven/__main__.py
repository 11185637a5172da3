"""The `alfven` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Does what the arguments ask, and returns the exit status."""
    # The command sees to Ctrl-C itself. Python's handler would wait until it had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["alfven", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
