"""Splits the energy that a device did not draw by cause, from its voltage and current alone."""

import numpy as np

from pvemu.models.curve import Array

CAUSES = {
    "not_running": "not running",
    "below_peak": "below the peak's voltage",
    "above_peak": "above the peak's voltage",
    "dithering": "dithering",
    "wrong_hill": "on the wrong hill",
    "bench": "the bench's error",
}
# A swing that is over within this is dithering, and a slower one is time spent away from the peak.
STRETCH_SECONDS = 5.0
_NO_CURRENT = 0.02  # of that at the top of the hill
_AS_HIGH = 0.999  # a hill so near the highest is not the wrong one


def lost_watts(seconds: Array, readings: Array) -> Array:
    """A row for each of CAUSES. A reading's column sums to the watts offered less those drawn.

    `readings` has the rows of a log's `Readings`, and `seconds` the time that each counts for.
    """
    times, volts, amps, offered, limited, error, on_curve, top_volts, top_watts = readings
    loss, off_peak = offered - volts * amps, offered - on_curve
    no_current = amps * top_volts <= _NO_CURRENT * top_watts
    at_voc = (on_curve <= _NO_CURRENT * top_watts) & (volts > top_volts)
    # A reading is off the curve by the emulator's error. Where that has none, it is the mean of a
    # swing that was too fast to be seen.
    devices = np.select([no_current, limited != 0, error > 0], [loss, 0.0, off_peak], loss)
    idle = no_current | at_voc
    astray = ~idle & (top_watts < _AS_HIGH * offered)
    tracking = ~idle & ~astray & (limited == 0)
    # Near a peak the loss goes as the square of the distance from it. The mean of that square
    # is the square of the mean distance, plus the variance: the first is away, the second dither.
    stretch = np.cumsum(np.diff(times // STRETCH_SECONDS, prepend=times[:1]) != 0)
    weights, distance = seconds * tracking, volts - top_volts
    span, first, second = (np.bincount(stretch, weights * distance**n)[stretch] for n in range(3))
    away = tracking * off_peak * first**2 / np.maximum(span * second, 1e-300)
    watts = [
        idle * devices,
        away * (first < 0),
        away * (first > 0),
        tracking * devices - away,
        astray * devices,
        loss - devices,
    ]
    return np.stack(watts)


def efficiency_of(drawn: float, offered: float) -> float | None:
    """The emulator's own error can put the ratio a little outside what a panel allows."""
    return min(max(drawn / offered, 0.0), 1.0) if offered > 0 else None


def in_watt_hours(joules: Array) -> dict[str, float]:
    """From a total for each of CAUSES."""
    return dict(zip(CAUSES, (joules / 3600).tolist(), strict=True))
