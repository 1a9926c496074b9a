"""A simulated supply as hardware: delayed settings, a meter and protection around the circuit."""

import math
import random
from collections import deque
from collections.abc import Callable
from typing import Literal

from pvemu.control.clock import Clock
from pvemu.devices.load_model import SimulatedLoad
from pvemu.drivers.sim.circuit import Circuit
from pvemu.drivers.sim.plant import Plant

Trip = Literal["OV", "OC"]

_RAMP_STEP = 0.005
# A meter saturates a little above the rating.
_OVERRANGE = 1.5


class Meter:
    """One quantity's readback: it samples now and then, imperfectly, and holds the result."""

    def __init__(self, sample: Callable[[], float], period: float, first_refresh: float) -> None:
        self._sample = sample
        self._period = period
        self._held = sample()
        self.next_refresh = first_refresh if period else math.inf

    def refresh(self, now: float) -> None:
        if now >= self.next_refresh:
            self._held = self._sample()
            self.next_refresh += self._period * (1 + (now - self.next_refresh) // self._period)

    def read(self) -> float:
        return self._held if self._period else self._sample()


class SimulatedOutput:
    """Call `catch_up` before looking at anything. Not thread-safe."""

    def __init__(
        self, plant: Plant, load: SimulatedLoad, clock: Clock, stage: type[Circuit]
    ) -> None:
        self.plant = plant
        self.circuit = stage(plant, load)
        # As programmed. The circuit follows after the setpoint delay.
        self.voltage_setting = 0.0
        self.current_setting = 0.0
        self.output_on = False
        self.ovp_level = 1.1 * plant.max_voltage
        self.ovp_armed = True
        self.ocp_level = 1.1 * plant.max_current
        self.ocp_armed = False
        self.foldback = False  # trip on entering CC, which some makers call OCP
        self.power_setting = plant.max_power or math.inf
        self.voltage_floor = 0.0  # lower settings are not taken
        self.timer = plant.timer
        self.trips: set[Trip] = set()
        self._in_force = (0.0, 0.0)
        self._clock = clock
        self._time = clock.now()
        self._on_their_way: deque[tuple[float, float, float, bool]] = deque()
        self._random = random.Random(plant.seed)
        self.metered = [0.0, 0.0]  # the true volts and amps behind the latest readings
        period = plant.meter_period
        self._exact = not (period or plant.voltage_noise or plant.current_noise or plant.rise_rate)
        first = self._time + period
        self.voltmeter = Meter(self._sample_voltage, period, first)
        self.ammeter = Meter(self._sample_current, period, first + period * plant.meter_stagger)

    def program(
        self, voltage: float | None = None, current: float | None = None, output: bool | None = None
    ) -> None:
        if voltage is not None:
            self.voltage_setting = _quantise(voltage, self.plant.voltage_resolution)
        if current is not None:
            self.current_setting = _quantise(current, self.plant.current_resolution)
        if output is not None:
            self.output_on = output
        due = self._time + self.plant.setpoint_delay
        self._on_their_way.append((due, self.voltage_setting, self.current_setting, self.output_on))

    def switch(self, on: bool, *, latches: bool = False) -> None:
        """If trips latch, they keep the output off; else "on" clears them."""
        if on and not latches:
            self.trips.clear()
        self.program(output=on and not self.trips)

    def select_range(self, volts: float, amps: float) -> None:
        """Settings beyond the new range come down to it."""
        self.plant = self.plant.changed({"max_voltage": volts, "max_current": amps})
        self.program(min(self.voltage_setting, volts), min(self.current_setting, amps))

    def mode(self, cv: str, cc: str, off: str) -> str:
        return cc if self.circuit.limiting_current else cv if self.circuit.output_on else off

    def trip_bits(self, over_voltage: int, over_current: int) -> int:
        return over_voltage * ("OV" in self.trips) + over_current * ("OC" in self.trips)

    def read_watts(self) -> float:
        return self.voltmeter.read() * self.ammeter.read()

    def trip(self, cause: Trip) -> None:
        self.trips.add(cause)
        self.output_on = self.circuit.output_on = False
        self._on_their_way.clear()
        self.program()

    def catch_up(self) -> None:
        now, circuit, waiting = self._clock.now(), self.circuit, self._on_their_way
        # After a long silence, only the meters' last refreshes can still be seen.
        recent = now - 2 * self.plant.meter_period
        while True:
            while waiting and waiting[0][0] <= self._time:
                _, volts, amps, circuit.output_on = waiting.popleft()
                self._in_force = volts, amps
                self._regulate(0.0)
            if self._time >= now:
                return
            refresh = max(min(self.voltmeter.next_refresh, self.ammeter.next_refresh), recent)
            until = min(now, refresh, waiting[0][0] if waiting else now)
            if circuit.output_on and circuit.voltage_setting < self._in_force[0]:
                until = min(until, self._time + _RAMP_STEP)
            self._regulate(until - self._time)
            circuit.peak_voltage = circuit.voltage
            circuit.advance(until - self._time)
            self._time = until
            self._protect()
            if until >= refresh:
                self.voltmeter.refresh(until)
                self.ammeter.refresh(until)

    def resting_until(self, time: float) -> tuple[float, float] | None:
        """The true volts and amps, if it is certain that the meters will show just those."""
        if self._exact and not self._on_their_way:
            return self.circuit.resting_for(time - self._time)
        return None

    def sit_still(self) -> None:
        """`catch_up`, for time that `resting_until` has vouched for."""
        now, circuit = self._clock.now(), self.circuit
        circuit.load.advance(now - self._time, circuit.voltage, 0.0)
        self._time = now

    def _regulate(self, seconds: float) -> None:
        """Hand the settings to the circuit, within the rise rate and the power limit."""
        circuit, (volts, amps) = self.circuit, self._in_force
        if self.timer:
            volts, amps = self.timer, self.plant.max_current / 4
        if rate := self.plant.rise_rate:
            volts = min(volts, circuit.voltage_setting + rate * seconds) * circuit.output_on
        circuit.voltage_setting = volts
        circuit.current_setting = min(amps, self.power_setting / max(circuit.voltage, 1e-3))

    def _protect(self) -> None:
        circuit = self.circuit
        if not circuit.output_on:
            return
        if self.ovp_armed and circuit.peak_voltage > self.ovp_level:
            self.trip("OV")
            # The trip came as the voltage crossed the level, not at the end of the step.
            circuit.voltage = min(
                circuit.voltage, max(self.ovp_level, circuit.load.resting_voltage)
            )
        elif (self.foldback and circuit.limiting_current) or (
            self.ocp_armed and circuit.regulator_current > self.ocp_level
        ):
            self.trip("OC")

    def _sample_voltage(self) -> float:
        plant, circuit = self.plant, self.circuit
        true = self.metered[0] = circuit.load.metered(circuit.voltage, 0.0)[0]
        return self._misread(
            true + plant.voltage_offset,
            plant.voltage_noise,
            plant.voltage_meter_resolution or plant.voltage_resolution,
        )

    def _sample_current(self) -> float:
        plant, circuit = self.plant, self.circuit
        true = circuit.regulator_current if plant.meter_before_capacitor else circuit.load_current
        true = self.metered[1] = circuit.load.metered(circuit.voltage, true)[1]
        span = _OVERRANGE * plant.max_current
        return self._misread(
            min(max(true, -span), span) + plant.current_offset,
            plant.current_noise,
            plant.current_meter_resolution or plant.current_resolution,
        )

    def _misread(self, value: float, noise: float, resolution: float) -> float:
        return _quantise(value + self._random.gauss(0, noise) if noise else value, resolution)


def _quantise(value: float, step: float) -> float:
    return round(value / step) * step if step else value
