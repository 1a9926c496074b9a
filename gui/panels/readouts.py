"""Large, steady numbers."""

import time
from collections import deque

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy

from pvemu.control.samples import Sample, Summary
from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.widgets.basics import Card, label, restyle
from pvemu.units import percent, quantity

_STALE_SECONDS = 0.5
_LARGE = {"voltage": "Voltage", "current": "Current", "power": "Power", "share": "Of maximum"}
_SMALL = {"mode": "Mode", "energy": "Energy", "error": "Curve error", "rate": "Loop rate"}
_BLANKS = {"voltage": "--.-- V", "current": "-.--- A", "power": "--.-- W", "share": "--.- %"}
_TIPS = {
    "share": "Power drawn, as a share of the most that the panel could give now.",
    "mode": "Which of the supply's limits holds the point: CV for voltage, CC for current.",
    "energy": "Delivered since the output went on.",
    "error": "Distance from the reading to the curve, in shares of Voc and Isc.",
    "rate": "Readings a second.",
}


class Readouts(Card):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._latest: tuple[float, Sample] | None = None
        self._summaries: deque[Summary] = deque(maxlen=10)
        self.values: dict[str, QLabel] = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(0)
        grid.setRowMinimumHeight(2, 6)
        for row, names, points in ((0, _LARGE, 21), (3, _SMALL, 12)):
            font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
            font.setPointSize(points)
            font.setBold(True)
            for column, (key, name) in enumerate(names.items()):
                caption, value = label(name, "muted"), label(role="stale")
                value.setFont(font)
                value.setAccessibleName(name)
                # The columns must not follow the width of the digits.
                value.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
                for offset, widget in enumerate((caption, value)):
                    widget.setAlignment(Qt.AlignmentFlag.AlignRight)
                    widget.setToolTip(_TIPS.get(key, ""))
                    grid.addWidget(widget, row + offset, column)
                grid.setColumnStretch(column, 1)
                grid.setColumnMinimumWidth(column, 6 * 21)
                self.values[key] = value
        self.body.addLayout(grid)
        self.clear()

    def clear(self) -> None:
        self._latest = None
        for key, value in self.values.items():
            value.setText(_BLANKS.get(key, "--"))

    def take(self, latest: tuple[float, Sample]) -> None:
        self._latest = latest

    def _recent_rate(self, summary: Summary) -> float:
        """A long run's average would hide a link that has just slowed down."""
        if self._summaries and summary.readings < self._summaries[-1].readings:
            self._summaries.clear()
        self._summaries.append(summary)
        first = self._summaries[0]
        seconds = summary.duration - first.duration
        return (summary.readings - first.readings) / seconds if seconds > 0 else summary.loop_hz

    def refresh(self) -> None:
        status, summary = self._session.status, self._session.summary
        fresh = False
        if self._latest and summary and (curve := status.curve) and status.state is State.ON:
            taken, sample = self._latest
            fresh = time.perf_counter() - taken < _STALE_SECONDS + 2 / summary.loop_hz
            texts = {
                "voltage": quantity(sample.voltage, "V", curve.voc),
                "current": quantity(sample.current, "A", curve.isc),
                "power": quantity(sample.power, "W", curve.pmp),
                "share": percent(sample.share_of_maximum),
                "mode": sample.mode,
                "energy": quantity(summary.energy_wh, "Wh"),
                "error": percent(sample.curve_error, 2),
                "rate": f"{self._recent_rate(summary):.0f} Hz",
            }
            for key, text in texts.items():
                self.values[key].setText(text)
        for key, value in self.values.items():
            restyle(value, "role", key if fresh else "stale")
