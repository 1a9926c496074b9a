"""The window's side of the bench. Its calls return at once; one worker thread does the waiting."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from pvemu.assembly.emulator import Emulator
from pvemu.assembly.instruments import scan_for_instruments
from pvemu.control.samples import Sample, Summary
from pvemu.errors import InputError, InstrumentError, LimitError, OutputStateError, PvemuError
from pvemu.files.profile import Profile
from pvemu.files.settings import BenchSettings
from pvemu.gui.recorder import Recorder
from pvemu.gui.status import State, Status
from pvemu.models.conditions import Conditions

_WATCH_SECONDS = 0.05
_IDLE_POLL_SECONDS = 0.5
# A window that has frozen cannot take an Esc.
_FROZEN_SECONDS = 10.0


class Session(QObject):
    changed = Signal()
    failed = Signal(object)
    noticed = Signal(str)
    fitted = Signal()  # the panel is within the limits again
    conditions_refused = Signal()
    scanned = Signal(list)
    finished = Signal()

    def __init__(self, profile: Profile) -> None:
        super().__init__()
        self.status = Status()
        self.bench = BenchSettings()
        self.profile = profile
        self.conditions = Conditions(profile.irradiance, profile.temperature)
        self.scale_to_fit = False
        self.load = "open"
        self.unconfirmed = ""  # the warning, while the output's state is unknown
        self.recorder = Recorder()
        # Filled by other threads, emptied by the window, and bounded in case it stalls.
        self.samples: deque[tuple[float, Sample]] = deque(maxlen=20_000)
        self.traffic: deque[str] = deque(maxlen=500)
        self._emulator: Emulator | None = None
        self._wanted_on = False
        self._ending = False
        self._polled = 0.0
        self._working = False
        self.window_alive_at = time.perf_counter()
        self._jobs: deque[Callable[[], None]] = deque()
        self._wake = threading.Event()
        self._worker = threading.Thread(target=self._work, name="pvemu-session", daemon=True)
        self._worker.start()

    @property
    def summary(self) -> Summary | None:
        emulator = self._emulator
        return emulator.summary if emulator else None

    @property
    def ended(self) -> bool:
        return self._ending and not self._worker.is_alive()

    @property
    def idle(self) -> bool:
        """Whether all that was asked for has been done."""
        return not self._jobs and not self._working

    def lend(self, work: Callable[[Callable[[], bool]], None], *, energises: bool) -> None:
        """Let go of the instrument while `work` uses it. It is told when "off" is asked for."""
        self._wanted_on = energises
        self._submit(lambda: self._lend(work, energises))

    def connect_bench(self, bench: BenchSettings) -> None:
        self.bench, self._wanted_on = bench, False
        self._submit(self._connect)

    def disconnect_bench(self, bench: BenchSettings) -> None:
        self.bench, self._wanted_on = bench, False
        self._submit(self._disconnect)

    def switch_on(self) -> None:
        if self.status.state is State.OFF:
            self._wanted_on = True
            self._submit(self._start)

    def switch_off(self) -> None:
        """Tells the loop directly, so that it does not queue behind other work."""
        self._wanted_on = False
        if emulator := self._emulator:
            emulator.request_stop()
        self._submit(self._stop)

    def fail(self, error: BaseException) -> None:
        self.switch_off()
        self.failed.emit(error)

    @property
    def energised(self) -> bool:
        """Whether the output is on, or has been asked to be."""
        return self._wanted_on or self.status.state.live

    def set_profile(self, profile: Profile, scale_to_fit: bool | None = None) -> None:
        self.profile = profile
        if scale_to_fit is not None:
            self.scale_to_fit = scale_to_fit
        self._submit(self._apply_profile)

    def set_conditions(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self._submit(self._apply_conditions)

    def set_load(self, load: str) -> None:
        self.load = load
        self._submit(self._apply_load)

    def record(self, path: Path | None) -> None:
        self._submit(lambda: self._record(path))

    def scan(self) -> None:
        self._submit(self._scan)

    def shut_down(self) -> None:
        self.switch_off()
        self._ending = True
        self._wake.set()

    def join(self) -> None:
        self._worker.join()

    def _submit(self, job: Callable[[], None]) -> None:
        # Jobs read the latest wishes, so a dragged slider needs only one in the queue.
        with suppress(IndexError):
            if self._jobs[-1] == job:
                return
        self._jobs.append(job)
        self._wake.set()

    # Everything below runs on the worker thread.

    def _work(self) -> None:
        while not self._ending:
            self._wake.wait(_WATCH_SECONDS)
            self._wake.clear()
            while self._jobs and not self._ending:
                self._working = True
                self._attempt(self._jobs.popleft())
                self._working = False
            self._attempt(self._watch)
        self._attempt(self._disconnect)
        self._attempt(self.recorder.stop)
        self.finished.emit()

    def _attempt(self, job: Callable[[], None]) -> None:
        try:
            job()
        except InputError as error:
            self.failed.emit(error)
        except Exception as error:
            self._abandon(error)

    def _abandon(self, error: Exception) -> None:
        """After a fault nothing is known to be sound, so let go of the instrument."""
        emulator, self._emulator, self._wanted_on = self._emulator, None, False
        for release in (emulator.close if emulator else None, self.recorder.stop):
            try:
                if release:
                    release()
            except PvemuError as later:
                error = later if isinstance(later, OutputStateError) else error
        if isinstance(error, OutputStateError):
            self.unconfirmed = str(error)
        self._show_disconnected()
        self.failed.emit(error)

    def _show(self, status: Status) -> None:
        if status != self.status:
            self.status = status
            self.changed.emit()

    def _show_state(self, state: State) -> None:
        self._show(replace(self.status, state=state))

    def _show_disconnected(self) -> None:
        state = State.UNKNOWN if self.unconfirmed else State.DISCONNECTED
        self._show(Status(state, self.bench.simulated))

    def _show_panel(self, emulator: Emulator) -> None:
        conditions = Conditions(emulator.irradiance, emulator.temperature)
        self._show(
            replace(
                self.status,
                ratings=emulator.ratings,
                profile=emulator.profile,
                conditions=conditions,
                curve=emulator.curve,
                scale=emulator.scale,
            )
        )

    def _connect(self) -> None:
        self._disconnect()
        self._show(Status(State.CONNECTING, self.bench.simulated))
        try:
            self._open()
        except InputError:
            self._show_disconnected()
            raise
        self._fit_panel()

    def _lend(self, work: Callable[[Callable[[], bool]], None], energises: bool) -> None:
        connected = self._emulator is not None
        self._disconnect()
        self._show_state(State.PROBING_LIVE if energises else State.PROBING)
        work(lambda: not self._wanted_on)
        self._wanted_on = False
        self._connect() if connected and not self._ending else self._show_disconnected()

    def _open(self) -> None:
        bench = self.bench
        # In the dark any panel fits, so one that is too big still connects and can be scaled.
        self._emulator = emulator = Emulator(
            self.profile,
            resource=None if bench.simulated else bench.address,
            driver=None if bench.simulated else bench.driver,
            channel=bench.channel if not bench.simulated or bench.instrument else None,
            instrument=bench.instrument if bench.simulated else None,
            load=self.load if bench.simulated else None,
            irradiance=0,
            controller=bench.controller,
            max_voltage=bench.max_voltage,
            max_current=bench.max_current,
            on_sample=self._take_sample,
            on_notice=self.noticed.emit,
            trace=self.traffic.append,
        )
        if not bench.simulated:
            self.unconfirmed = ""
        self._show(
            Status(State.OFF, bench.simulated, emulator.identity, emulator.driver, emulator.ratings)
        )

    def _disconnect(self) -> None:
        if self._emulator:
            self._emulator.close()
            self._emulator = None
        self._show_disconnected()

    def _apply_profile(self) -> None:
        emulator = self._emulator
        sized = emulator and emulator.simulated and not self.bench.instrument
        if emulator and sized and self.status.state is State.OFF:
            emulator.close()
            self._open()  # a simulated supply is sized to its panel
        self._fit_panel()

    def _fit_panel(self) -> None:
        if (emulator := self._emulator) is None:
            return
        conditions = self.conditions
        try:
            emulator.set_profile(
                self.profile,
                irradiance=conditions.irradiance,
                temperature=conditions.temperature,
                scale_to_fit=self.scale_to_fit,
            )
        except LimitError:
            if not emulator.running:
                self._wanted_on = False
                self._show(replace(self.status, ratings=emulator.ratings, curve=None, scale=(1, 1)))
            raise
        self._show_panel(emulator)
        self.fitted.emit()

    def _apply_conditions(self) -> None:
        emulator, conditions = self._emulator, self.conditions
        if emulator is None or not emulator.running:
            self._fit_panel()
            return
        try:
            emulator.set_conditions(conditions.irradiance, conditions.temperature)
        except LimitError as error:
            self.conditions = Conditions(emulator.irradiance, emulator.temperature)
            self.conditions_refused.emit()
            raise InputError(str(error)) from None
        self._show_panel(emulator)

    def _apply_load(self) -> None:
        if self._emulator and self._emulator.simulated:
            self._emulator.set_load(self.load)

    def _start(self) -> None:
        if self._emulator is None or not self._wanted_on or self.status.state is not State.OFF:
            return
        self._fit_panel()
        if self._wanted_on:
            self._show_state(State.STARTING)
            self._emulator.start()
            self._show_state(State.ON)

    def _stop(self) -> None:
        if self._emulator and self.status.state.live:
            self._show_state(State.STOPPING)
            self._emulator.stop()
            self._show_state(State.OFF)
            self._record(None)

    def _watch(self) -> None:
        emulator, state = self._emulator, self.status.state
        if emulator is None:
            return
        if state is State.ON:
            if not emulator.running:
                self._wanted_on = False
                self._stop()
            elif time.perf_counter() - self.window_alive_at > _FROZEN_SECONDS:
                self.fail(
                    InputError("the window froze, so the output was switched off; start again")
                )
            elif self.recorder.failed:
                self._record(None)
        elif time.perf_counter() - self._polled > _IDLE_POLL_SECONDS:
            on = emulator.read_output()
            self._polled = time.perf_counter()
            self._show_state(State.ON_AT_PANEL if on else State.OFF)

    def _record(self, path: Path | None) -> None:
        try:
            self.recorder.start(path) if path else self.recorder.stop()
        finally:
            self.changed.emit()

    def _scan(self) -> None:
        try:
            self.scanned.emit(scan_for_instruments())
        except InstrumentError as error:
            self.scanned.emit([])
            self.failed.emit(error)

    def _take_sample(self, sample: Sample) -> None:
        """On the loop's thread."""
        self.samples.append((time.perf_counter(), sample))
        self.recorder.write(sample)
