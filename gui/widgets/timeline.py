"""A scenario against time, with a playhead that can be dragged."""

import numpy as np
from PySide6.QtCore import Qt, Signal

from pvemu.gui.theme import Theme
from pvemu.gui.widgets.plots import Plot, PlotPart, pen, pg, thinned
from pvemu.scenarios.scenario import Scenario
from pvemu.units import time_unit


class Timeline(Plot):
    sought = Signal(float)

    def __init__(self, *, playhead: bool = True) -> None:
        super().__init__("Timeline")
        self._seconds, self._duration = 1.0, 1.0
        self.size_axis("left", 40)
        self.size_axis("right", 30)
        self.getAxis("bottom").setTickDensity(1.3)
        self._heat, self._shade = self.add_line("voltage", dashed=True), self.add_line("muted")
        self.light = self.add_line("current")
        self.playhead = self.add(pg.InfiniteLine(movable=True))
        self.playhead.setCursor(Qt.CursorShape.SizeHorCursor)
        self.playhead.setVisible(playhead)
        self.playhead.sigDragged.connect(lambda line: self._seek(line.value()))
        self.scene().sigMouseClicked.connect(self._click)
        self.setMinimumHeight(150)
        self.key = ""  # what the lines and the axes are

    def set_theme(self, theme: Theme) -> None:
        super().set_theme(theme)
        self.getAxis("left").setTextPen(theme.current)
        self.getAxis("right").setTextPen(theme.voltage)
        self.playhead.setPen(pen(theme.text, 2))
        self.playhead.setHoverPen(pen(theme.accent, 3))

    def draw(self, scenario: Scenario) -> None:
        (self._seconds, unit), self._duration = time_unit(scenario.duration), scenario.duration
        times, top = scenario.times / self._seconds, 1.08 * scenario.irradiance.max() or 1.0
        self.light.setData(*thinned(times, scenario.irradiance))
        self._shade.setVisible(bool(scenario.shade))
        if scenario.shade:
            darkest = scenario.irradiance * np.min(list(scenario.shade.values()), axis=0)
            self._shade.setData(*thinned(times, darkest))
        heat = scenario.temperature
        self._heat.setVisible(heat is not None)
        self.showAxis("right", heat is not None)
        if heat is not None:
            # It shares the light's axis, and has its own numbers on the right.
            low, high = np.floor(heat.min()), np.ceil(heat.max())
            stretch = 0.7 * top / max(high - low, 10)
            self._heat.setData(*thinned(times, 0.1 * top + (heat - low) * stretch))
            ticks = [(0.1 * top + (at - low) * stretch, f"{at:z.0f}") for at in {low, high}]
            self.getAxis("right").setTicks([ticks])
        self.setRange(xRange=(0, times[-1]), yRange=(0, top), padding=0.02)
        self.playhead.setBounds((0, times[-1]))
        parts = [
            "W/m²",
            *["cell °C (dashed)"] * (heat is not None),
            *["shade (grey)"] * bool(scenario.shade),
        ]
        self.key = f"{', '.join(parts)}; time in {unit}"

    def show_position(self, seconds: float) -> None:
        if not self.playhead.moving:
            self.playhead.setValue(seconds / self._seconds)

    def _click(self, event: PlotPart) -> None:
        self._seek(self.getViewBox().mapSceneToView(event.scenePos()).x())

    def _seek(self, place: float) -> None:
        self.sought.emit(min(max(place * self._seconds, 0.0), self._duration))
