"""A curve made of a line and then parabolas, after Cai, Li and Li, eq. 2-3."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvemu.models.curve import Array, Curve, Values


class Segment(NamedTuple):
    """I = a x² + b x + i_start, where x = V - v_start, held between i_end and i_start.

    A parabola through three falling points can still rise near one end; holding it flat there
    keeps the curve from ever rising. Measuring x from the segment's start keeps the
    coefficients small enough for single-precision firmware.
    """

    v_start: float
    v_end: float
    i_start: float
    i_end: float
    a: float
    b: float

    def polynomial(self) -> tuple[float, float, float]:
        """The coefficients of V², V and 1: the form in which the paper prints them."""
        a, b, start = self.a, self.b, self.v_start
        return a, b - 2 * a * start, self.i_start - b * start + a * start**2


class SegmentedCurve(Curve):
    """Segments end to end, from 0 V to Voc, and the `model` that they stand for."""

    def __init__(self, segments: Sequence[Segment], model: Curve) -> None:
        self.segments = tuple(segments)
        self.model = model
        self.voc = segments[-1].v_end
        self.isc = segments[0].i_start
        self._columns: Array = np.array(segments).T
        self._breakpoints = [segment.v_end for segment in segments[:-1]]
        self._rising_currents = [-segment.i_end for segment in segments[:-1]]

    def _current(self, voltage: Values) -> Values:
        v_start, _, i_start, i_end, a, b = self._pick(self._breakpoints, voltage)
        x = voltage - v_start
        return np.minimum(np.maximum((a * x + b) * x + i_start, i_end), i_start)

    def _voltage(self, current: Values) -> Values:
        v_start, v_end, i_start, _, a, b = self._pick(self._rising_currents, -current)
        drop = i_start - current
        # The root on the falling side, in the form that also holds when a = 0.
        root = np.sqrt(np.maximum(b * b - 4 * a * drop, 0.0))
        return np.minimum(v_start + 2 * drop / np.maximum(root - b, 1e-150), v_end)

    def _pick(self, edges: list[float], position: Values) -> Values:
        if isinstance(position, np.ndarray):
            return self._columns[:, np.searchsorted(edges, position, side="right")]
        return self.segments[bisect_right(edges, position)]

    def worst_errors(self, samples: int = 257) -> Array:
        """Each segment's largest difference from the model, in amps."""
        voltages = np.linspace(self._columns[0], self._columns[1], samples)
        errors: Array = np.abs(self.current(voltages) - self.model.current(voltages)).max(axis=0)
        return errors
