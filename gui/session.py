"""The window's side of the bench. Its calls return at once; one worker thread does the waiting."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal

from pvemu.bench.bench import Bench
from pvemu.bench.output_setup import OutputSetup
from pvemu.control.samples import Sample, Summary
from pvemu.errors import (
    InputError,
    InstrumentError,
    OutputStateError,
    PvemuError,
    once_confirmed_off,
)
from pvemu.files.profiles.profile import Profile
from pvemu.files.results.log import Recording
from pvemu.gui.output_session import OutputSession
from pvemu.gui.remote_control import RemoteControl
from pvemu.gui.station_link import StationLink
from pvemu.gui.status import State, Status
from pvemu.gui.worker import Job, Worker
from pvemu.models.conditions import Conditions
from pvemu.scenarios.playback import Playback
from pvemu.station.catalogue import scan_for_instruments
from pvemu.station.emulator import Emulator
from pvemu.station.output import Output
from pvemu.station.plan import Plan, make_plan
from pvemu.station.simulators import sized_for
from pvemu.station.station import Station

# A window that has frozen cannot take an Esc.
_FROZEN_SECONDS = 10.0


class Session(QObject):
    """Where a member names no output, it is about the one that is `shown` in detail."""

    changed = Signal()
    failed = Signal(object)
    noticed = Signal(str)
    fitted = Signal(object)  # an output's refusal that no longer holds
    confirmed_off = Signal()  # after a warning that it might be on
    scanned = Signal(list)
    outputs_changed = Signal()  # one has been added, removed or named
    shown_changed = Signal()
    finished = Signal()

    def __init__(self, parent: QObject, profile: Profile) -> None:
        super().__init__(parent)
        self.shown = self._new_output(make_plan(profile), "open")
        self.outputs = [self.shown]  # replaced and never changed, since two threads read it
        self.bench = Bench.of([self.shown.setup])
        self.recording: Recording | None = None
        # Filled by other threads, emptied by the window, and bounded in case it stalls.
        self.samples: deque[tuple[float, Sample]] = deque(maxlen=20_000)
        self.traffic: deque[str] = deque(maxlen=500)
        self.window_alive_at = time.perf_counter()
        self.link = StationLink(
            partial(
                Station,
                on_sample=self._take_sample,
                on_notice=self.noticed.emit,
                trace=self.traffic.append,
                on_change=self.changed.emit,
            )
        )
        self.worker = Worker(self._attempt, self._watch, self._wind_up)
        self.remote = RemoteControl(self.worker, self._attempt, self.traffic.append)
        self.worker.start()

    @property
    def status(self) -> Status:
        return self.shown.status

    @property
    def setup(self) -> OutputSetup:
        return self.shown.setup

    @property
    def conditions(self) -> Conditions:
        return self.shown.plan.conditions

    @property
    def playback(self) -> Playback | None:
        """Its controls may be worked from any thread."""
        return self.shown.plan.playback

    @property
    def summary(self) -> Summary | None:
        emulator = self.status.emulator
        return emulator.summary if emulator else None

    @property
    def any_energised(self) -> bool:
        return any(output.energised for output in self.outputs)

    @property
    def any_live(self) -> bool:
        return any(output.status.state.live for output in self.outputs)

    @property
    def in_use(self) -> bool:
        return self.any_energised or any(output.status.testing for output in self.outputs)

    def show_output(self, output: OutputSession) -> None:
        if output is not self.shown:
            self.shown = output
            self.samples.clear()
            self.shown_changed.emit()
            self.changed.emit()

    def remove_output(self, output: OutputSession) -> None:
        """Connect or disconnect straight afterwards."""
        self.outputs = [each for each in self.outputs if each is not output]

    def connect_bench(self, bench: Bench) -> None:
        self._take_bench(bench)
        self.worker.submit(partial(self._connect, bench, self.outputs))

    def disconnect_bench(self, bench: Bench) -> None:
        self._take_bench(bench)
        self.worker.submit(self._disconnect)

    def switch_on(self, outputs: Sequence[OutputSession] | None = None) -> None:
        """They go on together, once all have been checked."""
        off = [each for each in outputs or [self.shown] if each.status.state is State.OFF]
        if not self.status.remote:
            for output in off:
                output.wanted_on = True
            self.worker.submit(partial(self._start, off))

    def switch_off(self, outputs: Sequence[OutputSession] | None = None) -> None:
        """All, or these. The loops are told directly, so that it does not queue behind a job."""
        self.remote.held_off = True  # even if it is off: a script may be between two "on"s
        for output in outputs or self.outputs:
            output.request_stop()
        self.worker.submit(partial(self._stop, outputs) if outputs else self._stop_all)

    def fail(self, error: BaseException) -> None:
        self.switch_off()
        self.failed.emit(error)

    def lend(self, work: Job, setup: OutputSetup, state: State) -> None:
        """Let go of the instruments while `work` uses the one of `setup`, and show `state`."""
        self.shown.wanted_on = state is not State.PROBING
        self.worker.submit(partial(self._lend, self.shown, work, setup, state))

    def test(self, work: Callable[[Emulator], None], *, fast: bool = False) -> None:
        """Hand the emulator to `work`, which must keep asking `called_off`.

        With `fast` it gets a copy of the simulated bench, in virtual time.
        """
        output = self.shown

        def on_a_copy() -> None:
            plan = output.plan._replace(playback=None)
            setup = sized_for(output.setup, plan).changed(scale_to_fit=output.scale_to_fit)
            with Emulator(plan.profile, bench=bench.running([setup]), fast=True, load=load) as copy:
                work(copy)

        bench, load, output.wanted_on = self.bench, output.load, True
        if fast:
            self.lend(on_a_copy, output.setup, State.TESTING_APART)
        else:
            self.worker.submit(partial(self._test, output, work))

    def called_off(self) -> bool:
        """For a test, on the worker's thread. It keeps the window up to date meanwhile."""
        if self.link.station:
            self._attend()
        else:
            time.sleep(0.003)  # virtual time never waits, and would starve the window
        return not any(output.wanted_on for output in self.outputs)

    def set_panel(self, output: OutputSession, profile: Profile, conditions: Conditions) -> None:
        output.ask_for(profile=profile, conditions=conditions)
        self.worker.submit(output.apply_plan)

    def set_conditions(self, conditions: Conditions) -> None:
        self.shown.ask_for(conditions=conditions)
        self.worker.submit(self.shown.apply_conditions)

    def set_playback(self, playback: Playback | None) -> None:
        self.shown.ask_for(playback=playback)
        self.worker.submit(self.shown.apply_playback)

    def set_load(self, load: str) -> None:
        self.shown.load = load
        self.worker.submit(self.shown.apply_load)

    def set_scale_to_fit(self, scale_to_fit: bool) -> None:
        self.shown.scale_to_fit = scale_to_fit
        self.worker.submit(self.shown.apply_plan)

    def record(self, path: Path | None) -> None:
        self.worker.submit(lambda: self._record(path))

    def scan(self) -> None:
        self.worker.submit(self._scan)

    def shut_down(self) -> None:
        self.switch_off()
        self.worker.end()

    def _take_bench(self, bench: Bench) -> None:
        """A new output begins with the shown one's panel, light and load."""
        outputs = self.outputs[: len(bench.chosen)]
        for setup in bench.chosen[len(outputs) :]:
            outputs.append(
                self._new_output(self.shown.plan._replace(playback=None), self.shown.load)
            )
            outputs[-1].scale_to_fit = setup.scale_to_fit
        for output, setup in zip(outputs, bench.chosen, strict=True):
            output.setup, output.wanted_on = setup, False
        self.bench, self.outputs = bench, outputs
        self.outputs_changed.emit()
        if self.shown not in outputs:
            self.show_output(outputs[0])

    def _new_output(self, plan: Plan, load: str) -> OutputSession:
        output = OutputSession(self, plan, load)
        output.changed.connect(self.changed, Qt.ConnectionType.DirectConnection)
        output.fitted.connect(self.fitted, Qt.ConnectionType.DirectConnection)
        return output

    def _take_sample(self, output: Output, sample: Sample) -> None:
        """On a loop's thread."""
        if (shown := self.status.emulator) and shown.station_output is output:
            self.samples.append((time.perf_counter(), sample))
        if recording := self.recording:
            recording.write(output.name, sample, output.true_curve, output.began)

    # Everything below runs on the worker's thread.

    def _attempt(self, job: Job) -> None:
        try:
            job()
        except InputError as error:
            self.failed.emit(error)
        except Exception as error:
            self._abandon(error)

    def _abandon(self, error: Exception) -> None:
        """After a fault nothing is known to be sound, so let go of every instrument."""
        for output in self.outputs:
            output.request_stop()
        for release in (self._disconnect, partial(self._record, None)):
            try:
                release()
            except PvemuError as later:
                error = later if isinstance(later, OutputStateError) else error
        if isinstance(error, PvemuError) and not self.link.warning:
            error = once_confirmed_off(error)
        self.failed.emit(error)

    def _connect(self, bench: Bench, outputs: Sequence[OutputSession]) -> None:
        if bench is not self.bench:
            return  # a later job has a newer one
        self._disconnect()
        self._show_unconnected(State.CONNECTING)
        try:
            self.link.connect(bench, outputs)
        except InputError:
            self._disconnect()
            raise
        if self.recording and self.recording.names_outputs != bench.several:
            self._record(self.recording.path)  # it has no rows yet, and needs other columns
        for output in outputs:
            self._attempt(output.apply_load)
            self._attempt(output.apply_plan)

    def _disconnect(self) -> None:
        self.remote.stop_listening()
        try:
            self.link.disconnect()
        finally:
            self._show_unconnected()

    def _show_unconnected(self, state: State | None = None) -> None:
        in_doubt = self.link.in_doubt(self.outputs)
        for output in self.outputs:
            output.reset(state or (State.UNKNOWN if output in in_doubt else State.DISCONNECTED))

    def _show_testing(self, testing: bool) -> None:
        for output in self.outputs:
            output.show(testing=testing)

    def _lend(self, output: OutputSession, work: Job, setup: OutputSetup, state: State) -> None:
        connected, bench = self.link.station is not None, self.bench
        self._disconnect()
        self._show_testing(True)
        output.show(unconnected=state)
        try:
            work()
        except InputError as error:
            self.failed.emit(error)
        except OutputStateError as error:
            self.link.note_unconfirmed(setup, str(error))
            raise
        output.wanted_on = False
        self._show_unconnected()
        if connected and not self.worker.ending:
            self._connect(bench, self.outputs)

    def _test(self, output: OutputSession, work: Callable[[Emulator], None]) -> None:
        try:
            if output.wanted_on:
                output.apply_plan()
            if (emulator := output.status.emulator) and output.wanted_on:
                self._show_testing(True)
                work(emulator)
        finally:
            output.wanted_on = False
            self._show_testing(False)
            self.changed.emit()

    def _start(self, asked: Sequence[OutputSession]) -> None:
        """All of them, or none."""
        outputs = [each for each in asked if each.wanted_on and each.status.state is State.OFF]
        try:
            for output in outputs:
                output.apply_plan()
            if (station := self.link.station) and outputs:
                station.start(
                    _in_the_station(outputs),
                    cancelled=lambda: not all(output.wanted_on for output in outputs),
                )
        finally:
            for output in asked:
                output.wanted_on = False
            self.changed.emit()

    def _stop(self, outputs: Sequence[OutputSession]) -> None:
        if (station := self.link.station) and (connected := _in_the_station(outputs)):
            station.stop(connected)
        self.changed.emit()

    def _stop_all(self) -> None:
        self._attempt(partial(self._stop, self.outputs))
        if self.link.warning:
            self.link.switch_off_again()
            self.changed.emit() if self.link.station else self._show_unconnected()
            if not self.link.warning:
                self.confirmed_off.emit()

    def _watch(self) -> None:
        if station := self.link.station:
            station.wait(0)
            if self.recording and self.recording.has_rows and not station.running:
                self._record(None)
            self._attend()
            for output in self.outputs:
                output.poll()

    def _attend(self) -> None:
        station = self.link.station
        if station and any(
            each.running and not each.switch.stop_wanted for each in station.outputs
        ):
            if time.perf_counter() - self.window_alive_at > _FROZEN_SECONDS:
                self.fail(
                    InputError("the window froze, so the output was switched off; start again")
                )
            elif self.recording and self.recording.problem:
                self._record(None)
        for output in self.outputs:
            output.follow_scenario()

    def _record(self, path: Path | None) -> None:
        def live() -> list[str]:
            return [each.name for each in _in_the_station(self.outputs) if each.running]

        old, self.recording = self.recording, None
        try:
            if old:
                old.close()
                if problem := old.problem:
                    raise problem
            if path:
                self.recording = Recording(path, live if self.bench.several else None)
        finally:
            self.changed.emit()

    def _scan(self) -> None:
        try:
            self.scanned.emit(scan_for_instruments())
        except InstrumentError as error:
            self.scanned.emit([])
            self.failed.emit(error)

    def _wind_up(self) -> None:
        self._attempt(self._disconnect)
        self._attempt(partial(self._record, None))
        self.finished.emit()


def _in_the_station(outputs: Sequence[OutputSession]) -> list[Output]:
    return [each.status.emulator.station_output for each in outputs if each.status.emulator]
