"""Runs an MPPT test on an emulator, as one scenario, so that the device never loses its panel."""

import math
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pvemu import __version__
from pvemu.control.samples import Sample
from pvemu.devices.chargers import Charger, reach_of
from pvemu.devices.trackers import Tracker
from pvemu.errors import InputError
from pvemu.files.profiles.profile import has_segments, profile_text, rated_curve
from pvemu.files.results.log import Recording
from pvemu.scenarios.playback import Playback
from pvemu.scenarios.scenario import joined
from pvemu.station.emulator import Emulator
from pvemu.station.onboard import NOTABLE
from pvemu.station.output import Output
from pvemu.station.plan import Plan
from pvemu.trials import folder as files
from pvemu.trials.procedure import (
    ANY_VOLTAGE,
    OUTSIDE_THE_STANDARD,
    TITLES,
    Row,
    VoltageRange,
    choices,
    chosen_tests,
    plan_rows,
)
from pvemu.trials.results import RESULT, MpptResult, RowResult, read_result
from pvemu.trials.scoring import Score
from pvemu.units import percent

_POLL_SECONDS = 0.2
# A device that draws less than this share when so much of a row's wait is over is waited for.
_RUNNING, _EARLY = 0.02, 0.2
_PATIENCE_SECONDS = 120.0


class Progress(NamedTuple):
    """Seconds are the test's own, which `fast` shortens."""

    label: str
    seconds_done: float
    seconds_left: float
    result: MpptResult


class _RowScorer:
    """Listens to the loop, gives each row a fair start, and hands it over as it ends."""

    def __init__(
        self, output: Output, rows: Sequence[Row], log: str | None, reach: VoltageRange
    ) -> None:
        self._output, self._rows, self._log, self._reach = output, deque(rows), log, reach
        self._end = self._time = self._waited = 0.0
        self.finished: deque[RowResult] = deque()
        self._begin(rows[0])

    def __call__(self, sample: Sample) -> None:
        position, source = self._output.plan.position, self._output.source
        # The sum of the rows may round differently from the scenario's length.
        if position >= self._end - 1e-6 and self._rows:
            stage, done = source.power_stage, self._rows.popleft()
            self.finished.append(self._score.result(stage.take_findings() if stage else {}))
            if self._rows:
                self._begin(row := self._rows[0])
                afresh = row.test != done.test or row.test in OUTSIDE_THE_STANDARD
                if afresh and source.can_set_load and isinstance(source.device, Tracker):
                    source.wire(source.device)
        self._await_the_device(sample, position)
        self._score.add(sample, position - self._start, self._output.true_curve)

    def _begin(self, row: Row) -> None:
        self._start, self._end = self._end, self._end + row.scenario.duration
        self._score = Score(row, self._log, self._reach)
        # When the device starts is the very thing that the start-up row measures.
        self._look_at = math.inf if row.test == "startup" else self._start + _EARLY * row.wait

    def _await_the_device(self, sample: Sample, position: float) -> None:
        """It may be resting after the row before. One that never starts is waited for once."""
        playback, running = self._output.plan.playback, sample.share_of_maximum >= _RUNNING
        assert playback
        self._waited += (sample.time - self._time) * playback.paused
        self._time = sample.time
        if running:
            self._waited = 0.0
        if position >= self._look_at:
            playback.paused = not running and self._waited < _PATIENCE_SECONDS
            if not playback.paused:
                self._look_at = math.inf


def mppt_test(
    emulator: Emulator,
    tests: str | Iterable[str] | None = None,
    *,
    quick: bool = False,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    voltage_range: tuple[float, float] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> MpptResult:
    """Measure how much of the panel's energy the emulator's device takes, after EN 50530.

    It switches on and off by itself. `tests` names any of "static", "dynamic", "startup", "shade"
    and "temperature"; without it, all run. `quick` shortens them from 10 hours to 18 minutes. With
    an `output` folder, each row is saved as it ends, with a report, and `resume` goes on from
    there. `voltage_range` is the lowest and highest input that the device can track at.
    `cancelled` is a function that ends the test by returning true.
    """
    names, profile, tested = chosen_tests(tests), emulator.profile, emulator.station_output
    folder, reach = None if output is None else Path(output), _reach(tested, voltage_range)
    if resume:
        if folder is None:
            raise InputError("there is nothing to resume; name the test's folder")
        if "temperature" not in read_result(folder / RESULT).planned and len(names) > 1:
            names = [name for name in names if name != "temperature"]  # it began without
    panel, notices = profile.with_shade(None), list[str]()
    if has_segments(panel) and "shade" in names and plan_rows(profile, ["shade"], quick):
        panel = panel.with_segments(None)
        notices.append("segments cannot follow shade, so the test ran from the model")
    # All of it must fit before any of it runs, and a resumed test gets the same scale.
    usual = plan_rows(profile, [n for n in names if n not in OUTSIDE_THE_STANDARD], quick)
    _tell_of_limited_ramps(tested, usual)
    if set(names) & set(OUTSIDE_THE_STANDARD):
        usual += plan_rows(profile, ["static"], quick)[:1]
    with tested.temporary_plan(Plan(panel, tested.plan.conditions, _playback_of(usual))):
        volts, amps = emulator.scale
        planned = plan_rows(profile, names, quick, (reach[0] / volts, reach[1] / volts))
        rows, left_out = _possible(tested, planned, names)
        if not rows:
            raise InputError(left_out[0])
        notices += left_out
        if reach == ANY_VOLTAGE and not emulator.simulated and "shade" in names:
            notices.append(
                "the device's range of voltage is not known, so a shade's peak may be out of its "
                "reach; give --voltage-range"
            )
        result = MpptResult(
            version=__version__,
            began=datetime.now().isoformat(timespec="minutes"),
            profile=profile.name,
            profile_text=profile_text(profile),
            rated_power=float(f"{rated_curve(profile).pmp * volts * amps:.6g}"),
            device=tested.source.device_name,
            instrument=emulator.identity,
            simulated=emulator.simulated,
            quick=quick,
            planned=Counter(row.test for row in rows),
            choices=choices(names, quick),
            notices=notices,
            rows=[],
            update_time=tested.source.update_time,
            voltage_range=reach if voltage_range else None,
        )
        if folder:
            result = files.take_up(folder, result, resume=resume)
        test_run = _TestRun(emulator, rows, result, folder, reach)
        try:
            test_run.run(on_progress, cancelled)
        finally:
            test_run.collect()
            if folder:
                files.save_report(folder, test_run.result)
    return test_run.result


def _reach(output: Output, given: tuple[float, float] | None) -> VoltageRange:
    match given:
        case None:
            device = output.source.device
            return reach_of(device) if isinstance(device, Charger) else ANY_VOLTAGE
        case [int() | float() as low, int() | float() as high] if 0 <= low < high < math.inf:
            return float(low), float(high)
    raise InputError(
        f"the voltage range is {given!r}", "give the lowest and then the highest volts, as in 14,24"
    )


def _possible(output: Output, rows: list[Row], names: list[str]) -> tuple[list[Row], list[str]]:
    """The rows that this bench can run, and for the others a notice that says why not."""
    kept, notices = [], []
    if "shade" in names and not any(row.test == "shade" for row in rows):
        usual = "this panel has one group of cells; add bypass_diodes"
        notices.append(
            f"the shade test is left out, since {output.source.fixed_conditions or usual}"
        )
    for row in rows:
        if reason := _obstacle(output, row):
            notices.append(f"{TITLES[row.test]}: {row.label} is left out, since {reason}")
        else:
            kept.append(row)
    return kept, notices


def _obstacle(output: Output, row: Row) -> str | None:
    if row.test in OUTSIDE_THE_STANDARD and output.source.fixed_conditions:
        return output.source.fixed_conditions
    if row.test != "temperature":
        return None
    raises_voc = row.setting < output.plan.profile.rated_temperature
    if raises_voc and not (output.setup.simulated or output.setup.max_voltage):
        return "cold raises Voc, and the device's limit is not known; give --max-voltage"
    try:
        plan = output.plan._replace(playback=_playback_of([row]))
        output.dry_run(plan, "", keep_scale=True)
    except InputError as error:
        return error.cause
    return None


def _tell_of_limited_ramps(output: Output, rows: Iterable[Row]) -> None:
    """Name the ramps which an array mode makes into stairs."""
    seconds, limited = output.source.update_time, dict[str, list[str]]()
    for row in rows if seconds else ():
        times, light = row.scenario.times, row.scenario.irradiance
        slopes = np.abs(np.diff(light)) / np.maximum(np.diff(times), 1e-9)
        if (step := seconds * slopes.max() / np.mean([light.min(), light.max()])) > NOTABLE:
            limited.setdefault(row.test, []).append(f"{row.label} (steps of {percent(step)})")
    named = ". ".join(f"{TITLES[test]}: {', '.join(each)}" for test, each in limited.items())
    if limited:
        output.notify(
            f"the supply's update time of {seconds:g} s limits these ramps, whose light moves in "
            f"steps of over {percent(NOTABLE, 0)} halfway up. {named}"
        )


def _playback_of(rows: Sequence[Row]) -> Playback:
    return Playback(joined([row.scenario for row in rows], "the MPPT test"))


@contextmanager
def _logging(output: Output, path: Path) -> Iterator[None]:
    log = Recording(path, lossless=output.setup.fast, repeats=False)

    def write(sample: Sample) -> None:
        log.write(output.name, sample, output.true_curve, output.began)

    with closing(log), output.listening(write):
        yield
    if problem := log.problem:
        raise problem


class _TestRun:
    """The rows that are still to do."""

    def __init__(
        self,
        emulator: Emulator,
        rows: list[Row],
        result: MpptResult,
        folder: Path | None,
        reach: VoltageRange,
    ) -> None:
        self._station, self._output = emulator.station, emulator.station_output
        self._rows, self.result, self._folder = rows, result, folder
        self._left = rows[len(result.rows) :]
        self._log = files.next_log(result) if folder else None
        self._scorer = _RowScorer(self._output, self._left or rows, self._log, reach)
        if folder:
            files.save_result(folder, result)

    def run(
        self, on_progress: Callable[[Progress], None] | None, cancelled: Callable[[], bool]
    ) -> None:
        if not self._left:
            return
        output, total = self._output, sum(row.scenario.duration for row in self._rows)
        playback = _playback_of(self._left)
        output.adjust(output.plan._replace(playback=playback))
        with ExitStack() as cleanup:
            if self._folder and self._log:
                cleanup.enter_context(_logging(output, self._folder / self._log))
            cleanup.enter_context(output.listening(self._scorer))
            cleanup.callback(self._station.end_runs, [output])
            self._station.start([output], cancelled=cancelled)
            while output.running and not cancelled():
                self._station.wait(_POLL_SECONDS * (5 if output.setup.fast else 1), [output])
                self.collect()
                if on_progress:
                    row = self._rows[min(len(self.result.rows), len(self._rows) - 1)]
                    left = playback.scenario.duration - playback.position
                    label = f"{TITLES[row.test]}: {row.label}"
                    on_progress(Progress(label, total - left, left, self.result))

    def collect(self) -> None:
        while self._scorer.finished:
            old = self.result
            notices = list(dict.fromkeys([*old.notices, *self._output.notices]))
            rows = [*old.rows, self._scorer.finished.popleft()]
            self.result = old.model_copy(update={"rows": rows, "notices": notices})
            if self._folder:
                files.save_result(self._folder, self.result)
