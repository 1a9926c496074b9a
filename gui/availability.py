"""Finds out whether a window can open, without letting Qt abort this process."""

import importlib.util
import os
import re
import subprocess
import sys

DEBIAN_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)
_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"


def obstacle() -> str | None:
    """What is missing and how to get it, or None if a window can open."""
    if importlib.util.find_spec("PySide6") is None:
        return "PySide6 is not installed; run: pip install PySide6-Essentials"
    if sys.platform in ("win32", "darwin"):
        return None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "there is no display (DISPLAY is not set); start pvemu from a desktop, or use ssh -X"
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            capture_output=True,
            errors="replace",
            timeout=60,
            env={**os.environ, "QT_DEBUG_PLUGINS": "1"},
        )
    except subprocess.TimeoutExpired:
        return "the display does not answer; check DISPLAY"
    return explain(probe.stderr) if probe.returncode else None


def explain(complaints: str) -> str:
    missing = re.findall(r"(lib[\w+.-]+\.so[.\d]*): cannot open shared object", complaints)
    if missing:
        return (
            f"Qt needs the system library {missing[-1]}; on Debian or Ubuntu, run: "
            f"sudo apt install {DEBIAN_PACKAGES}"
        )
    if "could not connect to display" in complaints:
        return f"the display {os.environ.get('DISPLAY', '')} cannot be opened; check DISPLAY"
    return f"Qt cannot start; on Debian or Ubuntu, run: sudo apt install {DEBIAN_PACKAGES}"
