"""Times a supply. Every loop here ends on a count or a reply, so that a transcript replays."""

import statistics
from collections.abc import Callable

from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers.supply_channel import SupplyChannel

_TURNS = 10
# The voltage only ever rises, since an unloaded supply is slow to fall. Shares of the top.
_START, _MIDDLE = 0.1, 0.55
_RAMP_STEPS, _RAMP_SECONDS, _ENOUGH_CHANGES = 100, 0.015, 9
_TRIALS, _POLLS, _POLL_SECONDS = 10, 500, 0.003
_SETTLING_POLLS, _SETTLING_SECONDS = 20, 0.4
_LEAST_VOLTS = 0.5


class _Stopped(Exception):
    pass


def time_link(supply: SupplyChannel, ceiling: Limits) -> tuple[float, float]:
    """Seconds to read both meters, and to do that and write a setting. The output is off."""
    clock = supply.connection.clock
    supply.measure()
    times = []
    for writing in (False, True):
        began = clock.now()
        for turn in range(_TURNS):
            if writing:
                supply.apply(Setpoint(ceiling.voltage, ceiling.current / (2 - turn % 2)), ceiling)
            supply.measure()
        times.append((clock.now() - began) / _TURNS)
    return times[0], times[1]


def time_output(
    supply: SupplyChannel, ceiling: Limits, highest: Limits, cancelled: Callable[[], bool]
) -> tuple[float, float] | None:
    """The meter's period and the setpoint delay, if the load lets the voltage be steered."""
    connection = supply.connection
    if abs(supply.measure()[0]) > ceiling.voltage:
        connection.notify("a voltage stands on the terminals, so they were not energised")
        return None
    if (least := supply.output.min_voltage or 0) > _START * ceiling.voltage:
        connection.notify(
            f"this supply cannot be set below {least:g} V, so it was not timed; with nothing "
            f"connected, give --max-voltage {least / _START:g}"
        )
        return None
    supply.prepare(Setpoint(_START * ceiling.voltage, ceiling.current), ceiling, highest)
    supply.switch_on()
    steps = _Steps(supply, ceiling, cancelled)
    try:
        if top := steps.find_top():
            period = steps.meter_period(top)
            if period is not None and (delay := steps.setpoint_delay(top, period)) is not None:
                return period, delay
    except _Stopped:
        return None
    supply.check()
    connection.notify("the voltage did not follow its setting; disconnect the load and probe again")
    return None


class _Steps:
    def __init__(
        self, supply: SupplyChannel, ceiling: Limits, cancelled: Callable[[], bool]
    ) -> None:
        self._supply, self._ceiling, self._cancelled = supply, ceiling, cancelled
        self._clock = supply.connection.clock

    def find_top(self) -> float | None:
        """The highest voltage that the load allows within the current limit."""
        volts, amps = self._ceiling
        self._clock.sleep(_SETTLING_SECONDS)
        for _ in range(_SETTLING_POLLS):
            self._clock.sleep(_SETTLING_SECONDS)
            voltage, current = self._read()
            if abs(voltage - _START * volts) < 0.3 * _START * volts:
                top = min(volts, 0.9 * amps * voltage / current) if current > 0 else volts
                return top if top > max(_LEAST_VOLTS, 3 * voltage) else None
        return None

    def meter_period(self, top: float) -> float | None:
        """Under a steady ramp, every refresh shows as a change."""
        start = _START * self._ceiling.voltage
        step = (_MIDDLE * top - start) / _RAMP_STEPS
        changes: list[tuple[float, int]] = []
        last = self._read()[0]
        for turn in range(1, _RAMP_STEPS + 1):
            began = self._clock.now()
            self._set(start + turn * step)
            if (voltage := self._read()[0]) - last > step / 2:
                changes.append((self._clock.now(), turn))
                last = voltage
            if len(changes) == _ENOUGH_CHANGES:
                break
            self._clock.sleep(began + _RAMP_SECONDS - self._clock.now())
        if len(changes) < 3:
            return None
        (first, first_turn), (final, final_turn) = changes[0], changes[-1]
        period = (final - first) / (len(changes) - 1)
        # A meter about as quick as the link cannot be timed over it. The delay then includes it.
        return period if final_turn - first_turn > 2 * (len(changes) - 1) else 0.0

    def setpoint_delay(self, top: float, period: float) -> float | None:
        """Steps are spread over the meter's period, which then adds half of itself."""
        rise = (1 - _MIDDLE) * top / _TRIALS
        self._set(_MIDDLE * top)
        self._clock.sleep(2 * _SETTLING_SECONDS)
        waits = []
        for trial in range(_TRIALS + 1):
            level = _MIDDLE * top + trial * rise
            self._clock.sleep(period * (trial - 0.5) / _TRIALS)
            self._set(level)
            began = asked = self._clock.now()
            for _ in range(_POLLS):
                if self._read()[0] > level - rise / 2:
                    break
                asked = self._clock.now()
                self._clock.sleep(_POLL_SECONDS)
            else:
                return None
            # It changed between the last two readings, unless the very first showed it.
            waits.append((asked + self._clock.now()) / 2 - began if asked > began else 0.0)
        # Only from the second real step on is each timed from a refresh, so that serves twice.
        spread = [waits[2] + period / _TRIALS, *waits[2:]]
        return max(statistics.mean(spread) - period / 2, 0.0)

    def _set(self, volts: float) -> None:
        self._supply.apply(Setpoint(volts, self._ceiling.current), self._ceiling)

    def _read(self) -> tuple[float, float]:
        if self._cancelled():
            raise _Stopped
        return self._supply.measure()
