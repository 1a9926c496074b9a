"""Scores one row of a test from the loop's samples, in bounded memory."""

import math
from typing import Any

import numpy as np

from pvemu.control.samples import BenchLimit, Sample
from pvemu.models.curve import Curve
from pvemu.models.hills import place_on
from pvemu.trials.losses import CAUSES, STRETCH_SECONDS, efficiency_of, in_watt_hours, lost_watts
from pvemu.trials.procedure import DYNAMIC, Row, VoltageRange
from pvemu.trials.results import RowResult

_TRACE_POINTS, _TRACE_SECONDS = 600, 0.2
_ON_PEAK, _ON_PEAK_SECONDS = 0.95, 2.0
# A tracker's own search may take it off the peak for a moment.
_LAST_PART, _MOSTLY = 0.2, 0.5
# Shares of Voc and Isc.
_DEVICE_STEP, _METER_SLACK = 0.0015, 0.0005
_LEAST_MISSES, _MISSED_SHARE = 10, 0.2


class DeviceSteps:
    """Counts the device's steps, and those that the supply had not answered before the next.

    It compares how far the current has moved with how far it should, so a meter's offset cancels.
    """

    def __init__(self) -> None:
        self.steps = self.missed = 0
        self._voltage: float | None = None
        self._gap = self._gap_before = self._current = 0.0
        self._owed = math.inf
        self._last_move = (-math.inf, False)  # which reading, and whether upwards

    @property
    def too_fast(self) -> bool:
        return self.missed >= max(_LEAST_MISSES, _MISSED_SHARE * self.steps)

    def add(self, number: int, voltage: float, current: float, curve: Curve) -> None:
        on_curve = curve.current(voltage)
        gap, before = current - on_curve, self._voltage
        if before is None:
            self._voltage = voltage
        elif abs(voltage - before) > _DEVICE_STEP * curve.voc:
            owed, unanswered = abs(on_curve - curve.current(before)), self._gap - self._gap_before
            same_move = self._last_move == (number - 1, voltage > before)
            # A soft load's voltage also moves when the supply answers.
            along_its_line = (current - self._current) * (voltage - before) > 0
            answer = along_its_line and abs(gap - self._gap_before) < abs(unanswered)
            if same_move or answer:
                self._owed += owed * same_move
            else:
                self.missed += abs(unanswered) > 0.5 * self._owed + _METER_SLACK * curve.isc
                self.steps += 1
                self._owed, self._gap_before = max(owed, abs(gap - self._gap)), self._gap
            self._voltage, self._last_move = voltage, (number, voltage > before)
        self._gap, self._current = gap, current


class Score:
    """Each sample counts for the time since the one before."""

    def __init__(self, row: Row, log: str | None, reach: VoltageRange) -> None:
        self._row, self._log, self._reach = row, log, reach
        self._length = row.scenario.duration - row.wait
        self._last: Sample | None = None
        self._began: float | None = None
        self._readings = 0
        self._squares = self._worst = self._uncertain_joules = 0.0
        self._steps, self._limit = DeviceSteps(), BenchLimit()
        self._width = max(self._length / _TRACE_POINTS, _TRACE_SECONDS)
        self._count = count = round(self._length / self._width)
        # For each point of the trace: its seconds, and over those the integrals of the watts drawn
        # and offered, the volts and the peak's volts.
        self._bins = np.zeros((5, count))
        self._lows, self._highs = np.full(count, math.inf), np.full(count, -math.inf)
        self._latest: dict[int, Sample] = {}
        # For each cause: its joules, and the sums that give the volts at which they were lost.
        self._lost, self._lost_at = np.zeros(len(CAUSES)), np.zeros((len(CAUSES), 3))
        self._stretch: list[tuple[float, ...]] = []  # readings that are yet to be added to those
        self._curve: Curve | None = None
        self._place = (0.0, 0.0, 0.0)  # of the latest reading on that curve
        self._on_peak_since: float | None = None
        self._found_after: float | None = None
        self._late_on_peak = 0.0

    def add(self, sample: Sample, into_row: float, curve: Curve) -> None:
        last, self._last = self._last, sample
        if last is None or (scored := into_row - self._row.wait) <= 0:
            return
        seconds = min(sample.time - last.time, scored)
        if self._began is None:
            self._began = sample.time - seconds
        voltage, current, error = sample.voltage, sample.current, sample.curve_error
        if voltage != last.voltage or current != last.current or curve is not self._curve:
            self._steps.add(self._readings, voltage, current, curve)
            self._worst, self._curve = max(self._worst, error), curve
            self._place = place_on(curve, voltage)
        self._readings += 1
        self._limit.add(sample, seconds)
        self._uncertain_joules += sample.share_uncertainty * sample.available_power * seconds
        self._squares += error * error * seconds
        if sample.time // STRETCH_SECONDS != last.time // STRETCH_SECONDS:
            self._add_stretch()
        point = min(int(scored / self._width), self._count - 1)
        self._latest[point] = sample
        reading = sample.time, voltage, current, sample.available_power, sample.bench_limited, error
        self._stretch.append((point, seconds, curve.vmp, *reading, *self._place))
        if self._row.test == "shade":
            on_peak = self._place[1] == curve.vmp and sample.share_of_maximum >= _ON_PEAK
            self._watch_peak(on_peak, scored, seconds)

    def _add_stretch(self) -> None:
        if not self._stretch:
            return
        table, self._stretch = np.array(self._stretch).T, []
        points, seconds, peak, readings = table[0].astype(int), table[1], table[2], table[3:]
        volts, amps, offered = readings[1:4]
        for totals, values in zip(self._bins, (1, volts * amps, offered, volts, peak), strict=True):
            np.add.at(totals, points, values * seconds)
        np.minimum.at(self._lows, points, volts)
        np.maximum.at(self._highs, points, volts)
        joules = lost_watts(seconds, readings) * seconds
        self._lost += joules.sum(axis=1)
        self._lost_at += np.abs(joules) @ np.column_stack([np.ones_like(volts), volts, peak])

    def _watch_peak(self, on_peak: bool, scored: float, seconds: float) -> None:
        if not on_peak:
            self._on_peak_since = None
            return
        if self._on_peak_since is None:
            self._on_peak_since = scored
        if self._found_after is None and scored - self._on_peak_since >= _ON_PEAK_SECONDS:
            self._found_after = self._on_peak_since
        if scored > (1 - _LAST_PART) * self._length:
            self._late_on_peak += seconds

    def result(self, findings: dict[str, str]) -> RowResult:
        self._add_stretch()
        row, curve = self._row, self._curve
        seconds, drawn, offered, *_ = self._bins.sum(axis=1).tolist()
        points, samples = list(self._latest), self._latest.values()
        *means, peaks = self._bins[1:, points] / self._bins[0, points]
        names = dict.fromkeys(name for sample in samples for name, _ in sample.shown)
        assert curve is not None
        assert self._began is not None
        shaded = row.test == "shade"
        steady = row.test not in (*DYNAMIC, "startup")
        out_of_reach = steady and not self._reach[0] <= curve.vmp <= self._reach[1]
        stayed = self._late_on_peak > _MOSTLY * _LAST_PART * self._length
        found = self._found_after is not None and stayed and not out_of_reach
        volts = [curve.voc * n / 120 for n in range(121)] if shaded else []
        return RowResult(
            test=row.test,
            label=row.label,
            setting=float(row.setting),
            duration=row.scenario.duration,
            scored_seconds=seconds,
            energy_wh=drawn / 3600,
            available_energy_wh=offered / 3600,
            efficiency=efficiency_of(drawn, offered) or 0.0,
            curve_error=math.sqrt(self._squares / seconds),
            curve_error_max=self._worst,
            loop_hz=self._readings / seconds,
            device_steps=self._steps.steps,
            missed_steps=self._steps.missed,
            too_fast=self._steps.too_fast,
            bench_limited=self._limit.reached,
            found_global_peak=found if shaded and not out_of_reach else None,
            seconds_to_peak=self._found_after if found else None,
            log=self._log,
            log_time=self._began,
            efficiency_uncertainty=(offered and self._uncertain_joules / offered) or None,
            out_of_reach=out_of_reach,
            findings=findings,
            losses_wh=in_watt_hours(self._lost),
            lost_at={
                cause: _rounded(*sums[1:] / sums[0])
                for cause, sums in zip(CAUSES, self._lost_at, strict=True)
                if sums[0]
            },
            trace=list(map(_rounded, (np.array(points) + 0.5) * self._width, *means)),
            voltages=list(map(_rounded, self._lows[points], self._highs[points], peaks)),
            duty=_known([sample.duty for sample in samples]),
            shown={
                name: _known([dict(each.shown).get(name) for each in samples]) for name in names
            },
            curve=[_rounded(each, each * curve.current(each)) for each in volts],
        )


def _known(values: list[float | None]) -> list[float | None]:
    """Empty if none is a number."""
    known = [_rounded(v)[0] if v is not None and math.isfinite(v) else None for v in values]
    return known if set(known) - {None} else []


def _rounded(*values: float) -> Any:
    return tuple(float(f"{value:.6g}") for value in values)
