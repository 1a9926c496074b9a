"""One output in the window: what the user has asked of it, and how that reaches its emulator."""

import threading
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from pvemu.bench.bench_file import bench_from
from pvemu.bench.output_setup import OutputSetup
from pvemu.errors import InputError
from pvemu.files.profiles.profile import Profile
from pvemu.gui.status import State, Status
from pvemu.models.conditions import Conditions
from pvemu.models.curve import Curve
from pvemu.station.emulator import Emulator
from pvemu.station.plan import Plan, make_plan
from pvemu.station.simulators import SIZED_SIMULATORS, sized_for

_IDLE_POLL_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


class OutputSession(QObject):
    changed = Signal()
    fitted = Signal(object)  # its panel has been taken, so this refusal no longer holds

    def __init__(self, parent: QObject, plan: Plan, load: str) -> None:
        super().__init__(parent)
        self.status = Status()
        # What the user has asked for, which outlives a connection and may not fit the bench.
        self.setup, self.plan, self.load = OutputSetup(name="1"), plan, load
        self.scale_to_fit = False
        self.wanted_on = False  # from a click until the station has taken it up, or a test ends
        self.terminals: tuple[float, float] | None = None  # volts and amps, between runs
        self.refusal: InputError | None = None  # the latest, of a panel
        self._asking = threading.Lock()
        self._connected_as = self.setup
        self._sized_for: Plan | None = None
        self._drawn: Curve | None = None
        self.polled = self._redrawn = 0.0

    @property
    def name(self) -> str:
        return str(self.setup.name)

    @property
    def energised(self) -> bool:
        """Whether the output is on, or has been asked to be."""
        return self.wanted_on or self.status.state.live

    @property
    def present_conditions(self) -> Conditions:
        """A scenario's or a test's, if there is one."""
        emulator = self.status.fitted if self.plan.playback or self.status.testing else None
        return (
            emulator.station_output.scaled.target.conditions if emulator else self.plan.conditions
        )

    @property
    def profile_in_use(self) -> Profile:
        """The one that its light falls on."""
        playing = self.status.playing
        return playing.profile if playing else self.plan.profile

    def ask_for(self, **parts: Any) -> None:
        """Change parts of the plan as one, so that no panel is ever seen in another's light."""
        with self._asking:
            self.plan = self.plan._replace(**parts)

    def request_stop(self) -> None:
        self.wanted_on = False
        if emulator := self.status.emulator:
            emulator.request_stop()

    # Everything below runs on the session's worker thread.

    def show(self, **changes: Any) -> None:
        if (status := replace(self.status, **changes)) != self.status:
            self.status = status
            self.changed.emit()

    def to_open(self, plan: Plan, **changes: Any) -> tuple[OutputSetup, Plan]:
        """It begins in the dark, where any panel fits, so that a big one can still be scaled."""
        setup = sized_for(self._connected_as.changed(**changes), plan)
        dark = make_plan(plan.profile, irradiance=0)
        return bench_from(setup, scale_to_fit=False).only, dark

    def to_connect(self, setup: OutputSetup) -> tuple[OutputSetup, Plan]:
        self._connected_as = setup
        self._sized_for = plan = self.plan
        return self.to_open(plan)

    def reset(self, unconnected: State, emulator: Emulator | None = None) -> None:
        self.terminals = None
        simulated = (self._connected_as if emulator else self.setup).simulated
        self.status = Status(unconnected, simulated, emulator)
        self.changed.emit()

    def resize(self, plan: Plan, **changes: Any) -> None:
        """Open its simulator afresh, with these changes to its setup until the next time."""
        assert self.status.emulator is not None
        self.status.emulator.station_output.open(*self.to_open(plan, **changes))
        self._sized_for = plan
        self.show_panel(fits=False)

    def forget_size(self) -> None:
        self._sized_for = None

    def apply_plan(self) -> None:
        """The plan is read once, since the user may change it meanwhile."""
        plan = self.plan
        if self.status.emulator is None or self.status.remote:
            return
        if resizing := self._is_missized(plan):
            with self.named():
                self.resize(plan)
        try:
            if resizing:
                self.apply_load()
        finally:
            self._fit(plan, self.status.emulator)

    def apply_playback(self) -> None:
        if (emulator := self._running) is None:
            self.apply_plan()
            return
        try:
            # With the panel that is running, since an edit of it may be waiting for Apply.
            with self.named():
                emulator.station_output.set_plan(self.plan._replace(profile=emulator.profile))
        except InputError as error:
            self.ask_for(playback=emulator.station_output.plan.playback)
            self.changed.emit()
            raise InputError(str(error)) from None
        self.show_panel()

    def apply_conditions(self) -> None:
        if (emulator := self._running) is None:
            self.apply_plan()
            return
        plan = self.plan
        try:
            light = None if emulator.scenario else plan.conditions.irradiance
            with self.named():
                emulator.set_conditions(light, plan.conditions.temperature)
        except InputError as error:
            self.ask_for(conditions=Conditions(emulator.irradiance, emulator.temperature))
            self.changed.emit()
            raise InputError(str(error)) from None
        self.show_panel()

    def apply_load(self) -> None:
        emulator = self.status.emulator
        if emulator and (emulator.simulated or self._connected_as.has_electronic_load):
            with self.named():
                emulator.set_load(self.load)

    def show_panel(self, *, fits: bool = True) -> None:
        self.status = replace(self.status, fits=fits)
        self.changed.emit()

    def poll(self) -> None:
        """Between runs, when the supply's own keys may be live."""
        emulator = self.status.emulator
        if emulator is None or emulator.running:
            # A meter lags, so one that was read as a run ends would tell of a battery.
            self.terminals, self.polled = None, time.perf_counter()
        elif time.perf_counter() - self.polled > _IDLE_POLL_SECONDS:
            with self.named():
                emulator.read_output()
                self.terminals = emulator.station_output.read_terminals()
            self.polled = time.perf_counter()

    def follow_scenario(self) -> None:
        emulator, now = self.status.fitted, time.perf_counter()
        if emulator and emulator.scenario and now - self._redrawn > _REDRAW_SECONDS:
            self._redrawn = now
            if not emulator.running:
                emulator.station_output.scaled.follow(None)
            if emulator.curve is not self._drawn:
                self._drawn = emulator.curve
                self.changed.emit()

    def named(self) -> AbstractContextManager[None]:
        emulator = self.status.emulator
        return emulator.station.naming(emulator.station_output.name) if emulator else nullcontext()

    @property
    def _running(self) -> Emulator | None:
        emulator = self.status.emulator
        return emulator if emulator and emulator.running and not self.status.remote else None

    def _is_missized(self, plan: Plan) -> bool:
        """A simulated supply is sized to its panel, which can be done only while it is off."""
        setup, old = self._connected_as, self._sized_for
        sized = setup.simulated and setup.instrument in SIZED_SIMULATORS
        same = old and old.profile is plan.profile and old.playback is plan.playback
        return sized and not same and self.status.state is State.OFF

    def _fit(self, plan: Plan, emulator: Emulator) -> None:
        try:
            with self.named():
                emulator.station_output.set_plan(plan, self.scale_to_fit)
        except InputError as error:
            self.refusal = error
            if not emulator.running:
                self.wanted_on = False
                self.show_panel(fits=False)
            else:  # the old panel runs on, and must not be given the new one's light
                self.ask_for(conditions=emulator.station_output.plan.conditions)
                self.changed.emit()
            raise
        self.show_panel()
        self.fitted.emit(self.refusal)
