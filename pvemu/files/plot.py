"""A curve as a picture. Needs no display."""

import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvemu.errors import InputError
from pvemu.models.curve import Array, Curve
from pvemu.models.segments import SegmentedCurve
from pvemu.units import quantity

# From the Okabe-Ito palette, which needs no red-green vision.
_BLUE, _ORANGE, _GREY = "#0072B2", "#D55E00", "#555555"
_FORMATS = ("png", "svg", "pdf")


def curve_plot(curve: Curve, title: str, path: Path) -> bytes:
    """The I-V and P-V plot, in the format that `path` ends in."""
    kind = path.suffix.lower().lstrip(".") or "png"
    if kind not in _FORMATS:
        raise InputError(f"{path}: cannot plot to this kind of file; use .png, .svg or .pdf")
    figure = Figure(figsize=(8, 5.4), dpi=150, layout="constrained")
    voltages = np.linspace(0, curve.voc, 601)
    if isinstance(curve, SegmentedCurve):
        axes, bottom = figure.subplots(2, sharex=True, height_ratios=(4, 1))
        _draw_segments(axes, bottom, curve, voltages)
    else:
        axes = bottom = figure.subplots()
    _draw_curve(axes, curve, voltages)
    bottom.set_xlabel("Voltage (V)")
    axes.set_title(title, parse_math=False, wrap=False)
    figure.align_ylabels()
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure.savefig(picture, format=kind)
    return picture.getvalue()


def _draw_curve(axes: Axes, curve: Curve, voltages: Array) -> None:
    currents = curve.current(voltages)
    power_axes = axes.twinx()
    axes.plot(voltages, currents, color=_BLUE, linewidth=2, label="Current")
    power_axes.plot(voltages, voltages * currents, color=_ORANGE, linestyle="--", label="Power")
    maximum = (
        f"Maximum: {quantity(curve.pmp, 'W')} at {quantity(curve.vmp, 'V')}, "
        f"{quantity(curve.imp, 'A')}"
    )
    axes.plot(curve.vmp, curve.imp, "o", color=_BLUE)
    power_axes.plot(curve.vmp, curve.pmp, "o", color=_ORANGE, label=maximum)
    axes.set(xlim=(0, 1.04 * curve.voc or 1), ylim=(0, 1.08 * curve.isc or 1))
    power_axes.set_ylim(0, 1.35 * curve.pmp or 1)
    axes.set_ylabel("Current (A)", color=_BLUE)
    power_axes.set_ylabel("Power (W)", color=_ORANGE)
    axes.grid(alpha=0.3)


def _draw_segments(axes: Axes, error_axes: Axes, curve: SegmentedCurve, voltages: Array) -> None:
    joints = [(segment.v_start, segment.i_start) for segment in curve.segments[1:]]
    axes.plot(*np.transpose(joints), "|", color=_GREY, markersize=14, label="Breakpoints")
    error_axes.plot(voltages, curve.current(voltages) - curve.model.current(voltages), color=_GREY)
    error_axes.set_ylabel("Error (A)")
    error_axes.grid(alpha=0.3)
