"""The regression model of Tymchuk and Shendryk, eq. 5, 7 and 8.

    I = Isc (1 - V / Voc exp(k (V - Voc))),    k = ln((1 - Imp / Isc) Voc / Vmp) / (Vmp - Voc)

Each of Isc, Voc, Imp and Vmp is a + b G + c T + d G T, with G in W/m² and T in °C.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import wrightomega

from pvemu.models.conditions import Conditions, voltage_share
from pvemu.models.curve import Curve, DarkCurve, Values


class RegressionCurve(Curve):
    def __init__(self, *, voc: float, isc: float, vmp: float, imp: float) -> None:
        self.voc, self.isc = voc, isc
        # Far outside its range, a regression may put the optimum off the curve's corner.
        volts, amps = min(max(vmp / voc, 0.05), 0.98), min(imp / isc, 0.9999)
        self._sharpness = max(math.log((1 - amps) / volts) / (volts - 1), 1e-6)  # k Voc

    def _current(self, voltage: Values) -> Values:
        share = voltage / self.voc
        return self.isc * (1 - share * np.exp(self._sharpness * (share - 1)))

    def _voltage(self, current: Values) -> Values:
        lost = np.maximum(1 - current / self.isc, 1e-300)
        argument = np.log(lost * self._sharpness) + self._sharpness
        return self.voc * wrightomega(argument) / self._sharpness


def bilinear(coefficients: Sequence[float], light: float, heat: float) -> float:
    a, b, c, d = coefficients
    return a + b * light + c * heat + d * light * heat


@dataclass(frozen=True, kw_only=True)
class RegressionPanel:
    isc: Sequence[float]
    voc: Sequence[float]
    imp: Sequence[float]
    vmp: Sequence[float]
    least_irradiance: float
    voltage_factor: float = 1.0  # eq. 8: the panel's length over the group's
    current_factor: float = 1.0  # and its width over the group's

    def curve(self, conditions: Conditions) -> Curve:
        if conditions.dark:
            return DarkCurve()
        # The regression gives power in the dark, so below its range it fades as a panel would.
        light = max(conditions.irradiance, self.least_irradiance)
        amps = self.current_factor * conditions.irradiance / light
        volts = self.voltage_factor * voltage_share(conditions.irradiance, light)
        isc, voc, imp, vmp = (
            factor * bilinear(coefficients, light, conditions.temperature)
            for coefficients, factor in (
                (self.isc, amps),
                (self.voc, volts),
                (self.imp, amps),
                (self.vmp, volts),
            )
        )
        if isc <= 0 or voc <= 0:
            return DarkCurve()
        return RegressionCurve(voc=voc, isc=isc, vmp=vmp, imp=imp)
