"""A measured I-V sweep: its key figures, its five parameters, and its shape made monotonic."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression, least_squares, nnls

from pvemu.models.curve import Array
from pvemu.models.single_diode import SingleDiodeCurve

_NEAR_SHORT = 0.1
_NEAR_OPEN = 0.2
_TAIL_POINTS = 4
# A straight line has 0.25, and the best cells 0.9.
_FILL_FACTORS = (0.255, 0.95)
_MOST_SCATTER = 0.15
_LEAST_POWER = 1e-18  # W: a femtoamp at a millivolt, which no meter resolves
# Of Voc and of Isc. Further out are breakdown and the meter's own limits, which no panel shows.
_MARGIN = 0.4


@dataclass(frozen=True)
class Sweep:
    """Volts and amps in rising voltage, with the generating quadrant positive."""

    voltages: Array
    currents: Array

    @classmethod
    def of(cls, voltages: Array, currents: Array) -> "Sweep":
        order = np.lexsort((-currents, voltages))
        return cls(voltages[order], currents[order])

    @cached_property
    def _best(self) -> int:
        return int(np.argmax(self.voltages * np.maximum(self.currents, 0)))

    @property
    def vmp(self) -> float:
        return float(self.voltages[self._best])

    @property
    def imp(self) -> float:
        return float(self.currents[self._best])

    @property
    def pmp(self) -> float:
        """The largest power that was measured."""
        return max(self.vmp, 0.0) * self.imp

    @property
    def reaches_voc(self) -> bool:
        return bool((self.currents[self._best :] <= 0).any())

    @property
    def reaches_isc(self) -> bool:
        return bool(self.voltages[0] <= _NEAR_SHORT * self.voc)

    @cached_property
    def voc(self) -> float:
        """Where the current first reaches zero beyond the maximum, or would on a straight line."""
        volts, amps = self.voltages[self._best :], self.currents[self._best :]
        if self.reaches_voc:
            end = int(np.argmax(amps <= 0))
            return float(np.interp(0, amps[[end, end - 1]], volts[[end, end - 1]]))
        # As few of the last points as give a steady slope, since shade may have put a step there.
        count = max(int(np.sum(amps < amps.min() + min(amps.min(), _NEAR_OPEN * self.imp))), 2)
        tail = slice(-min(count, max(_TAIL_POINTS, int(np.sum(volts > 0.99 * volts[-1])))), None)
        if np.ptp(amps[tail]) < 1e-3 * self.imp:
            return float(volts[-1])
        return float(max(np.polyfit(amps[tail], volts[tail], 1)[1], volts[-1]))

    @cached_property
    def isc(self) -> float:
        """The intercept of a line through the points near 0 V, or else the nearest ones' level."""
        distance = np.abs(self.voltages)
        near = distance <= _NEAR_SHORT * self.voc
        if near.any() and np.ptp(self.voltages[near]) > max(0.03 * self.voc, distance.min()):
            return float(np.polyfit(self.voltages[near], self.currents[near], 1)[1])
        return float(np.median(self.currents[distance <= distance.min() + 0.03 * self.voc]))

    @property
    def gives_power(self) -> bool:
        return self.pmp > _LEAST_POWER and self.isc > 0

    def objection(self) -> str | None:
        """Why this is no curve of a lit panel."""
        if not self.gives_power:
            return "it never gives power"
        inside = self.currents[(self.voltages >= 0) & (self.voltages <= self.voc)]
        scatter = np.std(inside - isotonic_regression(inside, increasing=False).x)
        if scatter > _MOST_SCATTER * self.isc:
            return "its current does not fall as the voltage rises"
        if self.currents[self._best :].min() > 0.6 * self.isc:
            return "it stops far short of Voc"
        fill_factor = self.pmp / (self.voc * self.isc)
        if not _FILL_FACTORS[0] < fill_factor < _FILL_FACTORS[1]:
            return f"its fill factor is {fill_factor:.2f}, where a panel's is 0.5 to 0.85"
        return None

    def trimmed(self) -> "Sweep":
        """Without the points that lie far outside the generating quadrant."""
        near = (self.voltages >= -_MARGIN * self.voc) & (self.currents >= -_MARGIN * self.isc)
        return Sweep(self.voltages[near], self.currents[near])

    def monotonic(self) -> tuple[Array, Array]:
        """The nearest points that never rise, from (0, Isc) through the maximum to (Voc, 0)."""
        inside = (self.voltages > 0) & (self.voltages < self.voc)
        volts, which, counts = np.unique(
            self.voltages[inside], return_inverse=True, return_counts=True
        )
        amps, weights = np.bincount(which, self.currents[inside]) / counts, counts.astype(float)
        # A dip beside the maximum must not pull the maximum down with it.
        anchor = volts == self.vmp
        amps[anchor], weights[anchor] = self.imp, 1e9
        amps = isotonic_regression(amps, weights=weights, increasing=False).x
        top = max(self.isc, self.imp)
        volts = np.concatenate(([0], volts, [self.voc]))
        amps = np.concatenate(([top], np.clip(amps, 0, top), [0]))
        level = np.append(False, np.append(amps[:-2] == amps[2:], False))
        return volts[~level], amps[~level]


def oriented(voltages: Array, currents: Array) -> tuple[Sweep, list[str]]:
    """The sweep with the signs that make its current fall to zero, and which were reversed."""

    def fall(signs: tuple[int, int]) -> float:
        volts, amps = signs[0] * voltages, signs[1] * currents
        generating = (volts >= 0) & (amps > 0)
        if generating.sum() < 3:
            return -math.inf
        volts, amps = volts[generating], amps[generating]
        # Weighted by the span, so that a few noisy points in another quadrant count for little.
        near, far = (amps[end] for end in (volts <= np.quantile(volts, 0.1), volts == volts.max()))
        return float((np.median(near) - far.min()) * volts.max())

    signs = max(((1, 1), (1, -1), (-1, 1), (-1, -1)), key=fall)
    flipped = [name for name, sign in zip(("voltage", "current"), signs, strict=True) if sign < 0]
    return Sweep.of(signs[0] * voltages, signs[1] * currents), flipped


def fit_circuit(sweep: Sweep) -> SingleDiodeCurve:
    """The parameters with the least true-current error. No starting guess is needed.

    For a given a and Rs the circuit's equation is linear in the other three, so a grid over those
    two finds the basins, and least squares on the true current polishes the best of them.
    """
    voc, isc = sweep.voc, sweep.isc
    volts, amps = sweep.voltages / voc, sweep.currents / isc
    some = slice(None, None, 1 + len(volts) // 400)

    def circuit(x: Array, voc: float = 1.0, isc: float = 1.0) -> SingleDiodeCurve:
        photocurrent, log_diode_at_voc, resistance, conductance, a = map(float, x)
        return SingleDiodeCurve(
            photocurrent=photocurrent * isc,
            log_saturation=log_diode_at_voc - 1 / a + math.log(isc),
            resistance_series=resistance * voc / isc,
            conductance_shunt=conductance * isc / voc,
            diode_voltage=a * voc,
        )

    def residuals(x: Array, points: slice = slice(None)) -> Array:
        return np.asarray(circuit(x).unclipped_current(volts[points]) - amps[points])

    # The search closes in on a bound without end, and near zero the circuit's terms underflow.
    low, high = np.array([0.2, -30, 1e-13, 1e-13, 1 / 500]), np.array([5, 3, 1, 5, 0.5])
    starts = []
    for a in np.geomspace(0.01, 0.3, 12):
        for resistance in (0.002, 0.02, 0.05, 0.1, 0.2, 0.4):
            junction = volts[some] + amps[some] * resistance
            diode = np.exp(np.minimum((junction - 1) / a, 50))
            terms = np.column_stack([np.ones_like(junction), -diode, -junction])
            (photocurrent, at_voc, conductance), _ = nnls(terms, amps[some], maxiter=200)
            guess = [photocurrent, math.log(at_voc + 1e-12), resistance, conductance, a]
            starts.append(np.clip(guess, low + 1e-9, high - 1e-9))
    starts.sort(key=lambda start: float(np.sum(residuals(start, some) ** 2)))

    fits = [
        least_squares(
            residuals,
            start,
            bounds=(low, high),
            x_scale=[1, 1, 0.1, 0.1, 0.05],
            ftol=1e-14,
            xtol=1e-14,
            gtol=1e-14,
            max_nfev=400,
        )
        for start in starts[:3]
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    # A resistance that has run into its bound is none at all.
    best[2:4] = np.where(best[2:4] < 1e-10, 0.0, best[2:4])
    return circuit(best, voc, isc)
