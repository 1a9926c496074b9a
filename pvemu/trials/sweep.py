"""An I-V sweep: where its points go, and what it found."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pvemu.errors import InputError
from pvemu.files.results.export import csv_text
from pvemu.files.text import write_result
from pvemu.models.curve import Array, Curve
from pvemu.models.geometry import curve_error
from pvemu.units import percent, quantity

USUAL_POINTS = 30


def sweep_voltages(voc: float, points: int) -> list[float]:
    """Falling from just under Voc, closest together around the knee."""
    if not 5 <= points <= 1000:
        raise InputError(f"--points is {points}; give 5 to 1000")
    shares = np.interp(np.linspace(0, 1, points)[1:], [0, 0.65, 1], [1, 0.65, 0.02])
    return [round(share * voc, 3) for share in shares.tolist()]


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A measured I-V curve, from `sweep` or `sweep_panel`, in the order measured.

    The sweep of a real panel has no `intended` curve, and so no errors.
    """

    voltages: Array
    currents: Array
    meter: str  # the identity of the instrument that read them
    complete: bool
    intended: Curve | None = None
    loop_hz: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def errors(self) -> Array:
        """Each point's distance from the intended curve; 0.01 is 1 %."""
        curve, points = self.intended, zip(self.voltages, self.currents, strict=True)
        return np.array([curve_error(curve, *point) for point in points] if curve else [])

    @property
    def curve_error(self) -> float | None:
        """The root mean square of `errors`."""
        return math.sqrt(np.mean(self.errors**2)) if self.errors.size else None

    @property
    def curve_error_max(self) -> float | None:
        """The largest of `errors`."""
        return float(self.errors.max()) if self.errors.size else None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the points as CSV, which `fit` reads."""
        columns = {"voltage_v": self.voltages, "current_a": self.currents}
        if self.intended:
            columns |= {"intended": self.intended.current(self.voltages), "error": self.errors}
        write_result(Path(path), csv_text(columns))


def sweep_lines(sweep: Sweep) -> list[str]:
    """The findings in words, for the terminal and the window."""
    volts, amps = sweep.voltages, sweep.currents
    lines = [f"{volts.size} points{'' if sweep.complete else ', cut short'}, read by {sweep.meter}"]
    if volts.size:
        lines.append(
            f"Highest      {quantity(volts.max(), 'V')}, {quantity(amps.max(), 'A')}, "
            f"{quantity((volts * amps).max(), 'W')}"
        )
    if sweep.curve_error is not None and sweep.curve_error_max is not None:
        worst = quantity(volts[sweep.errors.argmax()], "V", volts.max())
        lines += [
            f"Curve error  {percent(sweep.curve_error, 3)} rms, "
            f"{percent(sweep.curve_error_max, 3)} at worst, at {worst}",
            f"Loop rate    {sweep.loop_hz:.0f} Hz",
        ]
    return [*lines, *(f"Note: {note}" for note in sweep.notes)]
