"""Edits a scenario's points in a table. Nothing reaches the terminals before Apply."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtWidgets import QHeaderView, QLineEdit, QMessageBox, QTableView, QWidget

from pvemu.errors import InputError
from pvemu.gui.messages import warning_text
from pvemu.gui.widgets.basics import button, label
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.layouts import row
from pvemu.gui.widgets.questions import kept_or_given_up
from pvemu.gui.widgets.timeline import Timeline
from pvemu.scenarios.draft import ScenarioDraft
from pvemu.scenarios.scenario import Scenario

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_HEADINGS = {"time_s": "Time (s)", "irradiance": "Irradiance (W/m²)", "temperature": "Cells (°C)"}


class _Points(QAbstractTableModel):
    typed = Signal(int, int, str)

    def __init__(self) -> None:
        super().__init__()
        self.draft = ScenarioDraft(Scenario([0, 1], [0, 0]))

    def rowCount(self, _: _Index | None = None) -> int:
        return len(self.draft.rows)

    def columnCount(self, _: _Index | None = None) -> int:
        return len(self.draft.names)

    def headerData(self, section: int, side: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.DisplayRole and side == Qt.Orientation.Horizontal:
            name = self.draft.names[section]
            return _HEADINGS.get(name, name)
        return super().headerData(section, side, role)

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        if role in (_Role.DisplayRole, _Role.EditRole):
            return f"{self.draft.rows[index.row(), index.column()]:.{6 if index.column() else 10}g}"
        return None

    def flags(self, index: _Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def setData(self, index: _Index, value: Any, _: int = _Role.EditRole) -> bool:
        self.typed.emit(index.row(), index.column(), str(value))
        return True


class PointsDialog(Dialog):
    applied = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "The scenario's points", 640, 600)
        self._points, self._temperature = _Points(), 25.0
        self.original = self._points.draft.scenario
        self.table, self.timeline = QTableView(), Timeline(playhead=False)
        self.table.setModel(self._points)
        self.table.setAccessibleName("Points")
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.horizontalHeader().setMinimumSectionSize(90)
        self._points.typed.connect(lambda *typed: self._edit(lambda draft: draft.change(*typed)))
        self.problem, self._key = label(role="problem", wrap=True), label(role="muted")
        self.add = button("Add a point", self._add, "Insert a point after the selected one.")
        self.remove = button("Remove", self._remove)
        self.heat = button(
            "Add temperatures",
            lambda: self._edit(lambda draft: draft.add_temperature(self._temperature)),
        )
        self.apply = button("Apply", self._apply, primary=True)
        buttons = self.add, self.remove, self.heat, None, self.apply, button("Cancel", self.reject)
        self.hold(self._key, (self.timeline, 2), (self.table, 3), self.problem, row(*buttons))

    def unapplied(self) -> Scenario | None:
        """The edited scenario, if there is one, with a number that is still being typed."""
        if not self.isVisible():
            return None
        for box in self.table.findChildren(QLineEdit):
            if box.isVisible() and box.isModified():
                self.table.commitData(box)
        edited = self._points.draft.scenario
        return None if edited is self.original else edited

    def reject(self) -> None:
        question, apply = "Apply the changes to these points?", QMessageBox.StandardButton.Apply
        if not self.unapplied() or kept_or_given_up(self, question, self._apply, apply):
            self.hide()

    def present(self, scenario: Scenario, temperature: float) -> None:
        if self.unapplied():
            self.raise_()
            return
        self.original = scenario
        self._points.beginResetModel()
        self._points.draft, self._temperature = ScenarioDraft(scenario), temperature
        self._points.endResetModel()
        self._edit(lambda _: None)
        self.show()

    def _add(self) -> None:
        after = self.table.currentIndex().row() % len(self._points.draft.rows)
        self._edit(lambda draft: draft.add_after(after))
        self.table.setCurrentIndex(self._points.index(after + 1, 1))

    def _remove(self) -> None:
        chosen = [index.row() for index in self.table.selectedIndexes()]
        self._edit(lambda draft: draft.remove(chosen))

    def _edit(self, change: Callable[[ScenarioDraft], None]) -> None:
        draft, shape = self._points.draft, self._points.draft.rows.shape
        try:
            change(draft)
            self.problem.clear()
        except InputError as error:
            self.problem.setText(warning_text(error))
        if draft.rows.shape != shape:
            self._points.beginResetModel()
            self._points.endResetModel()
        self.table.viewport().update()
        self.timeline.draw(draft.scenario)
        self._key.setText(f"{self.timeline.key}. Two points at one time make a step.")
        self.heat.setVisible(draft.scenario.temperature is None)

    def _apply(self) -> bool:
        edited = self.unapplied()
        self.hide()
        if edited:
            self.applied.emit(edited)
        return True
