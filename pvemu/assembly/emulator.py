"""A profile, a controller and a supply, as one object."""

import atexit
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Self

from pvemu.assembly.instruments import BUILT_IN_VISA, check_choices, simulator_for, visa_link
from pvemu.control.auto import AutoController
from pvemu.control.clock import Clock, RealClock, VirtualClock
from pvemu.control.controller import Controller
from pvemu.control.exits import exiting_on_termination
from pvemu.control.limits import Scale, require_fit, shrink_to_fit, tighter
from pvemu.control.loop import Loop, Target
from pvemu.control.pi import PiController
from pvemu.control.runs import BackgroundRun, Run, VirtualRun
from pvemu.control.samples import Sample, Summary
from pvemu.control.supply import Limits
from pvemu.drivers.dialogue import Dialogue
from pvemu.drivers.greeting import make_contact
from pvemu.drivers.guard import Guard
from pvemu.drivers.link import Link
from pvemu.drivers.sim.direct import DirectLink
from pvemu.drivers.sim.instrument import Instrument
from pvemu.drivers.sim.loads import parse_load
from pvemu.drivers.supply import ScpiSupply
from pvemu.drivers.transcript import TracedLink
from pvemu.errors import InputError, require_positive, suggest
from pvemu.files.log import RunLog
from pvemu.files.profile import (
    Profile,
    caution_for,
    curve_of,
    load_profile,
    same_but_for_shade,
    unshaded_curve,
)
from pvemu.models.conditions import STC, Conditions
from pvemu.models.curve import Curve
from pvemu.models.scaled import scaled

CONTROLLERS = ("auto", "pi")
_SHRINK = "add --scale-to-fit to shrink it, or use a smaller panel or a higher limit"

ProfileLike = Profile | str | os.PathLike[str]


class Emulator:
    """A supply that behaves as a panel. Creating one connects, with the output off.

    Use it in a `with` block: leaving that, by any route, switches the output off.
    docs/python.md describes the arguments, which match the flags of `pvemu run`.
    """

    def __init__(
        self,
        profile: ProfileLike,
        *,
        resource: str | None = None,
        driver: str | None = None,
        channel: int | None = None,
        visa_library: str | None = None,
        guard: bool = True,
        instrument: str | None = None,
        load: str | None = None,
        plant: Mapping[str, float] | None = None,
        fast: bool = False,
        irradiance: float | None = None,
        temperature: float | None = None,
        controller: str = "auto",
        kp: float | None = None,
        ki: float | None = None,
        max_voltage: float | None = None,
        max_current: float | None = None,
        scale_to_fit: bool = False,
        on_sample: Callable[[Sample], None] | None = None,
        on_notice: Callable[[str], None] | None = None,
        trace: Callable[[str], None] | None = None,
    ) -> None:
        self._profile = _as_profile(profile)
        conditions = _own_conditions(self._profile).changed(irradiance, temperature)
        self._make_controller = _controller_factory(controller, kp, ki)
        require_positive("--max-voltage", max_voltage)
        require_positive("--max-current", max_current)
        check_choices(driver, channel)
        self._user_limits = Limits(max_voltage or math.inf, max_current or math.inf)
        self._scale_to_fit = scale_to_fit
        self._on_sample = on_sample
        self._on_notice = on_notice
        self._notices: deque[str] = deque(maxlen=100)
        self._log_failed = False
        self._run: Run | None = None
        self._log: RunLog | None = None
        self._closed = False
        self._found_on = False
        self._changing = threading.RLock()
        self._clock: Clock = VirtualClock() if fast else RealClock()
        self._simulator: Instrument | None = None
        if not scale_to_fit:
            # What can be refused without the instrument is refused without touching it.
            curve = curve_of(self._profile, conditions)
            require_fit(curve, Limits(), self._user_limits, _SHRINK)

        link: Link
        if resource is None:
            self._simulator = simulator_for(
                instrument or "generic", self._profile, conditions, load, plant, self._clock
            )
            link = DirectLink(self._simulator, self._clock)
        else:
            _refuse_simulator_flags(fast=fast, instrument=instrument, load=load, plant=plant)
            link = visa_link(resource, visa_library)
        with ExitStack() as cleanup:
            cleanup.callback(link.close)
            sentry = None
            if guard and resource is not None:
                sentry = Guard(visa_library or BUILT_IN_VISA)
                cleanup.callback(sentry.close)
            link = TracedLink(link, trace, self._clock) if trace else link
            contact = make_contact(link, self._clock, driver, self._notify)
            beat = sentry.beat if sentry else lambda: None
            dialogue = Dialogue(link, self._clock, contact, channel, self._notify, beat)
            self._supply = ScpiSupply(dialogue, self._user_limits, sentry)
            cleanup.callback(self._supply.close)
            self._retarget(self._profile, conditions, None)
            atexit.register(self.close)
            cleanup.callback(atexit.unregister, self.close)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(exiting_on_termination())
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def profile(self) -> Profile:
        return self._profile

    @property
    def curve(self) -> Curve:
        """The curve being emulated, at the present conditions and scale."""
        return self._target.curve

    @property
    def irradiance(self) -> float:
        return self._target.conditions.irradiance

    @property
    def temperature(self) -> float:
        return self._target.conditions.temperature

    @property
    def scale(self) -> tuple[float, float]:
        """What `scale_to_fit` multiplied the panel's volts and amps by."""
        return self._scale

    @property
    def identity(self) -> str:
        return self._supply.identity

    @property
    def driver(self) -> str:
        return self._supply.dialogue.contact.driver

    @property
    def notices(self) -> list[str]:
        """The latest things that the user should know and that are no reason to stop."""
        return list(self._notices)

    @property
    def ovp(self) -> float | None:
        """The supply's over-voltage level in the latest run; None where it cannot be set."""
        return self._supply.protection.ovp

    @property
    def ratings(self) -> tuple[float, float]:
        """The supply's most volts and amps; infinite where it does not tell."""
        return self._supply.ratings

    @property
    def simulated(self) -> bool:
        return self._simulator is not None

    @property
    def running(self) -> bool:
        return self._run is not None and self._run.running

    @property
    def sample(self) -> Sample | None:
        """The latest reading of the latest run."""
        return self._run.sample if self._run else None

    @property
    def summary(self) -> Summary | None:
        """The latest run so far."""
        return self._run.summary() if self._run else None

    def run(self, duration: float, *, log: str | os.PathLike[str] | None = None) -> Summary:
        """Switch on, emulate for so many seconds, and switch off."""
        try:
            self.start(duration, log=log)
            self.wait(math.inf)
        finally:
            self.stop()
        assert self.summary is not None
        return self.summary

    def start(
        self, duration: float | None = None, *, log: str | os.PathLike[str] | None = None
    ) -> None:
        """Switch on and return. The loop turns until `stop`, or for `duration` seconds."""
        require_positive("--duration", duration)
        with self._changing:
            if self._closed or self.running:
                state = "closed; make a new one" if self._closed else "running; stop it first"
                raise InputError(f"the emulator is {state}")
            self.stop()
            virtual = isinstance(self._clock, VirtualClock)
            self._log = None if log is None else RunLog(log, lossless=virtual)
            self._log_failed = False
            limits = tighter(self._supply.ratings, self._user_limits)
            loop = Loop(self._supply, self._make_controller, self._clock, limits)
            kind = VirtualRun if virtual else BackgroundRun
            self._run = kind(loop, lambda: self._target, self._publish, duration)
        self._run.start()

    def wait(self, seconds: float) -> None:
        """Let time pass, real or virtual, until the run ends at the latest. Raises its fault."""
        if not seconds >= 0:
            raise InputError(f"cannot wait {seconds} seconds; give zero or more")
        if self._run:
            self._run.wait(seconds)
        if self._log and isinstance(self._clock, VirtualClock):
            self._log.flush()

    def read_output(self) -> bool:
        """Whether the output is on. Between runs it asks the supply, whose keys may be live."""
        with self._changing:
            if not self.running:
                self._found_on = self._supply.output_is_on()
            return self.running or self._found_on

    def request_stop(self) -> None:
        """Have the loop switch off, without waiting for it. Safe from any thread."""
        if self._run:
            self._run.request_stop()

    def stop(self) -> None:
        """Return once the output is confirmed off. Raises any fault not yet raised."""
        if self._run:
            self._run.stop()
        if self._found_on:
            self._found_on = False
            self._supply.switch_off()
        if self._log:
            log, self._log = self._log, None
            log.close()

    def close(self) -> None:
        """Switch off and disconnect."""
        try:
            self.stop()
        finally:
            # If Ctrl-C cut the wait short, the loop still needs its link to switch off.
            if not self.running:
                self._closed = True
                if self._log:
                    self._log.abandon()
                self._cleanup.close()

    def set_conditions(
        self, irradiance: float | None = None, temperature: float | None = None
    ) -> None:
        """Change the light or the temperature. On a LimitError the old curve stays."""
        with self._changing:
            conditions = self._target.conditions.changed(irradiance, temperature)
            self._retarget(self._profile, conditions, self._scale)

    def set_profile(
        self,
        profile: ProfileLike,
        *,
        irradiance: float | None = None,
        temperature: float | None = None,
        scale_to_fit: bool | None = None,
    ) -> None:
        """Change the panel, and whatever else is given. On a LimitError the old one stays."""
        with self._changing:
            conditions = self._target.conditions.changed(irradiance, temperature)
            if scale_to_fit is not None:
                self._scale_to_fit = scale_to_fit
            profile = _as_profile(profile)
            # Shade dims a scaled panel as it would a real one.
            keep = self.running and same_but_for_shade(profile, self._profile)
            self._retarget(profile, conditions, self._scale if keep else None)

    def set_shade(self, shade: Sequence[Sequence[float]] | None) -> None:
        """Change the shade: a row for each module, and a value for each bypass diode."""
        with self._changing:
            self._retarget(self._profile.with_shade(shade), self._target.conditions, self._scale)

    def set_load(self, load: str) -> None:
        """Wire another load, such as "battery:24", to the simulated supply."""
        if self._simulator is None:
            raise InputError("only the simulator's load can be set; change a real one by hand")
        self._simulator.connect(parse_load(load))

    def _retarget(self, profile: Profile, conditions: Conditions, scale: Scale | None) -> None:
        """Swap in a new curve if it fits. With no `scale` given, choose it afresh."""
        curve = curve_of(profile, conditions)
        roomiest = unshaded_curve(profile, conditions) if profile.shade else curve
        remedy = _SHRINK if scale is None else "use less light or a higher temperature"
        if not self.running:
            whole = scaled(roomiest, *(scale or Scale()))
            self._supply.find_ratings(tighter(Limits(whole.voc, whole.isc), self._user_limits))
        watts = self._supply.power_rating
        if scale is None:
            limits = tighter(self._supply.ratings, self._user_limits)
            scale = shrink_to_fit(roomiest, limits, watts) if self._scale_to_fit else Scale()
        curve = scaled(curve, *scale)
        require_fit(curve, self._supply.ratings, self._user_limits, remedy, watts)
        highest = Limits(0.0, 0.0)
        if curve.voc == 0:
            # A run that starts in the dark is protected as it will be by day.
            day = scaled(unshaded_curve(profile, conditions.changed(STC.irradiance, None)), *scale)
            highest = tighter(Limits(day.voc, day.isc), self._user_limits)
            highest = tighter(highest, self._supply.ratings)
        if (caution := caution_for(profile, conditions)) and caution not in self._notices:
            self._notify(caution)
        self._profile, self._scale = profile, scale
        self._target = Target(curve, conditions, highest)

    def _notify(self, notice: str) -> None:
        self._notices.append(notice)
        if self._on_notice:
            with suppress(Exception):  # it may come in the middle of switching off
                self._on_notice(notice)

    def _publish(self, sample: Sample) -> None:
        if self._log:
            self._log.write(sample)
            if not self._log_failed and (problem := self._log.problem):
                self._log_failed = True
                self._notify(f"the run goes on without its log: {str(problem).partition(';')[0]}")
        if self._on_sample:
            self._on_sample(sample)


def _refuse_simulator_flags(**flags: object) -> None:
    for name, value in flags.items():
        if value:
            raise InputError(f"--{name} is for the simulator; leave out either it or --resource")


def _controller_factory(name: str, kp: float | None, ki: float | None) -> Callable[[], Controller]:
    if name not in CONTROLLERS:
        raise InputError(f"no controller is called {name!r}; {suggest(name, CONTROLLERS)}")
    if name == "pi":
        PiController(kp, ki)  # refuses bad gains now, before anything is connected
        return partial(PiController, kp, ki)
    if kp is not None or ki is not None:
        raise InputError("--kp and --ki belong to the pi controller; add --controller pi")
    return AutoController


def _as_profile(profile: ProfileLike) -> Profile:
    return profile if isinstance(profile, Profile) else load_profile(profile)


def _own_conditions(profile: Profile) -> Conditions:
    return Conditions(profile.irradiance, profile.temperature)
