"""The boost converter of Cai, Li and Li, averaged over its switching, with a tracker in charge."""

import math

from pvemu.control.trackers import Firmware, Tracker
from pvemu.drivers.sim.load_model import OPEN, Piece, SimulatedLoad

_CAPACITOR_SHARE = 0.5  # of the supply's own
_CURRENT_LOOP_SECONDS = 1e-4
_CLOSE_ENOUGH = 1e-6


class BoostConverter(SimulatedLoad):
    """Averaged, it is a diode into (1 - D) Vbus behind a resistance, with a capacitor across it.

    The inductor's own transient is over long before a command is, and is left out. A voltage loop
    trims the duty D until the input stands at the tracker's reference.
    """

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._firmware = Firmware(tracker)
        self._ohms = 1.0
        self._drop = 0.0
        self._pieces = (OPEN, OPEN)

    def twin(self) -> "BoostConverter":
        """The user's own tracker, and no copy. Only the output that is on will ever call it."""
        return BoostConverter(self._tracker)

    def attach(self, supply_capacitance: float) -> None:
        self.capacitance = _CAPACITOR_SHARE * supply_capacitance
        self._ohms = _CURRENT_LOOP_SECONDS / (supply_capacitance + self.capacitance)

    def piece(self, voltage: float) -> Piece:
        idle, drawing = self._pieces
        return idle if voltage < idle.high else drawing

    def keeps_still(self, seconds: float, voltage: float) -> bool:
        firmware = self._firmware
        return seconds < firmware.seconds_to_step and not _strays(voltage, firmware.reference)

    def advance(self, seconds: float, voltage: float, current: float) -> bool:
        firmware, before = self._firmware, self._pieces
        reference, drop = firmware.reference, self._drop
        if _strays(voltage, reference):
            self._drop = min(max(drop + voltage - reference, 0.0), 0.5 * reference)
        if voltage == 0 and reference == math.inf:
            firmware.restart()
        if firmware.due(seconds):
            firmware.step(voltage, current)
        if (firmware.reference, self._drop) != (reference, drop):
            knee = firmware.reference - min(self._drop, 0.5 * firmware.reference)
            drawing = Piece(-knee / self._ohms, 1 / self._ohms, low=knee)
            self._pieces = (Piece(0.0, 0.0, high=knee), drawing)
        return self._pieces is not before


def _strays(voltage: float, reference: float) -> bool:
    return abs(voltage - reference) > _CLOSE_ENOUGH * reference
