"""A run's log: plain CSV, written as the run goes."""

import os
from contextlib import suppress
from pathlib import Path

from pvemu.errors import InputError
from pvemu.files.spool import Spool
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
    """A failure to write does not disturb the run; `problem` shows it and `close` raises it."""

    def __init__(self, path: str | os.PathLike[str], *, lossless: bool = False) -> None:
        self._path = Path(path)
        self._whole_bytes = 0
        refuse_to_overwrite_profile(self._path)
        try:
            self._file = self._path.open("wb", buffering=0)
        except OSError as error:
            raise unwritable(self._path, error) from None
        try:
            self._append(",".join(heading for heading, _, _ in _COLUMNS) + "\n")
        except OSError as error:
            self._file.close()
            raise unwritable(self._path, error) from None
        self._spool = Spool(self._append, lossless=lossless)

    @property
    def problem(self) -> InputError | None:
        failure = self._spool.failure
        return unwritable(self._path, failure) if failure else None

    def write(self, sample: object) -> None:
        self._spool.put(_ROW.format(sample))

    def flush(self) -> None:
        self._spool.flush()

    def close(self) -> None:
        self.abandon()
        if problem := self.problem:
            raise problem

    def abandon(self) -> None:
        """Close without complaint, when there is a worse fault to report."""
        if self._spool.close():
            with suppress(OSError):
                self._file.close()

    def _append(self, rows: str) -> None:
        """If the disk fills, the file is left ending on a whole row."""
        data, done = rows.encode(), 0
        try:
            while done < len(data):
                done += self._file.write(data[done:])
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._whole_bytes + data.rfind(b"\n", 0, done) + 1)
            raise
        self._whole_bytes += done
