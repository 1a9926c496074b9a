"""Finds the regression model's coefficients by the procedure of Tymchuk and Shendryk, part III."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pvemu.errors import InputError
from pvemu.fitting.sweep import Sweep
from pvemu.models.conditions import Conditions
from pvemu.models.curve import Array
from pvemu.models.regression import RegressionPanel, bilinear

KEYS = ("isc", "voc", "imp", "vmp")
# Points this close to the largest measured power describe the optimum.
_NEAR_OPTIMUM = 0.93


class Observation(NamedTuple):
    irradiance: float
    temperature: float
    isc: float
    voc: float
    imp: float
    vmp: float
    sweep: Sweep | None = None


def observe(sweep: Sweep, irradiance: float, temperature: float) -> Observation:
    """Stage one: the optimum is seldom a measured point, so a parabola finds it among them."""
    volts, power = sweep.voltages, sweep.voltages * sweep.currents
    near = power > _NEAR_OPTIMUM * sweep.pmp
    best = int(np.argmax(volts == sweep.vmp))
    near[max(best - 1, 0) : best + 2] = True
    vmp, pmp, places = sweep.vmp, sweep.pmp, len(np.unique(volts[near]))
    if places >= 3:
        # A cubic, given enough points, since the peak falls more steeply on its right.
        peak = np.polynomial.Polynomial.fit(volts[near], power[near], 3 if places > 4 else 2)
        grid = np.linspace(volts[near].min(), volts[near].max(), 501)
        vmp, pmp = float(grid[peak(grid).argmax()]), float(peak(grid).max())
    return Observation(irradiance, temperature, sweep.isc, sweep.voc, pmp / vmp, vmp, sweep)


def regress(groups: Mapping[str, Sequence[Observation]]) -> dict[str, list[float]]:
    """Stage three: the mean of the groups' coefficients, for each of KEYS."""
    rows = np.mean([_regress_group(*each) for each in groups.items()], axis=0)
    return dict(zip(KEYS, rows.tolist(), strict=True))


def _regress_group(name: str, group: Sequence[Observation]) -> Array:
    """Stage two: one group's coefficients, a row for each of KEYS."""
    table = np.array([observation[:6] for observation in group])
    light, heat = table[:, 0], table[:, 1]
    terms = np.column_stack([np.ones_like(light), light, heat, light * heat])
    units = np.array([1, 1e3, 1e2, 1e5])
    if len(group) < 4 or np.linalg.matrix_rank(terms / units, tol=1e-4) < 4:
        raise InputError(
            f"{name}: {len(group)} measurements cannot separate light from heat; "
            "give at least two irradiances at each of two temperatures"
        )
    coefficients: Array = np.linalg.lstsq(terms / units, table[:, 2:], rcond=None)[0].T / units
    return coefficients


def validate(
    panel: RegressionPanel, observations: Sequence[Observation]
) -> tuple[float, dict[str, Any]]:
    """Stage four: the rms error in amps over every measured point, and the key points' errors."""
    measured = np.array([observation[2:6] for observation in observations])
    modelled = np.array(
        [[bilinear(getattr(panel, key), *each[:2]) for key in KEYS] for each in observations]
    )
    curves = [panel.curve(Conditions(*each[:2])) for each in observations]
    power_errors = np.abs([curve.pmp for curve in curves] / (measured[:, 2] * measured[:, 3]) - 1)
    residuals = []
    for curve, each in zip(curves, observations, strict=True):
        points = np.array([0, each.vmp, each.voc]), np.array([each.isc, each.imp, 0])
        volts, amps = (each.sweep.voltages, each.sweep.currents) if each.sweep else points
        residuals.append((curve.current(volts) - amps)[(volts >= 0) & (amps >= 0)])
    deviations = np.sqrt(np.mean((modelled - measured) ** 2, axis=0))
    errors = np.mean(np.abs(modelled / measured - 1), axis=0)
    mean_error = float(power_errors.mean())
    return float(np.sqrt(np.mean(np.concatenate(residuals) ** 2))), {
        "deviations": dict(zip(KEYS, deviations.tolist(), strict=True)),  # Table I's sigma
        "mean_errors": dict(zip(KEYS, errors.tolist(), strict=True), pmp=mean_error),  # shares
        "mean_error": mean_error,
        "worst_error": float(power_errors.max()),
    }
