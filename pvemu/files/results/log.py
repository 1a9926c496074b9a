"""A log of one output or of several: plain CSV, written as the run goes."""

import heapq
import math
import os
import re
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from operator import attrgetter
from pathlib import Path
from typing import Any

from pvemu.errors import InputError
from pvemu.files.results.background_writer import BackgroundWriter
from pvemu.files.results.log_layout import CURVE, OUTPUT, PLACE, curve_cell
from pvemu.files.text import refuse_to_overwrite_profile, unwritable
from pvemu.models.curve import Curve
from pvemu.models.hills import place_on

# Each column's heading, the sample's attribute that fills it, and its format.
_COLUMNS = (
    ("time_s", "time", ".6f"),
    ("voltage_v", "voltage", ".7g"),
    ("current_a", "current", ".7g"),
    ("power_w", "power", ".7g"),
    ("available_power_w", "available_power", ".7g"),
    ("voltage_setpoint_v", "voltage_setpoint", ".7g"),
    ("current_setpoint_a", "current_setpoint", ".7g"),
    ("mode", "mode", "s"),
    ("curve_error", "curve_error", ".6f"),
    ("irradiance", "irradiance", ".7g"),
    ("temperature", "temperature", ".7g"),
    ("bench_limited", "bench_limited", "d"),
)
_ROW = ",".join(f"%{form}" for _, _, form in _COLUMNS)
_PLACE = ",".join(["%.7g"] * len(PLACE))
_VALUES = attrgetter(*(attribute for _, attribute, _ in _COLUMNS))
_STATE = attrgetter(
    "voltage", "current", "available_power", "voltage_setpoint", "current_setpoint", "duty", "shown"
)
_SECONDS_BETWEEN_CURVES = 1.0


class Recording:
    """It may begin and end in the middle of a run, and any thread may add to it.

    With `live`, which names the outputs that are on, each row says whose it is. Times are then
    since the first began, and a row waits until each live output has given a later one.
    Without `repeats`, a lone output's equal readings leave only their last, and one each second.
    The values that firmware shows by the first row get a column each.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        live: Callable[[], Iterable[str]] | None = None,
        *,
        lossless: bool = False,
        repeats: bool = True,
    ) -> None:
        self.path, self.names_outputs, self.has_rows = Path(path), live is not None, False
        self._live, self._repeats = live, repeats
        self._open, self._lock = True, threading.Lock()
        self._waiting: list[tuple[float, str, int, Any, Curve]] = []  # a heap
        self._order = count()  # settles a tie, since samples cannot be compared
        self._state: object = None  # of the last sample, to know a repeat by
        self._zero: float | None = None
        self._latest: dict[str, float] = {}  # the time of each output's last sample
        self._shown: list[str] | None = None  # once the headings are whole
        self._curves: dict[str, tuple[Curve, float]] = {}  # the latest written, and when
        self._written_at = 0.0
        self._whole_bytes = 0
        refuse_to_overwrite_profile(self.path)
        try:
            self._file = self.path.open("wb", buffering=0)
        except OSError as error:
            raise unwritable(self.path, error) from None
        try:
            self._append(",".join(heading for heading, _, _ in _COLUMNS))
        except OSError as error:
            self._file.close()
            raise unwritable(self.path, error) from None
        self._writer = BackgroundWriter(self._append, lossless=lossless)

    @property
    def problem(self) -> InputError | None:
        """A failure to write, which does not disturb the run."""
        failure = self._writer.failure
        return unwritable(self.path, failure) if failure else None

    def write(self, output: str, sample: Any, curve: Curve, began: float) -> None:
        """`began` is the moment from which that sample is timed."""
        with self._lock:
            self.has_rows = True
            if self._open and self._live:
                self._zero = began if self._zero is None else self._zero
                self._latest[output] = time = sample.time + (began - self._zero)
                heapq.heappush(self._waiting, (time, output, next(self._order), sample, curve))
                heard = (self._latest.get(name, -math.inf) for name in self._live())
                self._release(min(heard, default=math.inf))
            elif self._open:
                last, self._state = self._state, _STATE(sample)
                if self._state != last or sample.time > self._written_at + 1:
                    self._release(math.inf)
                self._waiting = [(sample.time, output, 0, sample, curve)]  # in place of its equal
                if self._repeats:
                    self._release(math.inf)

    def flush(self) -> None:
        self._writer.flush()

    def close(self) -> None:
        """It never raises, since there may be a worse fault to report. See `problem` afterwards."""
        with self._lock:
            was_open, self._open = self._open, False
            self._release(math.inf)
            self._finish_headings()
        if was_open and self._writer.close():
            with suppress(OSError):
                self._file.close()

    def _release(self, until: float) -> None:
        while self._waiting and self._waiting[0][0] <= until:
            shown = self._finish_headings()
            time, output, _, sample, curve = heapq.heappop(self._waiting)
            self._put(time, output, sample, curve, shown)

    def _finish_headings(self) -> list[str]:
        if self._shown is None:
            names = (name for *_, sample, _ in self._waiting for name, _ in sample.shown)
            self._shown = list(dict.fromkeys(names))
            # The last cell is never empty, so a row that was cut off shows it.
            last = (*PLACE, OUTPUT) if self.names_outputs else PLACE
            more = (CURVE, "duty", *(f"shown_{name}" for name in self._shown), *last)
            self._writer.put(f",{','.join(more)}\n")
        return self._shown

    def _put(self, time: float, output: str, sample: Any, curve: Curve, shown: list[str]) -> None:
        self._written_at, points = time, ""
        written, when = self._curves.get(output, (None, math.inf))
        if curve is not written and abs(time - when) >= _SECONDS_BETWEEN_CURVES:
            self._curves[output], points = (curve, time), curve_cell(curve)
        cells = [_ROW % (time, *_VALUES(sample)[1:]), points, _cell(sample.duty)]
        for name in shown:
            cells.append(_cell(dict(sample.shown).get(name)))
        cells.append(_PLACE % place_on(curve, sample.voltage))
        if self.names_outputs:
            cells.append(_as_text(output))
        self._writer.put(",".join(cells) + "\n")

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


def _cell(value: float | None) -> str:
    return f"{value:.7g}" if value is not None and math.isfinite(value) else ""


def _as_text(name: str) -> str:
    """A spreadsheet would take +X for a formula, and some split cells at a semicolon."""
    name = "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name
    return '"' + name.replace('"', '""') + '"' if re.search(r'[",;\s]', name) else name
