"""A run's log: plain CSV, written as the run goes."""

import os
from contextlib import suppress
from pathlib import Path

from pvemu.files.text import refuse_to_overwrite_profile, unwritable

# Each column's heading, the sample's attribute that fills it, and its format.
_COLUMNS = (
    ("time_s", "time", ".6f"),
    ("voltage_v", "voltage", ".7g"),
    ("current_a", "current", ".7g"),
    ("power_w", "power", ".7g"),
    ("available_power_w", "available_power", ".7g"),
    ("voltage_setpoint_v", "voltage_setpoint", ".7g"),
    ("current_setpoint_a", "current_setpoint", ".7g"),
    ("mode", "mode", ""),
    ("curve_error", "curve_error", ".6f"),
    ("irradiance", "irradiance", ".7g"),
    ("temperature", "temperature", ".7g"),
)
_ROW = ",".join(f"{{0.{attribute}:{form}}}" for _, attribute, form in _COLUMNS) + "\n"


class RunLog:
    """A failure to write does not disturb the run; `close` reports it."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._failure: OSError | None = None
        refuse_to_overwrite_profile(self._path)
        try:
            # Line buffering: after a crash, the file ends on its last whole row.
            self._file = self._path.open("w", encoding="utf-8", newline="", buffering=1)
        except OSError as error:
            raise unwritable(self._path, error) from None
        self._put(",".join(heading for heading, _, _ in _COLUMNS) + "\n")
        if self._failure:
            self.close()

    def write(self, sample: object) -> None:
        self._put(_ROW.format(sample))

    def close(self) -> None:
        self.abandon()
        if self._failure:
            raise unwritable(self._path, self._failure)

    def abandon(self) -> None:
        """Close without complaint, when there is a worse fault to report."""
        with suppress(OSError):
            self._file.close()

    def _put(self, line: str) -> None:
        if self._failure is None:
            try:
                self._file.write(line)
            except OSError as error:
                self._failure = error
