"""Figures 6, 8 and 10 of Cai, Li and Li, from simulated runs."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pvemu.files.results.plot import BLUE, GREY, ORANGE, new_figure, render
from pvemu.models.curve import Array, Curve
from pvemu.models.geometry import curve_error

OHMS = 1.5


class Experiments(NamedTuple):
    model: Curve
    segments: Curve
    settling: Array  # seconds, volts and amps, in a row for each reading
    points: Array  # volts and amps
    tracking: Array  # as `settling`

    def findings(self) -> dict[str, float]:
        times, volts, amps = self.tracking.T
        return {
            "settled_current": float(self.settling[-1, 2]),
            "curve_error_max": max(curve_error(self.model, *point) for point in self.points),
            "tracked_power": float(np.mean(volts * amps, where=times > times[-1] - 1)),
            "pmp": self.model.pmp,
        }


def figures(runs: Experiments) -> Iterator[tuple[str, bytes]]:
    """Each one's file name and picture."""
    found = runs.findings()
    titles = {
        6: f"Into {OHMS} Ω, the current settles at {found['settled_current']:.1f} A",
        8: "Operating points with one resistor after another",
        10: f"Incremental conductance tracks {found['tracked_power']:,.0f} W",
    }
    for number, title in titles.items():
        figure = new_figure(4.6)
        axes = figure.subplots()
        if number == 6:
            times, volts, amps = runs.settling.T
            axes.plot(1e3 * times, amps, color=BLUE, linewidth=2, label="Output current")
            reference = runs.segments.current(volts)
            axes.plot(1e3 * times, reference, "--", color=ORANGE, label="The segments' current")
            axes.set(xlabel="Time (ms)", ylabel="Current (A)")
        elif number == 8:
            volts = np.linspace(0, runs.model.voc, 400)
            axes.plot(volts, runs.model.current(volts), color=GREY, label="Engineering model")
            axes.plot(*runs.points.T, "o", color=BLUE, label="Emulator, on four segments")
            axes.set(xlabel="Voltage (V)", ylabel="Current (A)")
        else:
            times, volts, amps = runs.tracking.T
            axes.plot(times, volts * amps / 1e3, color=BLUE, linewidth=2, label="Output power")
            label = f"True maximum, {found['pmp']:,.0f} W"
            axes.axhline(found["pmp"] / 1e3, linestyle="--", color=ORANGE, label=label)
            axes.set(xlabel="Time (s)", ylabel="Power (kW)")
        axes.set(xlim=(0, None), ylim=(0, None))
        name = f"figure-{number}.png"
        yield name, render(figure, f"Figure {number}: {title}", Path(name))
