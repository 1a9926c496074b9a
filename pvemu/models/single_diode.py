"""The single-diode model.

    I = Iph - I0 (exp((V + I Rs) / a) - 1) - (V + I Rs) / Rp,    a = n Ns k T / q

It is solved with Lambert's W as in Xu et al. (2014), eq. 2-7. W's argument overflows a double
for ordinary modules, so the code uses Wright's omega instead: omega(x) = W(exp(x)).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import wrightomega

from pvemu.models.conditions import STC, Conditions
from pvemu.models.curve import Curve, DarkCurve, Values

# k / q in V/K, exact in the SI.
VOLTS_PER_KELVIN = 1.380649e-23 / 1.602176634e-19
_NEWTON_STEPS = 30


@dataclass(kw_only=True, eq=False, repr=False)
class SingleDiodeCurve(Curve):
    """The circuit at fixed conditions. Rs may be zero, and so may the shunt's conductance.

    `log_saturation` is ln(I0 / 1 A), because I0 itself underflows in deep cold.
    """

    photocurrent: float
    log_saturation: float
    resistance_series: float
    conductance_shunt: float
    diode_voltage: float

    def __post_init__(self) -> None:
        self._rs, self._gp = self.resistance_series, self.conductance_shunt
        self._log_i0, self._a = self.log_saturation, self.diode_voltage
        self._total = self.photocurrent + math.exp(self._log_i0)
        self._divider = 1 + self._rs * self._gp
        if self._rs > 0:
            self._omega_slope = 1 / (self._a * self._divider)
            self._omega_start = (
                math.log(self._rs)
                + math.log(self._omega_slope)
                + self._log_i0
                + self._rs * self._total * self._omega_slope
            )
        self.isc = float(self._current(0.0))
        self.voc = float(self._voltage(0.0))

    def _current(self, voltage: Values) -> Values:
        linear = (self._total - voltage * self._gp) / self._divider
        if self._rs == 0:
            return linear - np.exp(voltage / self._a + self._log_i0)
        omega = wrightomega(voltage * self._omega_slope + self._omega_start)
        return linear - omega * (self._a / self._rs)

    unclipped_current = _current  # in every quadrant, for fitting

    def _voltage(self, current: Values) -> Values:
        # Rounding can put Isc a hair above Iph + I0.
        spare = np.maximum(self._total - current, 1e-300)
        if self._gp == 0:
            return self._a * (np.log(spare) - self._log_i0) - current * self._rs
        # Xu's eq. 5 subtracts two huge numbers when Rp is large. With omega = x - ln(omega)
        # they cancel on paper instead.
        offset = self._log_i0 - math.log(self._a * self._gp)
        argument = offset + spare / (self._a * self._gp)
        # Far below zero, ln(omega(x)) is x to double precision, while omega underflows.
        floor = np.maximum(argument, -500.0)
        log_omega = np.log(wrightomega(floor)) + (argument - floor)
        return self._a * (log_omega - offset) - current * self._rs

    def _find_vmp(self) -> float:
        # In the junction's voltage everything is explicit, and dP/dV = 0 is I = V g / (1 + g Rs).
        a, rs, gp = self._a, self._rs, self._gp

        def state(junction: float) -> tuple[float, float]:
            diode = math.exp(junction / a + self._log_i0)
            return self._total - diode - junction * gp, diode / a + gp

        junction = self.voc - a * math.log1p(self.voc / a)
        for _ in range(_NEWTON_STEPS):
            current, conductance = state(junction)
            lever = junction - 2 * rs * current
            slope = 2 * conductance * (1 + rs * conductance) + lever * (conductance - gp) / a
            if slope <= 0:
                break
            step = (current - lever * conductance) / slope
            if abs(step) < 1e-13 * self.voc and current > 0:
                return junction - current * rs
            junction = min(junction + step, self.voc)
        return super()._find_vmp()


@dataclass(frozen=True, kw_only=True)
class SingleDiodePanel:
    """Five parameters at the rated conditions, moved by the laws of Yılmaz et al., eq. 11-12:

    Iph = Iph_ref (1 + alpha (T - T_ref)) G / G_ref
    I0  = I0_ref (T / T_ref)³ exp(Eg q / (n k) (1 / T_ref - 1 / T))
    """

    photocurrent: float  # A
    saturation_current: float  # A
    resistance_series: float  # ohms
    resistance_shunt: float  # ohms; may be infinite
    ideality: float  # per cell
    cells: int
    alpha_isc: float  # 1/K
    bandgap: float  # eV
    rated: Conditions = STC

    def curve(self, conditions: Conditions) -> Curve:
        suns, warming = conditions.against(self.rated)
        photocurrent = self.photocurrent * (1 + self.alpha_isc * warming) * suns
        rise = saturation_rise(self.rated, conditions, self.bandgap / self.ideality)
        log_saturation = math.log(self.saturation_current) + rise
        # A diode that leaks a million times the photocurrent leaves microvolts at most.
        if conditions.dark or photocurrent <= 0 or log_saturation > math.log(1e6 * photocurrent):
            return DarkCurve()
        return SingleDiodeCurve(
            photocurrent=photocurrent,
            log_saturation=log_saturation,
            resistance_series=self.resistance_series,
            conductance_shunt=1 / self.resistance_shunt,
            diode_voltage=self.ideality * self.cells * VOLTS_PER_KELVIN * conditions.kelvin,
        )


def saturation_rise(rated: Conditions, now: Conditions, gap_over_ideality: float) -> float:
    """ln(I0 / I0_ref), by the second of those laws."""
    cooling = 1 / rated.kelvin - 1 / now.kelvin
    return 3 * math.log(now.kelvin / rated.kelvin) + gap_over_ideality / VOLTS_PER_KELVIN * cooling
