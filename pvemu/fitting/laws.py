"""Makes a fitted circuit follow its datasheet into heat and weak light."""

import math
from collections.abc import Callable
from dataclasses import replace

from scipy.optimize import brentq

from pvemu.errors import InputError
from pvemu.fitting.technology import Technology
from pvemu.models.conditions import STC, Conditions
from pvemu.models.datasheet import DatasheetPanel
from pvemu.models.single_diode import SingleDiodePanel

_WEAK = Conditions(200, STC.temperature)
_COOLER, _WARMER = Conditions(1000, 24), Conditions(1000, 26)
# Beyond this, per kelvin, the knee would be absurd at the ends of the temperature range.
_MOST_DRIFT = 0.04
# Voc must still fall with the light.
_LEAST_EXPONENT = -0.9


def follow_datasheet(
    standard: SingleDiodePanel,
    technology: Technology,
    *,
    beta_voc: float | None,
    gamma_pmp: float | None,
    efficiency_200: float | None,
) -> DatasheetPanel:
    """The coefficients are in 1/K, and the efficiency is a share of that at 1000 W/m²."""
    curve = standard.curve(STC)
    if beta_voc is None:
        beta_voc = (standard.curve(_WARMER).voc - standard.curve(_COOLER).voc) / 2 / curve.voc
    panel = DatasheetPanel(
        standard=standard,
        voc=curve.voc,
        beta_voc=beta_voc,
        saturation_exponent=technology.voc_ideality / standard.ideality - 1,
        leak_exponent=technology.leak_exponent,
    )
    if gamma_pmp is not None:
        panel = _match_power_coefficient(panel, gamma_pmp * curve.pmp)
    wanted = (efficiency_200 or technology.efficiency_200) * curve.pmp * _WEAK.suns
    panel = _match_weak_light(panel, wanted, curve.isc / curve.voc)
    if efficiency_200 and not math.isclose(reached := panel.curve(_WEAK).pmp, wanted, rel_tol=1e-4):
        raise InputError(
            f"this panel can reach {100 * efficiency_200 * reached / wanted:.3g} % and no nearer; "
            "give the efficiency at 200 W/m² as a percentage of that at 1000 W/m², such as 96"
        )
    return panel


def _match_power_coefficient(panel: DatasheetPanel, watts_per_kelvin: float) -> DatasheetPanel:
    def slope(drift: float) -> float:
        trial = replace(panel, ideality_drift=drift)
        return (trial.curve(_WARMER).pmp - trial.curve(_COOLER).pmp) / 2

    # The slope is linear in the drift, so two trials settle it.
    still, step = slope(0.0), 1e-3
    drift = step * (watts_per_kelvin - still) / (slope(step) - still)
    return replace(panel, ideality_drift=min(max(drift, -_MOST_DRIFT), _MOST_DRIFT))


def _match_weak_light(panel: DatasheetPanel, watts: float, siemens: float) -> DatasheetPanel:
    """By the leak; and if even no leak leaves too little power, by a Voc that falls less."""
    weakness = _WEAK.suns**-panel.leak_exponent - 1
    least = -1 / panel.standard.resistance_shunt / weakness
    sealed = replace(panel, leak=least)
    if sealed.curve(_WEAK).pmp >= watts:
        return _solve(lambda leak: replace(panel, leak=leak), least, 2 * siemens / weakness, watts)
    return _solve(
        lambda exponent: replace(sealed, saturation_exponent=exponent),
        _LEAST_EXPONENT,
        panel.saturation_exponent,
        watts,
    )


def _solve(
    make: Callable[[float], DatasheetPanel], low: float, high: float, watts: float
) -> DatasheetPanel:
    """Power falls from `low` to `high`. A target beyond them gets the nearer end."""

    def surplus(value: float) -> float:
        return make(value).curve(_WEAK).pmp - watts

    try:
        return make(float(brentq(surplus, low, high, xtol=1e-7 * (high - low))))
    except ValueError:
        return make(low if surplus(low) < 0 else high)
