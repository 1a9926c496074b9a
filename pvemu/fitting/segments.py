"""Fits a line and parabolas to any curve."""

from collections.abc import Sequence

import numpy as np

from pvemu.models.curve import Curve
from pvemu.models.segments import Segment, SegmentedCurve

_SEARCH_ROUNDS = 200
# The search ends when the best and the worst segment's errors are this close.
_BALANCED = 0.998


def fit_segments(model: Curve, breakpoints: Sequence[float]) -> SegmentedCurve:
    """A line up to the first breakpoint, then a parabola through each part's ends and middle.

    `breakpoints` are volts, rising, strictly between 0 and Voc.
    """
    edges = np.array([0.0, *breakpoints, model.voc])
    widths = np.diff(edges)
    currents = model.current(edges)
    middles = model.current(edges[:-1] + widths / 2)
    a = 2 * (currents[:-1] - 2 * middles + currents[1:]) / widths**2
    a[0] = 0.0
    b = np.diff(currents) / widths - a * widths
    rows = np.column_stack([edges[:-1], edges[1:], currents[:-1], currents[1:], a, b])
    return SegmentedCurve([Segment(*row) for row in rows.tolist()], model)


def search_segments(model: Curve, count: int) -> SegmentedCurve:
    """The `count` segments whose worst error is least.

    A segment's error grows with its width, so the worst is least when all are equal. Each round
    narrows the segments that are worse than the rest, by a step that shrinks after an overshoot.
    """
    first = 0.8 * model.vmp
    widths = np.array([first, *[(model.voc - first) / (count - 1)] * (count - 1)])
    steps = np.full(count, 0.1)
    last_excess = np.zeros(count)
    tried = []
    for _ in range(_SEARCH_ROUNDS):
        fitted = fit_segments(model, np.cumsum(widths)[:-1].tolist())
        errors = fitted.worst_errors(samples=65) + 1e-12 * model.isc
        tried.append((errors.max(), fitted))
        if errors.min() > _BALANCED * errors.max():
            break
        excess = np.log(errors) - np.log(errors).mean()
        steps = np.where(excess * last_excess < 0, steps / 2, np.minimum(steps * 1.2, 0.3))
        last_excess = excess
        widths = widths * np.exp(-steps * np.clip(excess, -1, 1))
        widths = np.maximum(widths, 1e-4 * model.voc)
        widths *= model.voc / widths.sum()
    return min(tried, key=lambda each: each[0])[1]
