"""Installs pvemu if need be and runs it with these arguments."""

import os
import signal
import subprocess
import sys

from environment import prepare


def main() -> int:
    command = [str(prepare(for_tests=False)), "-m", "pvemu", *sys.argv[1:]]
    if os.name != "nt":
        os.execv(command[0], command)  # so that a signal reaches pvemu itself
    # Ctrl-C reaches both processes, and pvemu must be left to switch the output off.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
