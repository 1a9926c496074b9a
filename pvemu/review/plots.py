"""Pictures of logs and of MPPT tests, alone or side by side."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvemu.files.names import printable, shortened
from pvemu.files.results.plot import BLUE, GREY, ORANGE, label_height, new_figure, render
from pvemu.review import text
from pvemu.review.charts import CHARTS, chart_range, offered_line, panel_lines, plane_range
from pvemu.review.compared import ComparedRow, ComparedTests
from pvemu.review.span import SpanFigures
from pvemu.units import time_unit

_COLOURS, _MARKERS, _SHADE = (BLUE, ORANGE), ("o", "D"), "#F0E442"
_WIDTH, _LETTERS_IN_A_LINE = 13, 150


def spans_plot(spans: Sequence[SpanFigures], path: Path) -> bytes:
    figure, names = _wide_figure(7.4, text.span_remarks(spans)), text.span_names(spans)
    grid = figure.add_gridspec(
        6, len(spans) + 1, width_ratios=[1.7 / len(spans)] * len(spans) + [1]
    )
    for place, span in enumerate(spans):
        column = [figure.add_subplot(grid[row : row + 2, place]) for row in (0, 2, 4)]
        _draw_history(column, span, _COLOURS[place])
        column[0].set_title(names[place], color=_COLOURS[place], parse_math=False)
        for (trace, (title, unit)), axes in zip(CHARTS.items(), column, strict=True):
            ends = axes.set_ylim(chart_range(spans, trace))
            label_height(axes, title, unit, max(map(abs, ends)))
    figure.axes[0].plot([], [], color=GREY, linestyle="--", label="Power offered")
    if any(span.bench_limited for span in spans):
        figure.axes[0].fill([], [], color=_SHADE, alpha=0.4, label=text.LIMITED)
    _draw_plane(figure.add_subplot(grid[:3, -1]), spans)
    _draw_table(figure.add_subplot(grid[3:, -1]), text.spans_table(spans))
    return render(figure, names[0], path)


def comparison_plot(comparison: ComparedTests, path: Path) -> bytes:
    rows, names = comparison.rows, text.file_names(comparison.paths)
    figure = _wide_figure(max(6, 2 + 0.22 * len(rows)), text.comparison_remarks(comparison))
    grid = figure.add_gridspec(2, 2, width_ratios=(1, 1.4), height_ratios=(1, 1.3))
    _draw_rows(figure.add_subplot(grid[:, 0]), rows, names)
    table = text.comparison_table(comparison)
    _draw_table(figure.add_subplot(grid[0, 1]), table[: len(table) - len(rows)])
    if row := comparison.most_telling:
        _draw_traces(figure.add_subplot(grid[1, 1]), row)
    return render(figure, " against ".join(reversed(names)), path)


def _wide_figure(height: float, remarks: list[str]) -> Figure:
    figure = new_figure(height)
    figure.set_figwidth(_WIDTH)
    if lines := [line for each in remarks for line in textwrap.wrap(each, _LETTERS_IN_A_LINE)]:
        figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=10, parse_math=False)
    return figure


def _draw_history(charts: Sequence[Axes], span: SpanFigures, colour: str) -> None:
    seconds, unit = time_unit(span.duration)
    shaded = [(a / seconds, (b - a) / seconds) for a, b in span.intervals.limited_spans()]
    for trace, axes in zip(CHARTS, charts, strict=True):
        times, values = span.intervals.outline(trace)
        axes.plot(times / seconds, values, color=colour, linewidth=0.8)
        whole_height = axes.get_xaxis_transform()
        axes.broken_barh(shaded, (0, 1), transform=whole_height, color=_SHADE, alpha=0.4, lw=0.5)
        axes.margins(x=0.005)
        axes.ticklabel_format(axis="x", useOffset=False, style="plain")
        axes.locator_params(axis="x", nbins=6)
        axes.tick_params(labelbottom=axes is charts[-1])
    times, values = span.intervals.outline("available_power")
    charts[-1].plot(times / seconds, values, color=GREY, linestyle="--", linewidth=1)
    charts[-1].set_xlabel(f"Time ({unit})")


def _draw_plane(axes: Axes, spans: Sequence[SpanFigures]) -> None:
    if any(span.curves for span in spans):
        axes.plot(*panel_lines(spans), color=GREY, lw=0.7, alpha=0.7, label="The panel's curves")
    for span, colour, size in zip(spans, _COLOURS, (4, 2.5), strict=False):
        axes.plot(*span.points, "o", color=colour, ms=size, mew=0, alpha=0.6, rasterized=True)
    axes.plot(*offered_line(spans), color=GREY, linestyle=":", label="The most power offered")
    across, up = plane_range(spans)
    axes.set(xlim=across, ylim=up, xlabel="Voltage (V)", title="Where the device worked")
    label_height(axes, *CHARTS["current"], max(map(abs, up)))


def _draw_rows(axes: Axes, rows: Sequence[ComparedRow], names: list[str]) -> None:
    places = np.arange(len(rows))
    for place, (name, colour, marker) in enumerate(zip(names, _COLOURS, _MARKERS, strict=False)):
        values = 100 * np.array([row.efficiencies[place] for row in rows], float)
        # A legend reads dollars as mathematics, and leaves out what starts with an underscore.
        label = " " + name.replace("$", r"\$")
        axes.plot(values, places, marker, color=colour, ms=8 - 3 * place, label=label)
    limited = [place for place, row in enumerate(rows) if any(row.bench_limited)]
    for place in limited:
        label = text.LIMITED * (place == limited[0])
        axes.axhspan(place - 0.5, place + 0.5, color=_SHADE, alpha=0.4, lw=0, label=label)
    titles = [shortened(printable(row.title), 50) for row in rows]
    axes.set_yticks(places, titles, fontsize=9, parse_math=False)
    axes.set(xlabel="Efficiency (%)", ylim=(max(len(rows), 1) - 0.5, -0.5))
    axes.ticklabel_format(axis="x", useOffset=False)


def _draw_traces(axes: Axes, row: ComparedRow) -> None:
    label = "Offered"
    for result, colour in zip(row.results, _COLOURS, strict=False):
        if result:
            seconds, drawn, offered, _ = np.reshape(result.trace, (-1, 4)).T
            axes.plot(seconds, drawn, color=colour, linewidth=1.2)
            axes.plot(seconds, offered, "--", color=GREY, linewidth=1, zorder=3, label=label)
            label = ""
    why = "The largest change" if row.change else "The lowest row"
    title = f"{why}. {shortened(printable(row.title), 50)}"
    axes.set_title(title, loc="left", fontsize=10, parse_math=False)
    axes.set_xlabel("Time (s)")
    label_height(axes, *CHARTS["power"], max(map(abs, axes.get_ylim())))


def _draw_table(axes: Axes, table: text.Table) -> None:
    axes.axis("off")
    columns, pitch = len(table[0]) - 1, 1 / max(len(table), 9)
    width = 0.7 / columns if columns < 3 else 0.2
    for number, row in enumerate(table):
        for place, cell in enumerate(row):
            heading = number == 0 and 0 < place <= len(_COLOURS)
            axes.text(
                1 - width * (columns - place) if place else 0,
                1 - pitch * (number + 0.5),
                shortened(cell, round(55 * width)) if heading and columns > 1 else cell,
                color=_COLOURS[place - 1] if heading else "black",
                ha="right" if place else "left",
                va="center",
                fontsize=9,
                parse_math=False,
                in_layout=False,
            )
