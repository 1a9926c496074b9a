"""Light, voltage, current and power against time, with a cursor that reads them."""

import numpy as np

from pvemu.gui.history import LONGEST_SECONDS, History, Trace, reading_at, window
from pvemu.gui.theme import Theme
from pvemu.gui.widgets.basics import Choice, button, label
from pvemu.gui.widgets.lanes import Lane, Lanes, Line
from pvemu.gui.widgets.layouts import Card, row
from pvemu.models.curve import Array, Curve
from pvemu.units import LUX_PER_W_M2, quantity

_SPANS = {"2 s": 2, "10 s": 10, "30 s": 30, "2 min": 120, "10 min": LONGEST_SECONDS}
_SHORTEST_SECONDS = 0.1
_LANES = {
    Trace.LIGHT: Lane("Light", "W/m²", "light"),
    Trace.VOLTAGE: Lane("Voltage", "V", "voltage"),
    Trace.CURRENT: Lane("Current", "A", "current"),
    Trace.POWER: Lane("Power", "W", "power"),
}
_POWER_LANE = list(_LANES).index(Trace.POWER)
_BUCKETS = 200


class StripCharts(Card):
    """Time runs up to zero, the last reading, so the axes need no redrawing as the lines move."""

    def __init__(self, history: History) -> None:
        super().__init__()
        self._history = history
        self._frozen: Array | None = None
        self._drawn: object = None
        tip = "Hold the history; the output carries on. Drag to pan, scroll to zoom."
        self.pause = button("Pause", tip=tip)
        self.pause.setCheckable(True)
        self.pause.toggled.connect(self._freeze)
        self.span = Choice(_SPANS, "Time span", letters=6)
        self.span.select(10)
        self.span.activated.connect(self._reset_view)
        self.key = label(role="muted", wrap=True)
        tip = "In the shaded spans the supply, and not your device, set the efficiency."
        self.limited = label("bench-limited", "mark", tip=tip)
        self.lanes = Lanes(list(_LANES.values()))
        self.lanes.setAccessibleName("History")
        self.lanes.zoomed.connect(self._zoom)
        self.lanes.dragged.connect(self._pan)
        header = label("History", "heading"), (self.key, 1), self.limited, self.span, self.pause
        self.hold(row(*header, spacing=8), (self.lanes, 1), spacing=0, margins=(12, 6, 12, 4))
        self._reset_view()

    def set_theme(self, theme: Theme) -> None:
        self.lanes.set_theme(theme)
        self._drawn = None

    def refresh(self, curve: Curve | None, *, lux: bool = False) -> None:
        rows, lanes = self._history.rows if self._frozen is None else self._frozen, self.lanes
        # Over a long span, most frames would move the lines by less than a pixel.
        pixel = rows[Trace.TIME, -1] // lanes.seconds_per_pixel if rows.size else None
        wanted = (pixel, lanes.start, lanes.end, lanes.area.getRect(), curve, lux)
        if wanted != self._drawn:
            self._drawn = wanted
            self._draw(rows, curve, lux)
        self._read_cursor(rows, lux)

    def _draw(self, rows: Array, curve: Curve | None, lux: bool) -> None:
        lanes = self.lanes
        part = window(rows, lanes.start, lanes.end, _BUCKETS)
        lanes.set_lane(0, _LANES[Trace.LIGHT]._replace(unit="lux") if lux else _LANES[Trace.LIGHT])
        if lux:
            part[Trace.LIGHT] *= LUX_PER_W_M2
        highest = np.fmax.reduce(part, axis=1, initial=0)
        highest[Trace.POWER] = max(highest[Trace.POWER], highest[Trace.AVAILABLE])
        floors = (0.0, curve.voc, curve.isc, curve.pmp) if curve else (0.0,) * len(_LANES)
        lines = [Line(_POWER_LANE, part[Trace.AVAILABLE], dashed=True)]
        for lane, (trace, floor) in enumerate(zip(_LANES, floors, strict=True)):
            lanes.fit_height(lane, max(float(highest[trace]), floor))
            lines.append(Line(lane, part[trace]))
        lanes.show_lines(part[Trace.TIME], lines, part[Trace.BENCH_LIMITED])
        self.limited.setVisible(bool(lanes.marks))

    def _read_cursor(self, rows: Array, lux: bool) -> None:
        seconds, readings = self.lanes.cursor_time, []
        if not rows.size:
            key = "Switch the output on to see it."
        elif seconds is None:
            key = "Point to read values. Dashed: available power."
        elif (reading := reading_at(rows, seconds)) is None:
            key = f"{-seconds:.2f} s back: no reading."
        else:
            key = f"{-seconds:.2f} s back: {quantity(reading[Trace.AVAILABLE], 'W')} available."
            light = reading[Trace.LIGHT]
            readings = [
                f"{light * LUX_PER_W_M2:.0f} lux" if lux else f"{light:.4g} W/m²",
                *(quantity(reading[trace], _LANES[trace].unit) for trace in list(_LANES)[1:]),
            ]
        self.key.setText(key)
        self.lanes.show_readings(readings)

    def _freeze(self, paused: bool) -> None:
        self._frozen = self._history.rows.copy() if paused else None
        self.pause.setText("Resume" if paused else "Pause")
        if not paused:
            self._reset_view()

    def _reset_view(self) -> None:
        self._show_span(self.span.currentData(), 0)

    def _zoom(self, factor: float, about: float) -> None:
        old = self.lanes.end - self.lanes.start
        new = min(max(old * factor, _SHORTEST_SECONDS), LONGEST_SECONDS)
        self._show_span(new, about + (self.lanes.end - about) * new / old)

    def _pan(self, seconds: float) -> None:
        self._show_span(self.lanes.end - self.lanes.start, self.lanes.end + seconds)

    def _show_span(self, length: float, end: float) -> None:
        end = 0 if self._frozen is None else min(max(end, length - LONGEST_SECONDS), 0)
        self.lanes.set_span(end - length, end)
