"""An MPPT test as one HTML page that needs no other file."""

import base64
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

import jinja2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvemu.files.results.plot import BLUE, GREY, ORANGE, new_figure, render
from pvemu.trials.losses import CAUSES
from pvemu.trials.procedure import CEC_WEIGHTS, EUROPEAN_WEIGHTS, TITLES
from pvemu.trials.results import FIGURES, MpptResult, RowResult, ranked_losses
from pvemu.units import efficiency_text, percent, quantity

_CAUSE_COLOURS = (GREY, BLUE, "#56B4E9", "#009E73", ORANGE, "#F0E442")  # Okabe-Ito


def report_html(result: MpptResult) -> str:
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters |= {"percent": percent, "quantity": quantity, "efficiency": efficiency_text}
    pages.filters["anchor"] = lambda row: f"row-{result.rows.index(row) + 1}"
    template = resources.files("pvemu.trials").joinpath("report.html").read_text("utf-8")
    losses, sections = ranked_losses(result), []
    for test, title in TITLES.items():
        if rows := [row for row in result.rows if row.test == test]:
            lowest = min(rows, key=lambda row: (row.out_of_reach, row.efficiency))
            telling = [lowest, *(row for row, _ in losses)]
            charts = [(row, _encoded(_row_chart(row))) for row in rows if row in telling]
            figures = [_loss_bars(rows), *([_shaded_curves(rows)] if test == "shade" else [])]
            sections.append((test, title, rows, list(map(_encoded, figures)), charts))
    return pages.from_string(template).render(
        result=result,
        losses=losses,
        found={text for row in result.rows for text in row.findings.values()},
        sections=sections,
        figures=FIGURES,
        european=EUROPEAN_WEIGHTS,
        cec=CEC_WEIGHTS,
    )


def _encoded(figure: Figure) -> str:
    return base64.b64encode(render(figure, "", Path("report.png"))).decode()


def _loss_bars(rows: Sequence[RowResult]) -> Figure:
    figure = new_figure(1.1 + 0.24 * len(rows))
    axes, places, left = figure.subplots(), np.arange(len(rows)), np.zeros(len(rows))
    for (cause, words), colour in zip(CAUSES.items(), _CAUSE_COLOURS, strict=True):
        lost = np.array([100 * max(row.losses.get(cause, 0), 0) for row in rows])
        if lost.max() >= 0.005:
            axes.barh(places, lost, left=left, color=colour, label=words.capitalize())
            left += lost
    if any(unsplit := [0 if row.losses else 100 * (1 - row.efficiency) for row in rows]):
        axes.barh(places, unsplit, color="#bbbbbb", label="Cause not recorded")
    labels = [row.label + " (out of reach)" * row.out_of_reach for row in rows]
    axes.set_yticks(places, labels, parse_math=False)
    axes.set(xlabel="Lost (% of the energy offered)", ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlim(0, max(1.05 * max(left + unsplit), 0.1))
    axes.grid(alpha=0.3, axis="x")
    return figure


def _shaded_curves(rows: Sequence[RowResult]) -> Figure:
    figure = new_figure(2.3)
    grid = figure.subplots(1, len(rows), squeeze=False, sharey=True)[0]
    for axes, row in zip(grid, rows, strict=True):
        first = row is rows[0]
        axes.plot(*np.reshape(row.curve, (-1, 2)).T, color=GREY, label="Shaded curve" * first)
        for _, drawn, _, voltage in row.trace[-1:]:
            axes.plot(voltage, drawn, "o", color=BLUE, label="Where it ended" * first)
        axes.set(xlabel="Voltage (V)", ylabel="Power (W)" * first)
        axes.set_title(row.label, loc="left", fontsize=7.5, parse_math=False)
    return figure


def _row_chart(row: RowResult) -> Figure:
    """Power, voltage and the firmware's own values, on one time axis."""
    seconds, drawn, offered, volts = np.reshape(row.trace, (-1, 4)).T
    firmware = ([("Duty", row.duty)] if row.duty else []) + [
        each for each in row.shown.items() if each[1]
    ]
    heights = [1.2, 1.2, *[0.8] * len(firmware)]
    figure = new_figure(0.9 + sum(heights))
    lanes: list[Axes] = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    power, voltage, *others = lanes
    power.plot(seconds, offered, "--", color=ORANGE, zorder=3, label="The panel's peak")
    power.plot(seconds, drawn, color=BLUE, lw=1, label="The device")
    voltage.plot(seconds, volts, color=BLUE, lw=1)
    if row.voltages:
        low, high, peak = np.transpose(row.voltages)
        voltage.fill_between(seconds, low, high, color=BLUE, alpha=0.25, lw=0, label="Its swing")
        voltage.plot(seconds, peak, "--", color=ORANGE)
    for axes, (_, values) in zip(others, firmware, strict=True):
        axes.plot(seconds, np.array(values, float), color=GREY, lw=1)
    for axes, name in zip(
        lanes, ("Power (W)", "Voltage (V)", *(n for n, _ in firmware)), strict=True
    ):
        axes.set_ylabel(name, parse_math=False, fontsize=9)
        axes.ticklabel_format(axis="y", useOffset=False)
    lanes[-1].set_xlabel("Time (s)")
    return figure
