"""Large, steady numbers: the run's while the output is on, and the terminals' while it is off."""

import time
from collections import deque

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from pvemu.control.samples import Sample, Summary
from pvemu.gui.messages import cause_and_remedy
from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.widgets.basics import fixed_font, label, restyle, show_if_any
from pvemu.gui.widgets.layouts import Card, boxed
from pvemu.units import efficiency_text, percent, quantity

_STALE_SECONDS = 0.5
_STALE_IDLE_SECONDS = 2.0
_LIVE_VOLTS = 0.3  # well above a meter's offset, and below any battery
_RUN_STATES = (State.STARTING, State.ON, State.STOPPING)
_LARGE = {"voltage": "Voltage", "current": "Current", "power": "Power", "share": "Of maximum"}
_SMALL = {"mode": "Mode", "energy": "Energy", "error": "Curve error", "rate": "Loop rate"}
_BLANKS = {"voltage": "--.-- V", "current": "-.--- A", "power": "--.-- W", "share": "--.- %"}
_TIPS = {
    "share": "Power drawn, as a share of the most that the panel could give now.",
    "mode": "Which of the supply's limits holds the point: CV for voltage, CC for current.",
    "energy": "The energy delivered to your device since the output went on.",
    "error": "How far the reading is from the panel's curve, as a share of Voc and Isc.\nIt "
    "judges the emulator, not your device.",
    "rate": "How many times a second pvemu reads the supply.",
}


class Readouts(Card):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._latest: tuple[float, Sample] | None = None
        self._summaries: deque[Summary] = deque(maxlen=10)
        self._advice: tuple[object, str] = None, ""
        self.values: dict[str, QLabel] = {}
        self.captions: dict[str, QLabel] = {}
        large, self._details = self._make_row(_LARGE, 21), self._make_row(_SMALL, 12)
        self.note = label(wrap=True)
        self.note.setMargin(4)
        # With the output off it stands in for the second row, so that the plot keeps its place.
        self.note.setMinimumHeight(self._details.sizeHint().height())
        self.hold(large, self._details, self.note, spacing=4, margins=(12, 8, 12, 8))
        self.refresh()

    def clear(self) -> None:
        self._latest = None
        self._show({}, fresh=False)

    def take(self, latest: tuple[float, Sample]) -> None:
        self._latest = latest

    def refresh(self) -> None:
        running = self._session.status.state in _RUN_STATES
        self._details.setVisible(running)
        limited = running and self._show_run()
        if running:
            note, warns = self._bench_limit() if limited else "", limited
        else:
            self._latest = None
            note, warns = self._show_idle()
            note += _last_run(self._session.summary)
        uncertainty = self._latest[1].share_uncertainty if self._latest else 0
        caption = _LARGE["share"] + f", ± {100 * uncertainty:.1f}" * bool(uncertainty)
        self.captions["share"].setText("⚠ Bench-limited" if limited else caption)
        show_if_any(self.note, note)
        restyle(self.note, "role", "caution" if warns else "muted")

    def _make_row(self, names: dict[str, str], points: int) -> QWidget:
        grid, font = QGridLayout(), fixed_font()
        grid.setVerticalSpacing(0)
        font.setPointSize(points)
        font.setBold(True)
        for column, (key, name) in enumerate(names.items()):
            caption, value = label(name, "muted"), label(_BLANKS.get(key, "--"), "stale")
            value.setFont(font)
            value.setAccessibleName(name)
            for line, widget in enumerate((caption, value)):
                # The columns must not follow the width of the text.
                widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
                widget.setAlignment(Qt.AlignmentFlag.AlignRight)
                widget.setToolTip(_TIPS.get(key, ""))
                grid.addWidget(widget, line, column)
            grid.setColumnStretch(column, 1)
            grid.setColumnMinimumWidth(column, 6 * 21)
            self.captions[key], self.values[key] = caption, value
        return boxed(grid)

    def _recent_rate(self, summary: Summary) -> float:
        """A long run's average would hide a link that has just slowed down."""
        if self._summaries and summary.readings < self._summaries[-1].readings:
            self._summaries.clear()
        self._summaries.append(summary)
        first = self._summaries[0]
        seconds = summary.duration - first.duration
        return (summary.readings - first.readings) / seconds if seconds > 0 else summary.loop_hz

    def _show(self, texts: dict[str, str], *, fresh: bool) -> None:
        for key, value in self.values.items():
            value.setText(texts.get(key) or _BLANKS.get(key, "--"))
            restyle(value, "role", key if fresh and key in texts else "stale")

    def _show_run(self) -> bool:
        """Returns whether the bench, and not the device, is setting the efficiency."""
        summary, emulator = self._session.summary, self._session.status.fitted
        if not (self._latest and summary and emulator):
            self._show({}, fresh=False)
            return False
        (taken, sample), curve, output = self._latest, emulator.curve, emulator.station_output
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
        self._show(texts, fresh=time.perf_counter() - taken < _STALE_SECONDS + 2 / summary.loop_hz)
        # The loop's own doubt is told of while it lasts. A large curve error raises none.
        return sample.bench_limited or (summary.bench_limited and not output.cornered)

    def _bench_limit(self) -> str:
        """Worked out once for each plan, since the advised resistor takes whole curves."""
        emulator, summary = self._session.status.emulator, self._session.summary
        if emulator is None or summary is None:
            return ""
        output = emulator.station_output
        if self._advice[0] != (case := (output.scaled, output.cornered)):
            self._advice = case, "\n".join(cause_and_remedy(output.bench_limit))
        share = percent(summary.mppt_efficiency, 0)
        return f"Your device has had {share} of the maximum. {self._advice[1]}"

    def _show_idle(self) -> tuple[str, bool]:
        """Returns a note on the terminals, and whether it is a warning."""
        session = self._session
        status, terminals = session.status, session.shown.terminals
        if terminals is None:
            self._show({}, fresh=False)
            return "The terminals are not being measured.", False
        (volts, amps), curve = terminals, status.curve
        texts = {
            "voltage": quantity(volts, "V", max(abs(volts), curve.voc if curve else 1)),
            "current": quantity(amps, "A", max(abs(amps), curve.isc if curve else 1)),
        }
        self._show(texts, fresh=time.perf_counter() - session.shown.polled < _STALE_IDLE_SECONDS)
        if status.state is State.ON_AT_PANEL:
            return "⚠ Switched on at the supply. It is not following the curve.", True
        if abs(volts) > _LIVE_VOLTS:
            return (
                f"⚠ The output is off, but {texts['voltage']} is on the terminals: a battery or a "
                f"charged capacitor{', wired in reverse' * (volts < 0)}. Treat the wires as live."
            ), True
        hidden = " It cannot see a battery behind the diode." * bool(session.setup.series.diode)
        return f"Output off. This is what the supply measures on its terminals.{hidden}", False


def _last_run(summary: Summary | None) -> str:
    if not (summary and summary.readings):
        return ""
    share = efficiency_text(summary.mppt_efficiency, summary.efficiency_uncertainty)
    return (
        f" The last run{' was bench-limited, and' * summary.bench_limited} delivered "
        f"{quantity(summary.energy_wh, 'Wh')}, {share} of what the panel offered."
    )
