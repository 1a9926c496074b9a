"""`--controller onboard`: the supply closes the loop, and pvemu keeps its table up to date."""

import math
from collections.abc import Callable

import numpy as np

from pvemu.bench.output_setup import OutputSetup
from pvemu.control.clock import RunClock
from pvemu.control.limits import Scale, active_mode
from pvemu.control.loop import RoutineChecks, Target
from pvemu.control.samples import Sample
from pvemu.control.supply import Limits, Setpoint, Supply
from pvemu.drivers.array_modes import tables
from pvemu.drivers.array_modes.definition import ArrayMode, Grid, array_mode_of, array_modes
from pvemu.drivers.array_modes.grid import GridDriver
from pvemu.drivers.array_modes.points import PointsDriver, require_above_chord
from pvemu.drivers.array_modes.table_driver import TableDriver
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.identification import Identification
from pvemu.drivers.supply_channel import SupplyChannel
from pvemu.errors import InputError, LimitError
from pvemu.files.profiles.profile import curve_of
from pvemu.models.conditions import Conditions
from pvemu.models.curve import Curve, DarkCurve
from pvemu.models.geometry import curve_error
from pvemu.models.scaled import scaled
from pvemu.models.table import Table
from pvemu.station.plan import Plan, ScaledPlan
from pvemu.units import percent, quantity

ONBOARD = "onboard"
# Beyond this, the bench's error may be as large as a good tracker's whole loss.
NOTABLE = 0.01
_DARK = DarkCurve()


def array_mode_for(
    controller: str, connection: Connection, notify: Callable[[str], None]
) -> ArrayMode | None:
    """Refuses `onboard` where there is no array mode, and points out one that goes unused."""
    identified = connection.identified
    if controller != ONBOARD:
        for hint in array_mode_hints(identified):
            notify(hint)
        return None
    if (mode := array_mode_of(identified.identity)) is None:
        raise InputError(
            f"{connection.link.address} ({identified.identity[:60]}) has no array mode that pvemu "
            f"knows, as these do: {', '.join(mode.name for mode in array_modes())}",
            "leave out --controller onboard, or try it with --instrument keysight-e4361a",
        )
    if identified.family.tentative:
        raise InputError("--controller onboard needs the supply's own driver; leave out --driver")
    return mode


def array_mode_hints(identified: Identification) -> list[str]:
    hint = (
        "this supply has an array mode, in which it follows the curve by itself and keeps up "
        "with fast trackers; to use it, give --controller onboard"
    )
    return [hint] if array_mode_of(identified.identity) else []


class OnboardLoop:
    """`prepare` gets the table in force, and the output goes on as soon as there is light.

    `wired` is the channel, or it and an electronic load. `stopping` calls off a slow upload.
    """

    def __init__(
        self,
        channel: SupplyChannel,
        mode: ArrayMode,
        wired: Supply,
        plan: ScaledPlan,
        setup: OutputSetup,
        run_clock: RunClock,
        stopping: Callable[[], bool],
    ) -> None:
        self._channel, self._mode, self._wired, self._plan = channel, mode, wired, plan
        self._series, self._meter_at_device = setup.series, setup.readback == "load"
        self._clock, self._run_clock, self._stopping = channel.connection.clock, run_clock, stopping
        self._driver: TableDriver
        self._followed: Curve | None = None
        self._coming: Table | None = None  # sent, and in force at `_ready_at`
        self._offered: Curve = _DARK  # to the device, now
        self._checks, self._ready_at = RoutineChecks(wired, run_clock), 0.0
        self._told_distance: float | None = None
        self._steps_in_a_row = 0
        self._told_of_steps = False

    def require_reachable(self, plan: Plan, scale: Scale) -> None:
        """A grid is loaded once, for the brightest curve, and can then only be dimmed."""
        conditions = _brightest_conditions(plan)
        wanted = scaled(curve_of(plan.profile, conditions), *scale)
        if not isinstance(rules := self._mode.table, Grid):
            require_above_chord(rules, wanted)
        if not isinstance(rules, Grid) or wanted.voc == 0:
            return
        loaded, loaded_for = _brightest(self._plan)
        shape = curve_of(plan.profile, conditions.changed(loaded_for.irradiance, None))
        loaded_shape = scaled(curve_of(self._plan.plan.profile, loaded_for), *self._plan.scale)
        if (
            max(wanted.voc / loaded.voc, wanted.isc / loaded.isc) > 1 + NOTABLE
            or shape.voc == 0
            or tables.distance(scaled(shape, *scale), loaded_shape) > NOTABLE
        ):
            raise InputError(
                "while its output is on, this supply's array mode can only dim the curve that it "
                "was loaded with",
                "switch off before this change, or use --controller auto",
            )

    def prepare(self, target: Target) -> None:
        kind = GridDriver if isinstance(self._mode.table, Grid) else PointsDriver
        self._driver = kind(self._channel, self._mode, self._series)
        table = self._first_table(target.curve)
        amps = max(table.isc, target.highest.current)
        standing = self._wired.zero_ammeter(amps)
        # A battery above Voc draws nothing, which is no reason for the OVP to trip.
        volts = max(table.voc, target.highest.voltage, standing)
        self._driver.enter(table, Limits(volts, amps), self._stopping)
        if not self._stopping():
            self._clock.sleep(self._mode.update_time)
            self._follow(target.curve)
            self._clock.sleep(self._ready_at - self._clock.now())
            self._ready_at = min(self._ready_at, self._clock.now())  # however that was rounded

    def switch_on(self) -> None:
        """No table can say "nothing", so the output is off for as long as it is dark."""
        self._take_up()

    def cycle(self, target: Target) -> Sample:
        """The power on offer is that of the table in force, so a lag is not the tracker's loss."""
        self._take_up()
        if not self._stopping():
            self._follow(target.curve)
        voltage, current = self._wired.measure()
        time, offered = self._run_clock.now(), self._offered
        if not self._meter_at_device and any(self._series):
            voltage = max(voltage - self._series.drop(current), 0.0)
        self._checks.after_a_cycle()
        return Sample(
            time=time,
            voltage=voltage,
            current=current,
            available_power=offered.pmp,
            voltage_setpoint=offered.voc,
            current_setpoint=offered.isc,
            mode=active_mode(voltage, current, Setpoint(offered.vmp, offered.imp), offered),
            curve_error=curve_error(target.curve, voltage, current),
            irradiance=target.conditions.irradiance,
            temperature=target.conditions.temperature,
        )

    def _first_table(self, now: Curve) -> Table:
        """A grid has to serve for the brightest light to come."""
        brightest, most = _brightest(self._plan)[0], self._plan.target.highest
        scaling = isinstance(self._mode.table, Grid)
        for curve in (brightest,) if scaling else (now, brightest):
            if table := self._driver.first(curve):
                return table
        raise LimitError(
            f"the panel's Isc of {quantity(most.current, 'A')} is too small for a table on a "
            f"supply of {self._channel.ratings.current:g} A",
            "use a smaller supply, or more light",
        )

    def _follow(self, curve: Curve) -> None:
        """One change at a time: the newest curve goes out once the last is in force."""
        if curve.voc > 0 and self._clock.now() < self._ready_at:
            return
        if curve is self._followed:
            self._steps_in_a_row = 0
            return
        self._followed, self._coming = curve, self._driver.follow(curve)
        if self._coming is None:
            self._offered = _DARK
            if self._channel.live:
                self._channel.suspend()
            return
        self._ready_at = self._clock.now() + self._mode.update_time
        coming = tables.at_device(self._coming, self._series)
        self._tell_distance(coming, curve)
        self._tell_of_steps(coming)

    def _take_up(self) -> None:
        if (table := self._coming) is None or self._clock.now() < self._ready_at:
            return
        if not self._channel.live:
            if self._stopping():
                return
            self._channel.stand_by()
            self._wired.switch_on()
        self._coming, self._offered = None, tables.at_device(table, self._series)

    def _tell_distance(self, table: Table, curve: Curve) -> None:
        """At first, and again whenever it has become much worse."""
        told, distance = self._told_distance, tables.distance(table, curve)
        if told is not None and distance < max(NOTABLE, 2 * told):
            return
        self._told_distance = distance
        found = (
            f"its table is within {percent(math.ceil(1e4 * distance) / 1e4, 2)} of the curve, and "
            f"has {percent(table.pmp / curve.pmp, 2)} of the panel's maximum power"
        )
        if told is None:
            self._channel.connection.notify(
                f"the supply closes the loop itself: {found}; {self._driver.habit}"
            )
        if distance >= NOTABLE:
            series = "series parts cut off the curve's steep end, and " * any(self._series)
            self._channel.connection.notify(
                f"the supply's table is up to {percent(distance)} from the curve, with "
                f"{percent(table.pmp / curve.pmp)} of its maximum power: {series}"
                f"{self._driver.remedy}"
            )

    def _tell_of_steps(self, coming: Table) -> None:
        """One large step is a jump in the light. Several with no rest between are a ramp."""
        large = abs(coming.isc - self._offered.isc) > NOTABLE * coming.isc
        self._steps_in_a_row = self._steps_in_a_row + 1 if large else 0
        if self._steps_in_a_row > 2 and not self._told_of_steps:
            self._told_of_steps = True
            self._channel.connection.notify(
                f"the light changes faster than the supply's update time of "
                f"{self._mode.update_time:g} s lets it follow, so the curve lags and moves "
                f"in steps of over {percent(NOTABLE, 0)}; efficiency is reckoned on the table "
                "in force"
            )


def _brightest_conditions(plan: Plan) -> Conditions:
    if plan.playback is None:
        return plan.conditions
    scenario = plan.playback.scenario
    peak = int(np.argmax(scenario.irradiance))
    heat = None if scenario.temperature is None else float(scenario.temperature[peak])
    return plan.conditions.changed(float(scenario.irradiance[peak]), heat)


def _brightest(fitted: ScaledPlan) -> tuple[Curve, Conditions]:
    """The curve in the most light that is planned. A dark plan gets the rated light."""
    profile, conditions = fitted.plan.profile, _brightest_conditions(fitted.plan)
    if (curve := scaled(curve_of(profile, conditions), *fitted.scale)).voc > 0:
        return curve, conditions
    # Only what is planned has been held to the limits.
    conditions = conditions.changed(profile.rated_irradiance, None)
    curve, (volts, amps) = curve_of(profile, conditions), fitted.target.highest
    return scaled(curve, volts / curve.voc, amps / curve.isc) if curve.voc else curve, conditions
