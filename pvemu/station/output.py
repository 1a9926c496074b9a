"""One output of a station: its plan, held to its limits, and its latest run."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from pvemu.bench.output_setup import DARK_PANEL, IDEAL, OutputSetup
from pvemu.control.limits import Extent, Scale, require_fit, shrink_to_fit, tighter
from pvemu.control.samples import Sample, Summary
from pvemu.control.series import Resistor, advised_resistor, bench_limit_advice
from pvemu.control.supply import Limits
from pvemu.errors import InputError
from pvemu.files.profiles.profile import curve_of, rated_curve, same_but_for_shade
from pvemu.files.results.log import Recording
from pvemu.models.curve import Curve
from pvemu.models.scaled import scaled
from pvemu.scenarios.playback import Envelope
from pvemu.station.connector import Connector, Reporter
from pvemu.station.dark_panel.source import CoveredPanelSource
from pvemu.station.device_watch import DeviceWatch
from pvemu.station.ideal import IdealPanel
from pvemu.station.instruments import Instruments
from pvemu.station.plan import Plan, ScaledPlan, scaled_extent, step_caution
from pvemu.station.run import Run
from pvemu.station.simulators import sized_plant
from pvemu.station.source import Source
from pvemu.station.supplies import BenchSupply
from pvemu.station.switch import OutputState, Switch

_SHRINK = "add --scale-to-fit to shrink it, or use a smaller panel or a higher limit"

Listener = Callable[[Sample], None]


class Callbacks(NamedTuple):
    """They may come on any thread. `on_change` is for each new state."""

    on_sample: Listener
    on_notice: Callable[[str], None]
    trace: Callable[[str], None] | None
    on_change: Callable[[], None]


def require_within_limits(plan: Plan, setup: OutputSetup) -> None:
    """What can be refused without the instrument is refused without touching it."""
    if not setup.scale_to_fit:
        require_fit(plan.extent(), Limits(), setup.limits, _SHRINK)


class Output:
    """Creating one connects, with the output off. Its station starts and stops it."""

    def __init__(
        self,
        setup: OutputSetup,
        plan: Plan,
        supply: BenchSupply,
        connector: Connector,
        callbacks: Callbacks,
    ) -> None:
        self.name = str(setup.name)
        self.switch = Switch(callbacks.on_change)
        self.notices: deque[str] = deque(maxlen=100)
        self.lock = threading.RLock()  # held from reading a plan to replacing it
        self.scaled: ScaledPlan
        self.run: Run | None = None
        self._sample: Sample | None = None  # the run's latest, with what the device adds
        self.recording: Recording | None = None
        self.closed = self.cornered = self._log_lost = False
        self._supply, self._connector, self._callbacks = supply, connector, callbacks
        self._listeners = [callbacks.on_sample]
        self.open(setup, plan)

    def open(self, setup: OutputSetup, plan: Plan) -> None:
        """Only a simulator that is sized to its panel may be opened again, while it is off."""
        matched = curve_of(plan.profile, plan.conditions)
        matched = matched if matched.pmp > 0 else rated_curve(plan.profile)
        sized = sized_plant(plan.profile, plan.extent())
        resistor = f"resistor:{matched.vmp / matched.imp}"
        reporter = Reporter(self.notify, self._callbacks.trace)
        kind = CoveredPanelSource if setup.controller == DARK_PANEL else Instruments
        self.source: Source = (
            IdealPanel(setup, self._supply.clock, resistor, sized.capacitance)
            if setup.instrument == IDEAL
            else kind(setup, self._supply, self._connector, reporter, resistor, sized)
        )
        self.setup, self.run = setup, None
        self._fit(plan, None)

    @property
    def plan(self) -> Plan:
        return self.scaled.plan

    @property
    def state(self) -> OutputState:
        return self.switch.state

    @property
    def advised_resistor(self) -> Resistor | None:
        """None if none would help, or if the supply can play it by itself."""
        plan, scale = self.plan, self.scaled.scale
        # One that was bought in dim light must also do in full sun.
        curves = [scaled(plan.by_day(), *scale), *(c for c, _ in plan.hardest_for_series(scale))]
        resistor = advised_resistor(curves, self.setup.series_diode)
        return resistor if resistor and resistor.ohms > self.source.most_resistance else None

    @property
    def bench_limit(self) -> str:
        """What to tell the user while the bench, and not the device, sets the efficiency."""
        return bench_limit_advice(self.setup.series, self.advised_resistor, cornered=self.cornered)

    @property
    def running(self) -> bool:
        return self.run is not None and self.run.running

    @property
    def began(self) -> float:
        """The moment on the source's clock from which its samples are timed."""
        return (self.run and self.run.clock.began) or 0.0

    @property
    def sample(self) -> Sample | None:
        return (self._sample or self.run.sample) if self.run else None

    @property
    def true_curve(self) -> Curve:
        return self.source.true_curve(self.scaled.target.curve)

    @property
    def summary(self) -> Summary | None:
        return self.run.summary() if self.run else None

    def require_idle(self) -> None:
        if self.closed or self.running:
            state = "closed; make a new one" if self.closed else "running; stop it first"
            raise InputError(f"the emulator is {state}")

    def require_an_end(self, duration: float | None) -> None:
        playback = self.plan.playback
        if duration is None and (playback is None or playback.loop or playback.paused):
            raise InputError("this run would never end", "give a duration")

    def new_run(
        self, duration: float | None, recording: Recording | None, on_fault: Callable[[], None]
    ) -> Run:
        def failed() -> None:
            on_fault()
            self._watch.tell_findings()  # which may be why the supply tripped

        with self.lock:
            self.require_idle()
            if playback := self.plan.playback:
                playback.begin()
            self.recording, self.cornered, self._log_lost = recording, False, False
            self._watch, self._sample = DeviceWatch(self.source, self.notify), None
            self.run = Run(
                self.source, self.switch, lambda: self.scaled, duration, self._publish, failed
            )
            return self.run

    def request_stop(self) -> None:
        """Have the loop switch off, without waiting for it. Safe from any thread."""
        self.switch.stop_wanted = True

    def read_output(self) -> bool:
        """Whether the output is on, or may be. Between runs it asks the supply itself."""
        with self.lock:
            if self.running:
                return True
            on = self.source.output_is_on()
            if self.state is not OutputState.UNCONFIRMED:
                self.switch.enter(OutputState.ON if on else OutputState.OFF)
            elif not on:  # which some supplies say whatever they do
                self.switch.switch_off(self.source.switch_off)
            return self.state is not OutputState.OFF

    def read_terminals(self) -> tuple[float, float] | None:
        """Volts and amps between runs: a battery, or a capacitor that is still charged."""
        with self.lock:
            return None if self.running else self.source.measure()

    def adjust(self, plan: Plan) -> None:
        """Change the plan and keep the scale. On a LimitError the old plan stays."""
        with self.lock:
            self._fit(plan, self.scaled.scale)

    def set_plan(self, plan: Plan, scale_to_fit: bool | None = None) -> None:
        """Like `adjust`, but the scale is chosen afresh unless the same panel is running."""
        with self.lock:
            if scale_to_fit is not None:
                self.setup = self.setup.changed(scale_to_fit=scale_to_fit)
            if plan.playback and plan.playback is not self.plan.playback:
                plan.playback.begin()
            self._fit(plan, self.scaled.scale if self._keeps_scale(plan) else None)

    def dry_run(self, plan: Plan, remedy: str, *, keep_scale: bool = False) -> Envelope:
        """The most that the plan would ask. It raises as `set_plan`, or else `adjust`, would."""
        with self.lock:
            scale = self.scaled.scale if keep_scale or self._keeps_scale(plan) else None
            extent = plan.extent()
            return scaled_extent(extent, self._fitting_scale(plan, extent, scale, remedy))

    @contextmanager
    def temporary_plan(self, plan: Plan) -> Iterator[None]:
        """For a test or a sweep, which must end its own runs and leave all else as it was."""
        with self.lock:
            self.require_idle()
            before = self.scaled
            self._fit(plan._replace(conditions=before.target.conditions), None)
        try:
            yield
        finally:
            self.scaled = before

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        self._listeners = [*self._listeners, listener]
        try:
            yield
        finally:
            self._listeners = [each for each in self._listeners if each is not listener]

    def notify(self, notice: str) -> None:
        self.notices.append(notice)
        with suppress(Exception):  # it may come in the middle of switching off
            self._callbacks.on_notice(notice)

    def _keeps_scale(self, plan: Plan) -> bool:
        """Shade and weather act on a scaled panel as they would on a real one."""
        old = self.plan
        return self.running and (
            same_but_for_shade(plan.profile, old.profile)
            or (plan.profile is old.profile and plan.playback is not old.playback)
        )

    def _fitting_scale(self, plan: Plan, extent: Extent, scale: Scale | None, remedy: str) -> Scale:
        """Raises LimitError unless all of it fits. With no `scale` given, it is chosen afresh."""
        source, load, user = self.source, self.source.load, self.setup.limits
        unshaded = plan.unshaded(extent)
        if not self.running:
            whole = scaled_extent(unshaded, scale or Scale())
            source.find_ratings(tighter(Limits(whole.voc, whole.isc), user))
        limits, watts = tighter(source.ratings, user), source.power_rating
        if scale is None and self.setup.scale_to_fit:
            most = tighter(limits, load.ratings) if load else limits
            scale = shrink_to_fit(unshaded, most, min(watts, load.power_rating) if load else watts)
        scale = scale or Scale()
        needs = scaled_extent(extent, scale)
        require_fit(needs, source.ratings, user, remedy, watts)
        if load:
            load.require_within_ratings(*needs)
        source.require_playable(plan, scale, running=self.running)
        return scale

    def _fit(self, plan: Plan, scale: Scale | None) -> None:
        remedy = _SHRINK if scale is None else "use less light or a higher temperature"
        extent = plan.extent()
        scale = self._fitting_scale(plan, extent, scale, remedy)
        needs = scaled_extent(extent, scale)
        limits = tighter(self.source.ratings, self.setup.limits)
        # A run that is dark for now is protected as it will be by day.
        by_day = scaled_extent(plan.by_day(), scale)
        highest = needs if needs.voc else by_day
        self._highest_voc = max(needs.voc, by_day.voc)
        self.scaled = ScaledPlan(
            plan, scale, tighter(Limits(highest.voc, highest.isc), limits), self.source.curve_of
        )
        coarse = step_caution(by_day.isc, self.source.current_step)
        for caution in (plan.caution(), coarse, *self.source.cautions(plan)):
            if caution and caution not in self.notices:
                self.notify(caution)

    def _publish(self, sample: Sample) -> None:
        self._sample = sample = self._watch.completed(sample, self._highest_voc)
        if recording := self.recording:
            recording.write(self.name, sample, self.true_curve, self.began)
            if not self._log_lost and (problem := recording.problem):
                self._log_lost = True
                self.notify(f"the run goes on without its log: {problem.cause}")
        if sample.bench_limited and not self.cornered:
            self.cornered = True
            self.notify(self.bench_limit)
        for listener in self._listeners:
            listener(sample)
