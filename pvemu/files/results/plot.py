"""A curve as a picture. Needs no display."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvemu.errors import InputError
from pvemu.files.names import printable, shortened
from pvemu.files.profiles.profile import curve_of
from pvemu.models.conditions import Conditions
from pvemu.models.curve import Array, Curve
from pvemu.models.segments import SegmentedCurve
from pvemu.units import prefix_for, quantity

if TYPE_CHECKING:
    from pvemu.files.measurements.fit import Fit

# From the Okabe-Ito palette, which needs no red-green vision.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#555555"
_FORMATS = ("png", "svg", "pdf")
_LONGEST_TITLE = 80


def curve_plot(curve: Curve, title: str, path: Path) -> bytes:
    """The I-V and P-V plot, in the format that `path` ends in."""
    figure = new_figure()
    voltages = np.union1d(np.linspace(0, curve.voc, 601), curve.knots())
    if isinstance(curve, SegmentedCurve):
        axes, bottom = figure.subplots(2, sharex=True, height_ratios=(4, 1))
        _draw_segments(axes, bottom, curve, voltages)
    else:
        axes = bottom = figure.subplots()
    _draw_curve(axes, curve, voltages)
    bottom.set_xlabel("Voltage (V)")
    return render(figure, title, path)


def fit_plot(fit: "Fit", path: Path) -> bytes:
    figure = new_figure()
    axes, bottom = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    curve = curve_of(fit.profile, Conditions(fit.profile.irradiance, fit.profile.temperature))
    voltages = np.union1d(np.linspace(0, curve.voc, 601), curve.knots())
    axes.plot(fit.voltages, fit.currents, ".", color=GREY, markersize=4, label="Measured")
    axes.plot(voltages, curve.current(voltages), color=BLUE, label=f"Profile ({fit.model})")
    bottom.plot(fit.voltages, fit.residuals, ".", color=ORANGE, markersize=3)
    label_height(axes, "Current", "A", curve.isc)
    label_height(bottom, "Error", "A", curve.isc)
    bottom.set_xlabel("Voltage (V)")
    return render(figure, f"{fit.profile.name}: {quantity(fit.rmse, 'A')} rms", path)


def new_figure(height: float = 5.4) -> Figure:
    return Figure(figsize=(8, height), dpi=150, layout="constrained")


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".") or "png"
    if kind not in _FORMATS:
        raise InputError(f"{path}: cannot plot to this kind of file; use .png, .svg or .pdf")
    return kind


def render(figure: Figure, title: str, path: Path) -> bytes:
    """With a grid, the title above and the legend beneath, in the format that `path` ends in."""
    kind = picture_format(path)
    figure.axes[0].set_title(
        shortened(printable(title), _LONGEST_TITLE), parse_math=False, wrap=False
    )
    figure.align_ylabels()
    for axes in figure.axes:
        # A second scale is drawn over a chart with no background, and bars choose their own grid.
        if axes.patch.get_visible() and not axes.containers:
            axes.grid(alpha=0.3)
    if any(axes.get_legend_handles_labels()[0] for axes in figure.axes):
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure.savefig(picture, format=kind)
    return picture.getvalue()


def label_height(axes: Axes, name: str, unit: str, size: float, colour: str = "black") -> None:
    """With the prefix that suits values of this size."""
    factor, prefix = prefix_for(size or 1)
    axes.set_ylabel(f"{name} ({prefix}{unit})", color=colour)
    axes.yaxis.set_major_formatter(lambda value, _: f"{round(value / factor, 12):zg}")


def _draw_curve(axes: Axes, curve: Curve, voltages: Array) -> None:
    currents = curve.current(voltages)
    power_axes = axes.twinx()
    axes.plot(voltages, currents, color=BLUE, linewidth=2, label="Current")
    power_axes.plot(voltages, voltages * currents, color=ORANGE, linestyle="--", label="Power")
    maximum = (
        f"Maximum: {quantity(curve.pmp, 'W')} at {quantity(curve.vmp, 'V')}, "
        f"{quantity(curve.imp, 'A')}"
    )
    axes.plot(curve.vmp, curve.imp, "o", color=BLUE)
    power_axes.plot(curve.vmp, curve.pmp, "o", color=ORANGE, label=maximum)
    if others := [(v, v * i) for v, i in curve.peaks if v != curve.vmp]:
        style = {"color": ORANGE, "markerfacecolor": "white", "label": "Local maxima"}
        power_axes.plot(*np.transpose(others), "o", **style)  # type: ignore[arg-type]
    axes.set(xlim=(0, 1.04 * curve.voc or 1), ylim=(0, 1.08 * curve.isc or 1))
    power_axes.set_ylim(0, 1.35 * curve.pmp or 1)
    label_height(axes, "Current", "A", curve.isc, BLUE)
    label_height(power_axes, "Power", "W", curve.pmp, ORANGE)


def _draw_segments(axes: Axes, error_axes: Axes, curve: SegmentedCurve, voltages: Array) -> None:
    joints = [(segment.v_start, segment.i_start) for segment in curve.segments[1:]]
    axes.plot(*np.transpose(joints), "|", color=GREY, markersize=14, label="Breakpoints")
    error_axes.plot(voltages, curve.current(voltages) - curve.model.current(voltages), color=GREY)
    label_height(error_axes, "Error", "A", curve.isc)
