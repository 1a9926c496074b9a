"""A file's first rows under what each column is taken for, for the user to correct."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHeaderView, QPushButton, QTableWidget, QTableWidgetItem, QWidget

from pvemu.errors import Question, ShownColumn
from pvemu.files.tables.flags import Flags
from pvemu.files.tables.questions import Read
from pvemu.files.tables.reading import ROLES
from pvemu.gui.messages import cause_and_remedy
from pvemu.gui.widgets.basics import Choice, button, label, text_box
from pvemu.gui.widgets.layouts import FLUSH, column, row

# Each flag's name in the window, and an example.
_FIELDS = {
    "columns": ("Columns", "automatic"),
    "rows": ("Rows", "e.g. 5-120"),
    "decimal": ("Decimal mark", "e.g. comma"),
    "date_order": ("Dates", "e.g. dmy"),
}
_SUMMED = ("time", "consumption_time", "irradiance", "consumption", "current")


def file_problem(error: Exception, path: Path | None) -> str:
    cause, remedy = cause_and_remedy(error)
    if isinstance(error, Question) and error.answers:
        remedy = "Choose an answer, or correct the table."
    return f"⚠ {cause.replace(str(path), path.name) if path and path.name else cause} {remedy}"


class FileTable(QWidget):
    """Each choice and answer is typed into the boxes, where it can be seen and changed."""

    changed = Signal()

    def __init__(self, roles: tuple[str, ...]) -> None:
        super().__init__()
        self._roles = roles
        self._columns: Sequence[ShownColumn] = ()
        self.buttons: list[QPushButton] = []
        keys = [key for key in _FIELDS if key != "date_order" or "time" in roles[0]]
        self.boxes = {key: text_box(*_FIELDS[key]) for key in keys}
        self.table, self._answers = QTableWidget(), column()
        self.table.setAccessibleName("The file's first rows")
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.horizontalHeader().setMaximumSectionSize(145)
        self.table.setWordWrap(False)
        for header in (self.table.horizontalHeader(), self.table.verticalHeader()):
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.verticalHeader().hide()
        self.table.setFixedHeight(235)
        fields = []
        for key, box in self.boxes.items():
            box.editingFinished.connect(self.changed)
            fields.append(column(label(_FIELDS[key][0], "muted"), box))
        column(self._answers, self.table, fields[0], row(*fields[1:]), None, on=self, margins=FLUSH)

    @property
    def flags(self) -> Flags:
        texts: dict[str, Any] = {key: box.text().strip() or None for key, box in self.boxes.items()}
        return Flags(**texts)

    def fill(self, flags: Flags) -> None:
        for key, box in self.boxes.items():
            box.setText(getattr(flags, key))

    def present(self, outcome: object) -> None:
        for old in self.buttons:
            old.hide()
            old.deleteLater()
        self.buttons = []
        for answer in outcome.answers if isinstance(outcome, Question) else ():
            words = answer.meaning[0].upper() + answer.meaning[1:]
            each = button(words, partial(self._say, answer.keywords), answer.outcome)
            each.setAutoDefault(False)
            self._answers.addWidget(each)
            self.buttons.append(each)
            each.show()
        self._columns = outcome.columns if isinstance(outcome, Question | Read) else ()
        self.table.setVisible(bool(self._columns))
        self.table.clear()
        self.table.setColumnCount(len(self._columns))
        self.table.setRowCount(3 + max((len(each.cells) for each in self._columns), default=0))
        headings = [f"{n}  {each.heading:.18}" for n, each in enumerate(self._columns, start=1)]
        self.table.setHorizontalHeaderLabels(headings)
        for place, shown in enumerate(self._columns):
            self.table.setCellWidget(0, place, self._role_choice(place, shown))
            if shown.role in self._roles:
                self.table.setCellWidget(1, place, self._unit_choice(shown))
            for line, text in enumerate(
                (shown.confidence and f"({shown.confidence})", *shown.cells), start=2
            ):
                self.table.setItem(line, place, QTableWidgetItem(text))

    def _role_choice(self, place: int, shown: ShownColumn) -> Choice:
        rest = {shown.role: self._places(shown.role, but=place) or "none"} if shown.role else {}
        options: dict[str, object] = {"not used": rest}
        for role in self._roles:
            options[ROLES[role].words] = {role: str(place + 1)}
            if role in _SUMMED and role != shown.role and (others := self._places(role)):
                options[f"+ {ROLES[role].words}"] = {role: f"{others}+{place + 1}"}
        choice = Choice({} if shown.role == "shade" else options, f"Column {place + 1}", letters=7)
        choice.setCurrentText(ROLES[shown.role].words if shown.role in ROLES else "")
        choice.activated.connect(lambda: self._say(choice.currentData()))
        return choice

    def _unit_choice(self, shown: ShownColumn) -> Choice:
        tip = "Choose a unit, or type one such as 0.1kW/m2, or a date's format."
        choice = Choice(dict.fromkeys(ROLES[shown.role].units.split()), tip=tip)
        choice.setEditable(True)
        choice.setEditText(shown.unit)
        places = self._places(shown.role)
        choice.textActivated.connect(lambda unit: self._say({shown.role: f"{places}:{unit}"}))
        return choice

    def _places(self, role: str, but: int = -1) -> str:
        places = (n for n, each in enumerate(self._columns) if each.role == role and n != but)
        return "+".join(str(n + 1) for n in places)

    def _say(self, option: dict[str, str]) -> None:
        self.fill(self.flags.answered(option))
        self.changed.emit()
