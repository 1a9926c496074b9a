"""Curves made of straight pieces: a measured sweep, or a sum of other curves."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvemu.models.conditions import Conditions, voltage_share
from pvemu.models.curve import Array, Curve, DarkCurve, Values
from pvemu.models.table import Table


class PointsCurve(Table):
    """A table that may have several peaks.

    A local maximum counts if it stands `prominence`, a share of Pmp, above the valley beside it.
    """

    def __init__(self, voltages: Array, currents: Array, prominence: float) -> None:
        super().__init__(voltages, currents)
        self._prominence = prominence

    @cached_property
    def _lists(self) -> tuple[list[float], list[float]]:
        return self.voltages.tolist(), self.currents.tolist()

    def _current(self, voltage: Values) -> Values:
        if isinstance(voltage, np.ndarray):
            return super()._current(voltage)
        volts, amps = self._lists
        after = min(bisect_right(volts, voltage), len(volts) - 1)
        width = volts[after] - volts[after - 1]
        share = (voltage - volts[after - 1]) / width if width else 1.0
        return amps[after - 1] + share * (amps[after] - amps[after - 1])

    def _voltage(self, current: Values) -> Values:
        return np.interp(-current, -self.currents, self.voltages)  # the top of a level stretch

    def _find_peaks(self) -> list[float]:
        places = np.append(np.column_stack([self.voltages[:-1], self._tops]).ravel(), self.voc)
        powers = places * self._current(places)
        least, peaks = self._prominence * powers.max(), []
        top, valley, rising = 0, 0.0, True
        for index, power in enumerate(powers.tolist()):
            if not rising:
                valley = min(valley, power)
                rising, top = power > valley + least, index
            elif power > powers[top]:
                top = index
            elif power < powers[top] - least:
                peaks.append(float(places[top]))
                rising, valley = False, power
        return peaks


@dataclass(frozen=True, kw_only=True)
class MeasuredPanel:
    """A sweep, stretched along its axes to other conditions than those it was taken in."""

    voltages: Array
    currents: Array
    taken_in: Conditions
    alpha_isc: float  # 1/K
    beta_voc: float

    def curve(self, conditions: Conditions) -> Curve:
        suns, warming = conditions.against(self.taken_in)
        amps = suns * (1 + self.alpha_isc * warming)
        volts = 1 + self.beta_voc * warming
        if conditions.dark or min(volts, amps) <= 0:
            return DarkCurve()
        volts *= voltage_share(conditions.irradiance, self.taken_in.irradiance)
        # A sweep's noise makes bumps of its own.
        return PointsCurve(self.voltages * volts, self.currents * amps, prominence=0.01)
