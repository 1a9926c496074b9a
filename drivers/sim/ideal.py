"""The panel itself, wired straight to a load: no supply, no meter and no loop.

    C dV/dt = I_panel(V) - I_load(V)

Within each straight piece of the load, V approaches the point at which the two currents are
equal. That point is exact, and the approach to it is taken to be exponential. Above Voc the
panel neither gives nor takes, and the load's capacitor runs down as a supply's does.
"""

import math

from scipy.optimize import brentq

from pvemu.devices.load_model import Piece, SimulatedLoad
from pvemu.models.curve import Curve

# Stands in for the wiring, where a load has no capacitor of its own.
_STRAY_FARADS = 1e-9
_NUDGE = 1e-9
_MOST_PIECES = 2000
_FALL_SECONDS = 0.5
_MOST_SECANTS = 5


class IdealCircuit:
    def __init__(self, load: SimulatedLoad, usual_farads: float = 0, own_farads: float = 0) -> None:
        """A tracker's converter takes its size from the usual capacitor of a supply for this panel.

        In an array simulator it has its size already, and that supply's own capacitor is across it.
        """
        if usual_farads:
            load.attach(usual_farads)
        self.load, self.current = load, 0.0
        self._farads = load.capacitance + own_farads + _STRAY_FARADS
        self.start_from(load.resting_voltage)

    def start_from(self, voltage: float) -> None:
        self.voltage = voltage
        self._rests_on: Curve | None = None
        self._curve: Curve | None = None  # that `current` is on
        self._slope = 0.0  # of the curve, where it was last looked at

    def advance(self, seconds: float, curve: Curve) -> tuple[float, float]:
        """Returns the mean volts and watts."""
        load, left = self.load, seconds
        volts = watts = 0.0
        while left > _NUDGE:
            step = load.next_step(left)
            if load.advance(step, self.voltage, self.current) or self._rests_on is not curve:
                before = self.voltage
                if curve is not self._curve or not self._settle_nearby(step, curve):
                    self._settle(step, curve)
                    self.current, self._curve = curve.current(self.voltage), curve
                self._rests_on = curve if abs(self.voltage - before) <= _NUDGE * curve.voc else None
            left, volts = left - step, volts + self.voltage * step
            watts += self.voltage * self.current * step
        return volts / seconds, watts / seconds

    def _settle_nearby(self, seconds: float, curve: Curve) -> bool:
        """A charger's usual step ends on the piece where it began, two secants away."""
        start = voltage = self.voltage
        offset, siemens, low, high = self.load.piece(start)
        if siemens <= 0 or not 0 < start < curve.voc:
            return False
        current, slope, near = self.current, self._slope, _NUDGE * curve.voc
        surplus = current - offset - siemens * start
        for _ in range(_MOST_SECANTS):
            move = (current - offset - siemens * voltage) / (siemens - slope)
            if -near < move < near:
                break
            before, current = current, curve.current(voltage + move)
            voltage, slope = voltage + move, (current - before) / move
            if slope > 0:  # by rounding
                slope = 0.0
        else:
            return False
        balance = voltage + move
        if not (low < balance < high and 0 < balance < curve.voc):
            return False
        if balance != start:
            rate = surplus / (self._farads * (balance - start))
            move += (start - balance) * math.exp(-seconds * abs(rate))
        self.voltage, self._slope = voltage + move, slope
        straight = abs(move) < 100 * near
        self.current = current + slope * move if straight else curve.current(self.voltage)
        return True

    def _settle(self, seconds: float, curve: Curve) -> None:
        load, farads, voltage = self.load, self._farads, self.voltage
        floor = max(curve.voc, load.resting_voltage)

        def surplus_at(volts: float, piece: Piece) -> float:
            bleeding = farads / _FALL_SECONDS * (volts - floor) if volts > floor else 0.0
            return curve.current(volts) - piece.offset - piece.conductance * volts - bleeding

        piece, top = load.piece(voltage), max(floor, voltage)
        if piece.conductance > 0 and piece.low == -math.inf:  # it can drive the voltage up
            top = max(top, -piece.offset / piece.conductance)
        side = math.copysign(_NUDGE * top, surplus_at(voltage, piece))
        for _ in range(_MOST_PIECES):
            piece = load.piece(voltage + side)
            edge = min(piece.high, top) if side > 0 else max(piece.low, 0.0)
            surplus, at_edge = surplus_at(voltage, piece), surplus_at(edge, piece)
            if surplus * side <= 0 or edge == voltage:
                break
            if at_edge * side <= 0:
                if at_edge:
                    edge = brentq(surplus_at, voltage, edge, (piece,), xtol=_NUDGE * top)
                if edge != voltage:
                    voltage = edge + (voltage - edge) * math.exp(
                        -seconds * surplus / (farads * (edge - voltage))
                    )
                break
            crossing = farads * (edge - voltage) / (0.5 * (surplus + at_edge))
            if crossing >= seconds:
                voltage += (edge - voltage) * seconds / crossing
                break
            voltage, seconds = edge, seconds - crossing
        self.voltage = voltage
