"""A grid inverter: a constant-power load with a capacitor, a soft start and the grid's ripple."""

import math

from pvemu.devices.load_model import OPEN, Piece, SimulatedLoad, power_piece

_RIPPLE_SECONDS = 0.01
_STEPS_IN_A_RIPPLE = 8
_WATTS_A_SECOND = 5.0
_FARADS = 2.2e-3
# Below this share of the highest voltage that it has seen, it stops, and starts from no power.
_LOCKOUT = 0.4
_TICK = 1e-9


class Inverter(SimulatedLoad):
    """Its power swings from nothing to twice the mean, in steps that keep time with the grid."""

    capacitance, ripples = _FARADS, True

    def __init__(self, watts: float) -> None:
        self._wanted = watts
        self._mean_watts = self._watts = self._highest = 0.0
        self._step, self._timer = 0, 0.0
        # Over the ripple so far, and over the last whole one.
        self._first_voltage = self._volt_seconds = self._charge = 0.0
        self._means = 0.0, 0.0

    def piece(self, voltage: float) -> Piece:
        if not self._watts:
            return OPEN
        lockout = _LOCKOUT * self._highest
        if voltage < lockout:
            return Piece(0.0, self._watts / lockout**2, high=lockout)
        return power_piece(self._watts, voltage, lockout)

    def next_step(self, seconds: float) -> float:
        whole = _RIPPLE_SECONDS / _STEPS_IN_A_RIPPLE
        return min(seconds, self._timer if self._timer > _TICK else whole)

    def advance(self, seconds: float, voltage: float, current: float) -> bool:
        due = self._timer <= _TICK
        if due:
            self._timer += _RIPPLE_SECONDS / _STEPS_IN_A_RIPPLE
            self._step = (self._step + 1) % _STEPS_IN_A_RIPPLE
            if not self._step:
                self._begin_ripple(voltage)
            phase = 2 * math.pi * (self._step + 0.5) / _STEPS_IN_A_RIPPLE
            self._watts = self._mean_watts * (1 - math.cos(phase))
        self._timer -= seconds
        self._volt_seconds += voltage * seconds
        self._charge += self.current(voltage) * seconds
        return due

    def metered(self, voltage: float, current: float) -> tuple[float, float]:
        return self._means

    def _begin_ripple(self, voltage: float) -> None:
        charge = self._charge + _FARADS * (voltage - self._first_voltage)
        self._means = self._volt_seconds / _RIPPLE_SECONDS, charge / _RIPPLE_SECONDS
        self._first_voltage, self._volt_seconds, self._charge = voltage, 0.0, 0.0
        self._highest = max(self._highest, voltage)
        more = min(self._mean_watts + _WATTS_A_SECOND * _RIPPLE_SECONDS, self._wanted)
        self._mean_watts = more if voltage > _LOCKOUT * self._highest else 0.0
