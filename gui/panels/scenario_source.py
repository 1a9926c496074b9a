"""Where a scenario comes from: a bundled one, a recipe with a few figures, or a file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from pvemu.files.tables.flags import Flags
from pvemu.files.tables.questions import Read
from pvemu.files.weather.weather import WEATHER_ROLES
from pvemu.gui.editor import Editor
from pvemu.gui.file_actions import FileActions
from pvemu.gui.widgets.background import Background
from pvemu.gui.widgets.basics import Choice, button, label, text_box
from pvemu.gui.widgets.file_table import FileTable, file_problem
from pvemu.gui.widgets.layouts import FLUSH, boxed, column, row
from pvemu.scenarios.scenario import Scenario
from pvemu.scenarios.sources import load_from_form

_FILE = "file"
# Each kind's title, and its fields: key, name and first text.
_KINDS: dict[str, tuple[str, tuple[tuple[str, str, str], ...]]] = {
    "": ("None: fixed conditions", ()),
    "passing-cloud": ("A passing cloud", ()),
    "sunrise": ("Sunrise", ()),
    "steps": ("Steps", (("levels", "W/m²", "1000 400 800"), ("hold", "Hold, s", "10"))),
    "ramp": (
        "Ramps",
        (
            ("low", "Low, W/m²", "100"),
            ("high", "High, W/m²", "1000"),
            ("slope", "W/m² a second", "50"),
            ("hold", "Hold, s", "10"),
            ("cycles", "Cycles", "2"),
        ),
    ),
    "clouds": (
        "Random clouds",
        (("seconds", "Length, s", "600"), ("cover", "Cover, 0 to 1", "0.4"), ("seed", "Seed", "1")),
    ),
    "day": (
        "A day at a place",
        (
            ("lat", "Latitude, °N", "48"),
            ("lon", "Longitude, °E", "0"),
            ("date", "Date", "2026-06-21"),
            ("air", "Air, °C", "20"),
            ("tilt", "Tilt, °", ""),
            ("clouds", "Cover, 0 to 1", "0"),
        ),
    ),
    "orbit": (
        "An orbit with eclipse",
        (
            ("altitude", "Altitude, km", "500"),
            ("beta", "Beta angle, °", "0"),
            ("spin", "Spin, s a turn", ""),
            ("face", "Face, +x to -z", ""),
            ("tilt", "Sun's tilt, °", ""),
        ),
    ),
    "shadow": (
        "A moving shadow",
        (
            ("seconds", "Length, s", "60"),
            ("light", "Light, 0 to 1", "0.3"),
            ("width", "Width, groups", "2"),
        ),
    ),
    _FILE: ("A file", (("start", "From", ""), ("end", "To", ""))),
}
_HINTS = {"start": "e.g. 09:30", "end": "e.g. 16:00"}


class ScenarioSource(QWidget):
    loaded = Signal(object)  # a scenario, or None

    def __init__(self, editor: Editor, files: FileActions, may_replace: Callable[[], bool]) -> None:
        super().__init__()
        self._editor, self._files, self._may_replace = editor, files, may_replace
        # The kind, the file and the fields of the scenario in use.
        self._in_use: tuple[str, Path | None, dict[str, str], Flags] = "", None, {}, Flags()
        self._path: Path | None = None
        self._asked: object = None
        self.kind = Choice({title: kind for kind, (title, _) in _KINDS.items()}, "Scenario")
        self.boxes: dict[str, QLineEdit] = {}
        self.problem = label(role="problem", wrap=True)
        self.problem.hide()
        self.file = FileTable(WEATHER_ROLES)
        self.file.hide()
        self.file.changed.connect(self._load)
        self.columns = button("Columns…", self._toggle_columns, "Correct how the file is read.")
        self.columns.hide()
        self._form = QWidget()
        self._reader = Background(self, self._take)
        browse = button(
            "Open…", self.browse, "Open a scenario, a weather file or the log of a run."
        )
        top = row((self.kind, 1), self.columns, browse)
        self._column = column(top, self._form, self.problem, self.file, on=self, margins=FLUSH)
        self.kind.currentIndexChanged.connect(self._change_kind)

    def browse(self) -> None:
        if path := self._files.choose("Open a scenario or weather", "scenario"):
            self.open(path)

    def open(self, path: Path) -> None:
        self._path = path
        self.file.fill(Flags())
        self._show_form(_FILE, {})
        self._load()

    def _toggle_columns(self) -> None:
        self.file.setVisible(self.file.isHidden())

    def _change_kind(self) -> None:
        self._show_form(self.kind.currentData(), {})
        self._load()

    def _show_form(self, kind: str, texts: dict[str, str]) -> None:
        with QSignalBlocker(self.kind):
            self.kind.select(kind)
        self.columns.setVisible(kind == _FILE)
        self.file.hide()
        for old in self.boxes.values():
            old.blockSignals(True)  # hiding one ends its editing
        grid, self.boxes, self._asked = QGridLayout(), {}, None
        grid.setVerticalSpacing(2)
        for number, (key, name, text) in enumerate(_KINDS[kind][1]):
            box = self.boxes[key] = text_box(name, _HINTS.get(key, "auto"))
            box.setText(texts.get(key, text))
            box.editingFinished.connect(self._load)
            grid.addWidget(label(name, "muted"), number // 3 * 2, number % 3)
            grid.addWidget(box, number // 3 * 2 + 1, number % 3)
            grid.setColumnStretch(number % 3, 1)
        old_form, self._form = self._form, boxed(grid)
        self._column.replaceWidget(old_form, self._form)
        old_form.hide()
        old_form.deleteLater()
        self._form.setVisible(bool(self.boxes))

    def _request(self) -> tuple[Path | str | None, dict[str, str], Flags]:
        kind = self.kind.currentData()
        texts = {key: box.text() for key, box in self.boxes.items()}
        return self._path if kind == _FILE else kind, texts, self.file.flags

    def _load(self) -> None:
        if (request := self._request()) != self._asked:
            self._asked = source, texts, flags = request
            load = partial(load_from_form, source or "", texts, flags, self._editor.draft.profile)
            self._reader.start(load if source else lambda: None)

    def _take(self, outcome: Read[Scenario] | Exception | None) -> None:
        """After a mistake, the last good scenario stays."""
        self.problem.setVisible(isinstance(outcome, Exception))
        self.file.present(outcome)
        if isinstance(outcome, Exception):
            self.problem.setText(file_problem(outcome, self._path))
            self.file.setVisible(self.kind.currentData() == _FILE)
            return
        asked = self._asked
        agreed = self._may_replace()
        if asked is not self._asked:
            return  # a newer choice was made while the question was up
        if agreed:
            self._in_use = self.kind.currentData(), self._path, *self._request()[1:]
            self.loaded.emit(outcome and outcome.result)
        else:
            kind, self._path, texts, flags = self._in_use
            self.file.fill(flags)
            self._show_form(kind, texts)
            self._asked = self._request()
