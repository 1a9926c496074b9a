"""The slow jobs that are left when a covered panel makes the curve.

The supply's current follows the light, its voltage limit stays just above the curve, and the
device's current is worked out as the supply's less the panel's.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pvemu.control.clock import RunClock
from pvemu.control.limits import clamp_to, tighter
from pvemu.control.loop import RoutineChecks, Target
from pvemu.control.samples import Sample
from pvemu.control.series import SeriesParts
from pvemu.control.supply import Limits, Setpoint, Supply
from pvemu.drivers.commands.family import TimingTable
from pvemu.drivers.safety.readings import AMMETER_ERROR
from pvemu.errors import InstrumentError
from pvemu.models.conditions import STC
from pvemu.models.covered import CoveredPanel
from pvemu.models.curve import Curve
from pvemu.station.dark_panel.warming import ASSUMED_WITHIN, WarmingWatch

# The voltage limit leaves room for a panel that is so many kelvins colder than its trace.
_COLDEST = 12.0
# A reading beyond this share of that room is the limit's doing, and not the panel's.
_AT_THE_LIMIT = 0.75
# As shares of Isc. In less light than the first, the limit stays up, above any battery.
_DIMMEST_LIMIT, _DIMMEST_WARMING = 0.05, 0.1
_STEADY_LIGHT, _AMMETER_SHARE = 0.01, 0.05
# For a supply whose definition gives no timing, and on top of that which it gives.
_LEAST_LAG, _LEAST_METER_SECONDS = 0.35, 0.2
_SECONDS_TO_BE_SURE = 0.3
_KELVIN_STEP = 0.05
# A dip goes down to this share of the light. Each step takes only the other share of the least
# that the panel can be taking. So no device is starved, and the voltage falls by under 2 %, which
# does not drive a synchronous charger backwards if it has just started.
_DEEP_ENOUGH, _DIP_STEP = 0.45, 0.3


class _Dip(NamedTuple):
    """A moment of less current, which tells whether a resting device is idle."""

    implied_before: float
    share: float  # of the light's current, which is given meanwhile
    until: float = 0.0
    # At the start of its latest step.
    volts: float = 0.0
    amps: float = 0.0
    like_a_resistor: bool = False  # so was the answer to the step before


def voltage_limit(panel: CoveredPanel, photocurrent: float) -> float:
    return panel.voltage(max(photocurrent, _DIMMEST_LIMIT * panel.isc), -_COLDEST)


class DarkPanelLoop:
    """`panel` has the bench's own series parts. `heating` is in kelvins for each joule."""

    def __init__(
        self,
        supply: Supply,
        panel: CoveredPanel,
        heating: float,
        limits: Limits,
        timing: TimingTable,
        clock: RunClock,
        notify: Callable[[str], None],
    ) -> None:
        self._supply, self._panel, self._limits, self._clock = supply, panel, limits, clock
        self._notify, self._told_warming = notify, 0.0
        self._series = SeriesParts(panel.series_resistance, panel.series_diode)
        self._checks = RoutineChecks(supply, clock)
        self._setpoint_delay = timing.setpoint_delay
        # The meter looks at least as often as its reading has been seen to change.
        self._meter_period = max(timing.meter_period, _LEAST_LAG)
        self._last_change = (-math.inf, 0.0)  # when, and to what voltage
        # How long a reading may go on showing an earlier setting.
        self._lag = _LEAST_LAG + timing.setpoint_delay + 2 * timing.meter_period
        meter_seconds = max(_LEAST_METER_SECONDS, 1.1 * timing.meter_period)
        self._warming = WarmingWatch(heating, panel.isc * panel.voltage(panel.isc), meter_seconds)
        self._points, self._lit_by = lru_cache(8)(panel.points), lru_cache(8)(panel.lit_by)
        self._voltage, self._setpoint_for = (
            lru_cache(8)(panel.voltage),
            lru_cache(2)(self._setpoint),
        )
        self._sent = self._written = Setpoint(0.0, 0.0)
        self._recent: deque[tuple[float, float]] = deque()  # each current, and until when
        # The current that was set when the meter last looked, and that which then flowed.
        self._in_force = self._supplied = 0.0
        rated = supply.ratings.current
        self._ammeter_error = AMMETER_ERROR * (rated if math.isfinite(rated) else panel.isc)
        self._agreed_at = -math.inf
        self._dip: _Dip | None = None
        self._off_the_curve_since: float | None = None
        self._last_time = self._last_share = 0.0

    @property
    def curve(self) -> Curve:
        """As warm as the panel is thought to be."""
        return self._lit_by(self._in_force, _rounded(self._warming.estimate))

    def prepare(self, target: Target) -> None:
        most = max(self._panel.isc * target.conditions.suns, target.highest.current)
        standing = self._supply.zero_ammeter(most)
        highest = tighter(Limits(voltage_limit(self._panel, most), most), self._limits)
        self._sent = self._setpoint_for(self._panel.isc * target.conditions.suns)
        highest = Limits(max(highest.voltage, standing), highest.current)
        self._supply.prepare(self._sent, Limits(*self._sent), highest)

    def switch_on(self) -> None:
        self._written = self._supply.switch_on()
        self._clock.sleep(self._setpoint_delay)  # nothing is on offer until then

    def cycle(self, target: Target) -> Sample:
        suns = target.conditions.suns * (self._dip.share if self._dip else 1.0)
        wanted = self._setpoint_for(self._panel.isc * suns)
        if wanted != self._sent:
            self._recent.append((self._written.current, self._clock.now()))
            self._written, self._sent = self._supply.apply(wanted, Limits(*wanted)), wanted
        volts, amps = self._supply.measure()
        now, photocurrent = self._clock.now(), self._written.current
        while self._recent and self._recent[0][1] < now - self._lag:
            self._recent.popleft()
        lately = [photocurrent, *(current for current, _ in self._recent)]
        least, most = min(lately), max(lately)
        shown = now - self._setpoint_delay - self._meter_period / 2
        self._in_force = next((amps for amps, until in self._recent if until > shown), photocurrent)
        if volts != self._last_change[1]:
            self._meter_period = min(self._meter_period, now - self._last_change[0])
            self._last_change = now, volts
        self._require_the_panel(now, volts, amps, least, most)
        steady = most - least <= _STEADY_LIGHT * most
        lit = target.conditions.suns > _DIMMEST_WARMING
        if self._dip or (steady and lit and self._off_the_curve_since is None):
            self._watch_the_warming(now, volts, steady)
        self._checks.after_a_cycle()
        # A supply holds its current better than it meters it, so the setting is taken for the
        # current unless the meter goes on disagreeing, as it does during a soft start.
        margin = _AMMETER_SHARE * most + self._ammeter_error
        if least - margin <= amps <= most + margin:
            self._agreed_at = now
        self._supplied = self._in_force if now - self._agreed_at < self._lag else amps
        return self._sample(now, volts, target)

    def _setpoint(self, photocurrent: float) -> Setpoint:
        volts = voltage_limit(self._panel, photocurrent) if photocurrent > 0 else 0.0
        return clamp_to(Setpoint(volts, photocurrent), self._limits)

    def _require_the_panel(
        self, now: float, volts: float, amps: float, least: float, most: float
    ) -> None:
        """With the panel there, the supply never leaves its current limit."""
        brightest = max(most, _DIMMEST_LIMIT * self._panel.isc)
        voc, limit = self._voltage(brightest), self._setpoint_for(brightest).voltage
        unloaded = volts > voc and amps < least / 2 and least > _DIMMEST_WARMING * self._panel.isc
        if not unloaded and volts < voc + _AT_THE_LIMIT * (limit - voc):
            self._off_the_curve_since = None
        elif self._off_the_curve_since is None:
            self._off_the_curve_since = now
        elif now - self._off_the_curve_since > _SECONDS_TO_BE_SURE:
            raise _no_panel(
                f"the voltage rose to {volts:.4g} V, where its trace ends at {voc:.4g} V"
            )

    def _watch_the_warming(self, now: float, volts: float, steady: bool) -> None:
        panel, watch, photocurrent = self._panel, self._warming, self._written.current
        implied = panel.warming_at(volts, photocurrent)
        if (dip := self._dip) is None:
            if watch.observe(now, implied):
                self._dip_further(_Dip(implied, share=1.0), now, volts)
        elif now > dip.until:
            self._dip = None
            # With a panel there, the voltage falls several times less than the current.
            dimmed = 1 - photocurrent / dip.amps
            followed = steady and abs(1 - volts / dip.volts - dimmed) < 0.1 * abs(dimmed)
            deep_enough = dip.share < _DEEP_ENOUGH
            if followed and dip.like_a_resistor:
                raise _no_panel(
                    "the voltage follows the current, as it does across a bare resistor"
                )
            if followed:  # a tracker's step may do so by chance, but not again half way back
                share, until = (1 + dip.share) / 2, now + 1.2 * self._lag
                self._dip = _Dip(dip.implied_before, share, until, volts, photocurrent, True)
            elif steady and watch.judge_dip(dip.implied_before, implied, deep_enough=deep_enough):
                self._dip_further(dip, now, volts)
        if abs(watch.estimate - self._told_warming) > ASSUMED_WITHIN / 2:
            self._told_warming = warming = watch.estimate
            self._notify(
                f"the covered panel is {abs(warming):.0f} K "
                f"{'warmer' if warming > 0 else 'cooler'} than when it was traced, "
                "which is allowed for"
            )

    def _dip_further(self, dip: _Dip, now: float, volts: float) -> None:
        watch, amps = self._warming, self._written.current
        spare = self._dark_current(volts, watch.estimate - watch.uncertainty)
        share = dip.share * (1 - _DIP_STEP * min(spare / amps, 1))
        self._dip = _Dip(dip.implied_before, share, now + 1.2 * self._lag, volts, amps)

    def _dark_current(self, volts: float, warming: float) -> float:
        return float(np.interp(volts, *self._points(_rounded(warming))))

    def _at_the_device(self, volts: float, warming: float) -> tuple[float, float, float]:
        """Its volts and amps, and the most watts that it could have."""
        amps = max(self._supplied - self._dark_current(volts, warming), 0.0)
        most = self._lit_by(self._in_force, _rounded(warming)).pmp
        return max(volts - self._series.drop(amps), 0.0), amps, most

    def _sample(self, now: float, at_supply: float, target: Target) -> Sample:
        watch, seconds = self._warming, now - self._last_time
        volts, amps, most = self._at_the_device(at_supply, watch.estimate)
        watch.heat(at_supply * (self._supplied - amps) * seconds, seconds)
        share = volts * amps / most if most else 0.0
        others = (
            self._at_the_device(at_supply, watch.estimate + side * watch.uncertainty)
            for side in (-1, 1)
        )
        by_warming = max(abs(v * i / best - share) if best else 0.0 for v, i, best in others)
        # A change came at some time since the meter last looked, and is counted from now.
        by_timing = abs(share - self._last_share) / 2 * (1 + min(self._meter_period, now) / seconds)
        self._last_time, self._last_share = now, share
        return Sample(
            time=now,
            voltage=volts,
            current=amps,
            available_power=most,
            voltage_setpoint=self._written.voltage,
            current_setpoint=self._written.current,
            mode="CC" if self._supplied >= self._in_force else "CV",
            curve_error=abs(self._supplied - self._in_force) / self._in_force
            if self._in_force
            else 0.0,
            irradiance=target.conditions.irradiance,
            temperature=STC.temperature + watch.estimate,
            share_uncertainty=by_warming + by_timing,
        )


def _rounded(warming: float) -> float:
    return round(warming / _KELVIN_STEP) * _KELVIN_STEP


def _no_panel(evidence: str) -> InstrumentError:
    return InstrumentError(
        f"the covered panel is missing or has fallen off: {evidence}",
        "check its leads, or if it is another panel or a much colder one, trace it again",
    )
