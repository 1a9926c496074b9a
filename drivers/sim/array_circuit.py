"""An output stage that can follow a table. Its own loop is taken to be instant."""

import math
from typing import ClassVar

import numpy as np

from pvemu.devices.load_model import SimulatedLoad
from pvemu.drivers.sim.circuit import LONGEST_CATCH_UP, Circuit
from pvemu.drivers.sim.ideal import IdealCircuit
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.plant import Plant
from pvemu.models.curve import Curve, DarkCurve
from pvemu.models.table import Table

_DARK = DarkCurve()


class ArrayCircuit(Circuit):
    """Out of its array mode it is a plain supply. In it, it gives nothing until it has a table."""

    # Across the terminals in the mode, where that is not the plant's.
    array_capacitance: ClassVar[float | None] = None

    def __init__(self, plant: Plant, load: SimulatedLoad) -> None:
        self._farads = self.array_capacitance or plant.capacitance
        self._fall_time = plant.fall_time
        super().__init__(plant, load)
        self.in_array_mode = False
        self.table: Table | None = None
        self._coming: Table | None = None
        self._wait = 0.0

    @property
    def busy(self) -> bool:
        return self._coming is not None

    def take(self, table: Table, after: float) -> None:
        self._coming, self._wait = table, after

    def wire(self, load: SimulatedLoad) -> None:
        super().wire(load)
        self._solver = IdealCircuit(self.load, own_farads=self._farads)

    @property
    def curve(self) -> Curve:
        return self.table or _DARK

    @property
    def load_current(self) -> float:
        # By the time that a meter looks, the supply's capacitor carries next to nothing.
        if self._following and self.voltage < self.curve.voc:
            return self.regulator_current
        return self.load.current(self.voltage) if self._following else super().load_current

    @property
    def regulator_current(self) -> float:
        return self.curve.current(self.voltage) if self._following else super().regulator_current

    @property
    def limiting_current(self) -> bool:
        return self._following or super().limiting_current

    def resting_for(self, seconds: float) -> tuple[float, float] | None:
        return None if self.in_array_mode else super().resting_for(seconds)

    def advance(self, seconds: float) -> None:
        if self._coming and self._wait <= seconds:
            self._play(self._wait)
            self.table, self._coming, seconds = self._coming, None, seconds - self._wait
        self._wait -= seconds
        self._play(seconds)

    @property
    def _following(self) -> bool:
        return self.in_array_mode and self.output_on

    def _play(self, seconds: float) -> None:
        if not self._following:
            super().advance(seconds)
            return
        solver, curve, self._at_rest = self._solver, self.curve, None
        if seconds <= 0:
            return
        if solver.voltage != self.voltage:
            solver.start_from(self.voltage)
        solver.advance(min(seconds, LONGEST_CATCH_UP), curve)
        self.voltage = solver.voltage
        if self.voltage > (floor := max(curve.voc, self.load.resting_voltage)):
            self.voltage = max(floor, self.voltage * math.exp(-seconds / self._fall_time))
        self.peak_voltage = max(self.peak_voltage, self.voltage)


class QuickArrayCircuit(ArrayCircuit):
    """A linear stage, which drops its output capacitor in the mode."""

    array_capacitance = 1e-7  # assumed


class FencedArrayCircuit(ArrayCircuit):
    """The voltage and current settings still apply, and the table's current can be scaled."""

    share = 1.0
    _known: tuple[object, Curve] = (None, _DARK)

    @property
    def curve(self) -> Curve:
        key = table, share, volts, amps = (
            self.table,
            self.share,
            self.voltage_setting,
            self.current_setting,
        )
        if key != self._known[0]:
            curve: Curve = _DARK
            if table and share * volts * amps > 0:
                dimmed = table.dimmed(share, volts)
                curve = Table(dimmed.voltages, np.minimum(dimmed.currents, amps))
            self._known = key, curve
        return self._known[1]


def array_stage(output: SimulatedOutput) -> ArrayCircuit:
    assert isinstance(output.circuit, ArrayCircuit)
    return output.circuit
