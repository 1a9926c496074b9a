"""Finds a module in the library as its name is typed, and adds the user's own lists to it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QHeaderView, QMenu, QTreeWidget, QTreeWidgetItem, QWidget

from pvemu.errors import InputError, PvemuError
from pvemu.files.module_import import add_to_library
from pvemu.files.profiles import library
from pvemu.files.profiles.module import Module
from pvemu.gui.file_actions import FileActions
from pvemu.gui.widgets.background import Background
from pvemu.gui.widgets.basics import button, label, text_box
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.layouts import column, row
from pvemu.gui.widgets.preview import Preview

_LISTED = 200


class _Found(NamedTuple):
    modules: list[Module]
    summary: str


class LibraryDialog(Dialog):
    chosen = Signal(object)  # a Profile

    def __init__(self, parent: QWidget, files: FileActions) -> None:
        super().__init__(parent, "Module library", 980, 520)
        self._modules: list[Module] = []
        self.search = text_box("Search", "Maker, model or watts, as in: canadian 300")
        self.results = QTreeWidget()
        self.results.setRootIsDecorated(False)
        self.results.setHeaderLabels(["Module", "W", "Voc", "Isc"])
        header = self.results.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.preview, self.figures = Preview(), label(wrap=True)
        self.count = label(role="muted", wrap=True)
        self.use = button("Use this module", self._use, primary=True)
        tip = "Add a table of modules, from SAM or the California Energy Commission, to the search."
        add = partial(self._add_source, files.choose, "Add a table", "modules")
        self.add_table = button("Add a table…", add, tip)
        tip = "Add a folder of PVsyst module files (.PAN) to the search."
        add = partial(self._add_source, files.choose_folder, "Add a folder of PAN files")
        self.add_folder = button("Add a PAN folder…", add, tip)
        tip = "Take an added table or folder out of the search."
        self.remove, self._sources = button("Remove", tip=tip), QMenu(self)
        self.remove.setMenu(self._sources)
        self.outcome = label(role="muted", wrap=True)
        self._searching = Background(self, self._list)
        self._changing = Background(self, self._show_sources)
        left = column(self.search, self.results, self.count)
        right = column((self.preview, 1), self.figures)
        sources = self.add_table, self.add_folder, self.remove
        buttons = row(*sources, (self.outcome, 1), button("Cancel", self.reject), self.use)
        self.hold((row((left, 6), (right, 4)), 1), buttons)
        self.use.setDefault(True)
        self.search.textChanged.connect(self._search)
        self.results.currentItemChanged.connect(self._show)
        self.results.itemDoubleClicked.connect(self._use)

    def present(self) -> None:
        self.show()
        self.search.setFocus()
        self.search.selectAll()
        if not self._changing.busy:
            self._change(lambda: "")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The arrows move through the list while the typing goes on."""
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.results.keyPressEvent(event)
        else:
            super().keyPressEvent(event)

    def _add_source(self, choose: Callable[..., Path | None], *about: str) -> None:
        if path := choose(*about):
            self.outcome.setText("Reading…")
            self._change(partial(_add, str(path)))

    def _change(self, work: Callable[[], str]) -> None:
        for each in (self.add_table, self.add_folder, self.remove):
            each.setEnabled(False)
        self._changing.start(lambda: (work(), library.library_sources()))

    def _show_sources(self, result: tuple[str, list[library.LibrarySource]] | PvemuError) -> None:
        self.outcome.setText(str(result) if isinstance(result, PvemuError) else result[0])
        if not isinstance(result, PvemuError):
            self._sources.clear()
            for source in result[1]:
                action = self._sources.addAction(source.path.replace("&", "&&"))
                action.triggered.connect(
                    lambda _=False, path=source.path: self._change(partial(_remove, path))
                )
        self.add_table.setEnabled(True)
        self.add_folder.setEnabled(True)
        self.remove.setEnabled(not self._sources.isEmpty())
        self._search()

    def _search(self) -> None:
        self.use.setEnabled(False)
        self._searching.start(partial(_find, self.search.text()))

    def _list(self, found: _Found | PvemuError) -> None:
        self._modules = [] if isinstance(found, PvemuError) else found.modules
        self.results.clear()
        for module in self._modules:
            figures = f"{module.pmp:.0f}", f"{module.voc:.1f}", f"{module.isc:.2f}"
            QTreeWidgetItem(self.results, [module.name, *figures])
        if first := self.results.topLevelItem(0):
            self.results.setCurrentItem(first)
        self._show()
        self.count.setText(str(found) if isinstance(found, PvemuError) else found.summary)

    def _module(self) -> Module | None:
        row = self.results.currentIndex().row()
        return self._modules[row] if 0 <= row < len(self._modules) else None

    def _show(self) -> None:
        module, curve = self._module(), None
        try:
            curve = module.profile().curve() if module else None
            self.figures.setText(_describe(module) if module else "")
        except InputError as error:
            self.figures.setText(str(error))
        self.use.setEnabled(curve is not None)
        self.preview.draw(curve)

    def _use(self) -> None:
        if self.use.isEnabled() and (module := self._module()):
            self.accept()
            self.chosen.emit(module.profile())


def _find(query: str) -> _Found:
    if not (found := library.search_library(query)):
        cause = library.why_no_match(query)
        return _Found([], f"None: {cause}. Try fewer words, or add a newer table below.")
    shown = f"; the first {_LISTED} are listed" if len(found) > _LISTED else ""
    return _Found(found[:_LISTED], f"{len(found):,} found{shown}.")


def _add(path: str) -> str:
    added = add_to_library(path)
    text = f"Added {added.modules:,} modules from {Path(path).name}."
    return (
        f"{text} Left out {len(added.skipped):,}, as {added.skipped[0]}" if added.skipped else text
    )


def _remove(path: str) -> str:
    library.remove_from_library(path)
    return f"Removed the modules of {Path(path).name}."


def _describe(module: Module) -> str:
    details = (
        module.cells and f"{module.cells} cells",
        module.technology,
        module.gamma_pmp and f"{module.gamma_pmp:.2f} %/K",
    )
    peak = f"{module.pmp:.1f} W at {module.vmp:g} V and {module.imp:g} A"
    return f"{peak}\n{', '.join(str(each) for each in details if each)}"
