"""The simulated supply's output stage: a regulator, a capacitor and a load.

    C dV/dt = I_regulator - I_load(V)

Below the voltage setting the regulator gives its current limit. At the setting it gives what
the load takes. Above it, it gives nothing and a bleeder lets the capacitor down. Loads are
straight in pieces, so each stretch between two events is solved exactly. A programmed output
resistance slopes the step from the current limit down to nothing.
"""

import math

from pvemu.control.series import SeriesParts
from pvemu.devices.covered_panel import BesidePanel
from pvemu.devices.load_model import Piece, SimulatedLoad
from pvemu.drivers.sim.plant import Plant
from pvemu.drivers.sim.series import BehindSeriesParts

# Of a longer silence, only so many seconds are played.
LONGEST_CATCH_UP = 20.0
_NUDGE = 1e-9
_BALANCED = 1e-9


class Circuit:
    def __init__(self, plant: Plant, load: SimulatedLoad) -> None:
        self._own_capacitance = plant.capacitance
        self._bleeder = plant.capacitance / plant.fall_time
        self._series = SeriesParts(plant.series_resistance, plant.series_diode)
        self.panel: SimulatedLoad | None = None  # a covered one, across the terminals
        self.wire(load)
        self.voltage = self.load.resting_voltage
        self.voltage_setting = 0.0
        self.current_setting = 0.0
        self.output_on = False
        self.resistance = 0.0
        # The highest voltage since this was last reset.
        self.peak_voltage = self.voltage

    def wire(self, load: SimulatedLoad) -> None:
        self._device = load
        load = BehindSeriesParts(load, self._series) if any(self._series) else load
        load.attach(self._own_capacitance)
        if self.panel:
            load = BesidePanel(load, self.panel, self._device.capacitance)
        self.load = load
        self.capacitance = self._own_capacitance + load.capacitance
        # The settings at which the circuit has come to rest, if it has.
        self._at_rest: tuple[float, float, bool] | None = None
        self._resting_current = 0.0

    def cover(self, panel: SimulatedLoad | None) -> None:
        """Wire a covered panel across the terminals, or take it off."""
        self.panel = panel
        self.wire(self._device)
        self.voltage = max(self.voltage, self.load.resting_voltage)

    def at_the_device(self) -> tuple[float, float]:
        taken = self.panel.current(self.voltage) if self.panel else 0.0
        return self.load.device_voltage(self.voltage), self.load_current - taken

    def set_resistance(self, ohms: float) -> None:
        self.resistance, self._at_rest = ohms, None

    @property
    def load_current(self) -> float:
        """Through the terminals, so it includes what charges a capacitor in the load."""
        drawn = self.load.current(self.voltage)
        if not self.load.capacitance:
            return drawn
        return drawn + (self.regulator_current - drawn) * self.load.capacitance / self.capacitance

    @property
    def regulator_current(self) -> float:
        if not self.output_on or self.voltage > self.voltage_setting:
            return 0.0
        if self.resistance:
            sloped = (self.voltage_setting - self.voltage) / self.resistance
            return min(sloped, self.current_setting)
        if self.voltage < self.voltage_setting:
            return self.current_setting
        return min(max(self.load.current(self.voltage), 0.0), self.current_setting)

    @property
    def limiting_current(self) -> bool:
        knee = self.voltage_setting - self.resistance * self.current_setting
        return self.output_on and self.voltage < knee

    def resting_for(self, seconds: float) -> tuple[float, float] | None:
        """The volts and amps, if nothing is going to move them for so long."""
        settings = self.voltage_setting, self.current_setting, self.output_on
        if self._at_rest == settings and self.load.keeps_still(seconds):
            return self.voltage, self._resting_current
        return None

    def advance(self, seconds: float) -> None:
        settings = self.voltage_setting, self.current_setting, self.output_on
        seconds = min(seconds, LONGEST_CATCH_UP)
        while seconds > _NUDGE:
            step = self.load.next_step(seconds)
            seconds -= step
            # The load decides first, so that its capacitor's sub-millisecond inrush is over
            # before a meter looks. A real meter would average it away.
            if self.load.advance(step, self.voltage, self._resting_current):
                self._at_rest = None
            if self._at_rest != settings:
                left, before = step, self.voltage
                while left > 0:
                    left -= self._advance_to_event(left)
                    self.peak_voltage = max(self.peak_voltage, self.voltage)
                surplus = self.regulator_current - self.load.current(self.voltage)
                still = self.voltage == before or (
                    self.limiting_current and abs(surplus) < _BALANCED * self.current_setting
                )
                self._at_rest = settings if still else None
                self._resting_current = self.load_current

    def _advance_to_event(self, seconds: float) -> float:
        """Move until the equation changes, or time is up. Returns the time taken."""
        setting = self.voltage_setting
        if self.output_on and abs(self.voltage - setting) <= 2 * _NUDGE * max(setting, 1.0):
            self.voltage = setting
        voltage = self.voltage
        regulating = self.output_on and voltage == setting and not self.resistance
        if regulating and 0 <= self.load.current(voltage) <= self.current_setting:
            return seconds
        # On an edge between two pieces, take the one that the voltage is heading into.
        for side in (_NUDGE, -_NUDGE):
            drain = self._drain(voltage + side * max(voltage, 1.0))
            net = -(drain.offset + drain.conductance * voltage)
            if net * side > 0:
                return self._glide(net, drain, drain.high if net > 0 else drain.low, seconds)
        return seconds

    def _drain(self, voltage: float) -> Piece:
        """The net current out of the capacitor near a voltage."""
        offset, conductance, low, high = self.load.piece(voltage)
        setting = self.voltage_setting if self.output_on else -math.inf
        knee = setting - self.resistance * self.current_setting
        if voltage < knee:
            return Piece(offset - self.current_setting, conductance, low, min(high, knee))
        if voltage < setting:
            slope = 1 / self.resistance
            offset, conductance = offset - setting * slope, conductance + slope
            return Piece(offset, conductance, max(low, knee), min(high, setting))
        # The bleeder empties the capacitor; it is not there to flatten a battery.
        bleeding = self._bleeder * self.load.resting_voltage
        return Piece(offset - bleeding, conductance + self._bleeder, max(low, setting, 0.0), high)

    def _glide(self, net: float, drain: Piece, edge: float, seconds: float) -> float:
        gap, rate = edge - self.voltage, drain.conductance / self.capacitance
        speed = net / self.capacitance
        if rate == 0:
            arrival = gap / speed
        else:
            share = gap * rate / speed
            arrival = -math.log1p(-share) / rate if share < 1 else math.inf
        if arrival <= seconds:
            self.voltage = edge
            # At rest on the lowest edge, there is nowhere left to go.
            return arrival if gap else seconds
        self.voltage += speed * (seconds if rate == 0 else -math.expm1(-rate * seconds) / rate)
        return seconds
