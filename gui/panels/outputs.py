"""Every output's readings and switch at a glance. It is hidden while there is only one."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QRadioButton, QSizePolicy, QWidget

from pvemu.gui.output_session import OutputSession
from pvemu.gui.panels.output import FACES, OutputButton
from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.widgets.basics import fixed_font, label, restyle
from pvemu.gui.widgets.layouts import Card, row
from pvemu.units import quantity

_MOST_IN_A_ROW = 5
_SHORT = {State.OFF: "○ OFF", State.ON: "● ON", State.ON_AT_PANEL: "● ON, no control"}


class OutputTile(Card):
    def __init__(self, output: OutputSession) -> None:
        super().__init__()
        self.output = output
        self.name, self.switch, self.reading = QRadioButton(), OutputButton(), label()
        self.name.setToolTip("Show this output in detail.")
        self.switch.setStyleSheet("#output { font-size: 10pt; min-height: 18px; padding: 0 8px }")
        self.reading.setFont(fixed_font())
        for widget in (self.name, self.reading):  # the tiles must not follow their texts' widths
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.hold(row((self.name, 1), self.switch), self.reading, spacing=2, margins=(10, 6, 10, 6))

    def refresh(self, shown: bool) -> None:
        output, status = self.output, self.output.status
        text, look, _ = FACES[status.state]
        self.name.setText(f"{output.name}: {output.plan.profile.name[:60]}".replace("&", "&&"))
        self.name.setChecked(shown)
        self.name.setEnabled(status.remote or not status.testing)
        self.switch.setText(_SHORT.get(status.state, text))
        self.switch.setAccessibleName(f"Switch of output {output.name}")
        self.switch.setEnabled(
            status.state.live or (status.state is State.OFF and not status.testing)
        )
        restyle(self.switch, "look", look)
        sample = status.emulator.sample if status.emulator and status.state is State.ON else None
        reading = "--.-- V  -.--- A  --.-- W"
        if sample and (curve := status.curve):
            figures = sample.voltage, sample.current, sample.power
            reading = "  ".join(map(quantity, figures, "VAW", (curve.voc, curve.isc, curve.pmp)))
        elif status.emulator and not status.fits:
            reading = "The panel does not fit"
        self.reading.setText(reading)
        restyle(self.reading, "role", "" if sample else "stale")


class OutputsPanel(QWidget):
    def __init__(self, session: Session, switch_on: Callable[[list[OutputSession]], None]) -> None:
        super().__init__()
        self._session, self._switch_on = session, switch_on
        self.tiles: list[OutputTile] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(8)
        self.hide()
        session.outputs_changed.connect(self._lay_out)
        session.changed.connect(self.refresh)

    def refresh(self) -> None:
        for tile in self.tiles:
            tile.refresh(shown=tile.output is self._session.shown)

    def _lay_out(self) -> None:
        outputs = self._session.outputs if self._session.outputs[1:] else []
        if outputs != [tile.output for tile in self.tiles]:
            for tile in self.tiles:
                tile.hide()
                tile.deleteLater()
            self.tiles = [OutputTile(output) for output in outputs]
            across = math.ceil(len(outputs) / max(math.ceil(len(outputs) / _MOST_IN_A_ROW), 1))
            for column in range(_MOST_IN_A_ROW):
                self._grid.setColumnStretch(column, int(column < across))
            for place, tile in enumerate(self.tiles):
                self._grid.addWidget(tile, *divmod(place, across), Qt.AlignmentFlag.AlignTop)
                tile.name.clicked.connect(partial(self._show, tile.output))
                tile.switch.clicked.connect(partial(self._toggle, tile.output))
        self.setVisible(bool(outputs))
        self.refresh()

    def _show(self, output: OutputSession, *_: object) -> None:
        self._session.show_output(output)
        self.refresh()  # a click on the one that is shown unchecks it

    def _toggle(self, output: OutputSession, *_: object) -> None:
        if output.energised:
            self._session.switch_off(None if output.status.remote else [output])
        else:
            self._switch_on([output])
