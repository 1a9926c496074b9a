"""A recorded run, opened to look back at.

One pass over the file leaves a small digest of each block. A span takes the blocks at its two
ends from the file again, so its energy is exact, and all of them if it is short enough to show
single readings.
"""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pvemu.errors import InputError, suggest
from pvemu.files.results.log_layout import Readings, curve_in
from pvemu.files.results.log_reader import Block, LogFile
from pvemu.files.text import refuse_to_overwrite, write_result
from pvemu.models.curve import Array
from pvemu.review.log_clock import LogClock, Timed
from pvemu.review.span import SpanFigures
from pvemu.review.thinning import TRACES, Intervals, LoggedCurve, thinned_curves, thinned_points
from pvemu.trials.losses import efficiency_of, in_watt_hours, lost_watts

_COLUMNS = 1500  # of a plot
_ROWS_MERGED = 256
_POINTS_OF_A_BLOCK, _POINTS_OF_A_SPAN = 1500, 12_000


class Span(SpanFigures):
    """Part of a log, from `start` to `end`, in seconds, volts, amps and watts.

    Efficiencies are fractions, and None where no energy was offered.
    """

    def save_plot(self, path: str | os.PathLike[str], beside: "Span | None" = None) -> None:
        """Save a PNG, SVG or PDF picture of this span, and of another `beside` it."""
        from pvemu.review.plots import spans_plot  # matplotlib is slow to import

        spans = [self, beside] if beside else [self]
        refuse_to_overwrite([span.path for span in spans], Path(path))
        write_result(Path(path), spans_plot(spans, Path(path)))


class _Part(NamedTuple):
    """One output's rows in one block, or some of them, thinned."""

    block: Block
    clock: LogClock  # as it stood before the block
    curve: list[LoggedCurve]  # the latest before the block, if there is one
    intervals: Intervals
    points: Array
    curves: list[LoggedCurve]


class _Rows(NamedTuple):
    """One output's rows in one block."""

    values: Array
    timed: Timed
    lost: Array
    curves: list[LoggedCurve]

    @classmethod
    def of(cls, readings: Readings, output: str, clock: LogClock) -> "_Rows":
        values, cells = readings.of(output)
        timed = clock.timed(values[0])
        curves = [
            LoggedCurve(values[3, n], timed.starts[n], cells[n])
            for n in np.flatnonzero(cells != "")
        ]
        return cls(values, timed, lost_watts(timed.ends - timed.starts, values), curves)


class _Output:
    def __init__(self) -> None:
        self.digests: list[_Part] = []
        self.run_starts: list[float] = []
        self.readings = 0
        self._clock, self._curve = LogClock(), list[LoggedCurve]()

    @property
    def runs(self) -> list[tuple[float, float]]:
        end = float(self.digests[-1].intervals.ends[-1])
        return list(zip(self.run_starts, [*self.run_starts[1:], end], strict=True))

    @property
    def out_of_order(self) -> bool:
        """No recording's runs are a handful of readings each."""
        return len(self.run_starts) > 3 + self.readings / 10

    def add(self, block: Block, readings: Readings, name: str) -> None:
        values, timed, lost, curves = _Rows.of(readings, name, self._clock)
        intervals = Intervals.of_readings(timed.starts, timed.ends, values, lost)
        points = thinned_points(values[1:3], _POINTS_OF_A_BLOCK)
        curves = self._curve + curves
        thinned = intervals.in_groups_of(_ROWS_MERGED), points, thinned_curves(curves)
        self.digests.append(_Part(block, self._clock, self._curve, *thinned))
        self._curve = curves[-1:]
        self.run_starts += timed.run_starts
        self.readings += timed.ends.size
        self._clock = timed.clock


class Log:
    """A log that `open_log` has read. `notes` says what was odd about the file."""

    def __init__(self, path: Path, on_progress: Callable[[float], None] | None = None) -> None:
        self.path = path
        self._file = LogFile(path)
        self._outputs: dict[str, _Output] = {}
        for block, readings in self._file.blocks():
            for name in readings.outputs:
                output = self._outputs.setdefault(name, _Output())
                output.add(block, readings, name)
                if output.out_of_order:
                    raise InputError(
                        f"{path}: its rows are not in order of time, as after sorting in a "
                        "spreadsheet; sort them by time_s, or open the log as pvemu saved it"
                    )
            if on_progress:
                on_progress((block.offset + block.size) / self._file.size)
        self.notes = list(self._file.notes)
        runs = self.runs()
        if runs[0][0] > 0:
            self.notes.append(f"The recording began {runs[0][0]:.10g} s into a run.")
        if len(runs) > 1:
            self.notes.append(f"Its time restarts, so its {len(runs)} runs are laid end to end.")

    @property
    def outputs(self) -> list[str]:
        """The outputs' names, if the run had several."""
        return [name for name in self._outputs if name]

    def runs(self, output: str | int | None = None) -> list[tuple[float, float]]:
        """The start and the end of each time that the output was on, in seconds."""
        return self._outputs[self._name(output)].runs

    def span(
        self,
        start: float | None = None,
        end: float | None = None,
        *,
        output: str | int | None = None,
        run: int | None = None,
    ) -> Span:
        """The figures from `start` to `end` seconds; without them, those of the whole log.

        `output` names one of several outputs, in place of the first. `run` counts from 1.
        """
        name = self._name(output)
        start, end = self._bounds(start, end, self._outputs[name].runs, run)
        digests = [
            digest
            for digest in self._outputs[name].digests
            if digest.intervals.starts[0] <= end and digest.intervals.ends[-1] >= start
        ]
        coarse = sum(digest.intervals.ends.size for digest in digests) > _COLUMNS
        parts = [
            digest
            if coarse and start <= digest.intervals.starts[0] and digest.intervals.ends[-1] <= end
            else self._read_again(digest, name, start, end)
            for digest in digests
        ]
        parts = [part for part in parts if part.intervals.ends.size]
        intervals = Intervals.joined([part.intervals for part in parts]).in_columns(
            start, end, _COLUMNS
        )
        sums = intervals.sums.sum(axis=1)
        drawn, offered, limited_drawn, limited_offered, limited_seconds, count = sums[:6].tolist()
        # A curve is logged up to a second late, so the one before may not be this span's.
        least, most = intervals.lows[3].min(), intervals.highs[3].max()
        curves = [each for part in parts for each in part.curves if least <= each.watts <= most]
        return Span(
            path=self.path,
            output=name or None,
            start=start,
            end=end,
            readings=round(count),
            energy_wh=drawn / 3600,
            available_energy_wh=offered / 3600,
            mppt_efficiency=efficiency_of(drawn, offered),
            bench_limited_seconds=limited_seconds,
            tracker_efficiency=efficiency_of(drawn - limited_drawn, offered - limited_offered),
            losses_wh=in_watt_hours(sums[6:]) if self._file.knows_the_curve else None,
            lowest=dict(zip(TRACES, intervals.lows.min(axis=1).tolist(), strict=True)),
            highest=dict(zip(TRACES, intervals.highs.max(axis=1).tolist(), strict=True)),
            curves=[c for each in thinned_curves(curves) if (c := curve_in(each.cell)) is not None],
            intervals=intervals,
            points=thinned_points(np.hstack([part.points for part in parts]), _POINTS_OF_A_SPAN),
        )

    def _read_again(self, digest: _Part, name: str, start: float, end: float) -> _Part:
        """A row that a span's end cuts through counts for its part inside."""
        readings = self._file.read(digest.block)
        values, (starts, ends, *_), lost, curves = _Rows.of(readings, name, digest.clock)
        instants = (starts == ends) & (start <= ends) & (ends <= end)
        inside = ((ends > start) & (starts < end)) | instants
        starts, ends = (times[inside].clip(start, end) for times in (starts, ends))
        intervals = Intervals.of_readings(starts, ends, values[:, inside], lost[:, inside])
        thinned = intervals.in_columns(start, end, _COLUMNS) if ends.size else intervals
        in_force = (digest.curve + [each for each in curves if each.time <= start])[-1:]
        in_force += [each for each in curves if start < each.time < end]
        points = thinned_points(values[1:3, inside], _POINTS_OF_A_SPAN)
        return digest._replace(intervals=thinned, points=points, curves=in_force)

    def _name(self, output: str | int | None) -> str:
        if output is None:
            return next(iter(self._outputs))
        if str(output) not in self.outputs:
            remedy = suggest(str(output), self.outputs) if self.outputs else "leave --output out"
            raise InputError(f"{self.path}: has no output called {str(output)[:40]!r}; {remedy}")
        return str(output)

    def _bounds(
        self,
        start: float | None,
        end: float | None,
        runs: list[tuple[float, float]],
        run: int | None,
    ) -> tuple[float, float]:
        if run is not None and not 1 <= run <= len(runs):
            choice = f"1 to {len(runs)}" if len(runs) > 1 else "1, which is all that it holds"
            raise InputError(f"{self.path}: has no run {run}; give {choice}")
        first, last = (runs[0][0], runs[-1][1]) if run is None else runs[run - 1]
        start, end = -math.inf if start is None else start, math.inf if end is None else end
        if not start < end:
            raise InputError("the span ends before it starts; give --start and a later --end")
        if start >= last or end <= first:
            raise InputError(
                f"{self.path}: has no readings in that span; "
                f"choose one between {first:.10g} and {last:.10g} s"
            )
        return float(max(start, first)), float(min(end, last))


def open_log(
    path: str | os.PathLike[str], *, on_progress: Callable[[float], None] | None = None
) -> Log:
    """Read a run's CSV log, of any length. `on_progress` is given the share read so far."""
    return Log(Path(path), on_progress)
