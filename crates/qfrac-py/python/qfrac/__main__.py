"""The `qfrac` command, as the script that pip installs and as `python -m qfrac`."""

import signal
import sys

from qfrac import _native


def main() -> int:
    # Python's handler only sets a flag, which nothing would read. A SIGINT that the parent ignores stays ignored.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["qfrac", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
