"""The window's menus, which are also the list of its keys."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QMessageBox

from pvemu.files.profiles.draft import ProfileDraft
from pvemu.files.profiles.profile import bundled_profiles
from pvemu.gui.editor import Editor
from pvemu.gui.panels.help import ABOUT
from pvemu.gui.panels.output import ON_SHORTCUT

if TYPE_CHECKING:
    from pvemu.gui.window import MainWindow

_Keys = QKeySequence.StandardKey


def add_menus(window: "MainWindow") -> None:
    add_menu = window.menuBar().addMenu
    _fill_file_menu(add_menu("&File"), window)
    _fill_edit_menu(add_menu("&Edit"), window.editor)
    _fill_output_menu(add_menu("Ou&tput"), window)
    _fill_view_menu(add_menu("&View"), window)
    _fill_help_menu(add_menu("&Help"), window)


def _fill_file_menu(menu: QMenu, window: "MainWindow") -> None:
    files = window.files
    add_action(menu, "&New", files.new, _Keys.New)
    add_action(menu, "&Open…", files.browse, _Keys.Open)
    recent = menu.addMenu("Open &recent")
    recent.aboutToShow.connect(
        lambda: _list_sources(recent, window.settings.recent_profiles, files.open)
    )
    _list_sources(menu.addMenu("Open an e&xample"), bundled_profiles(), files.open)
    add_action(menu, "Find a module in the &library…", window.library.present, "Ctrl+L")
    add_action(menu, "&Import a measured sweep…", window.import_sweep, "Ctrl+I")
    add_action(menu, "Open a scenario or &weather…", window.scenario.source.browse)
    menu.addSeparator()
    add_action(menu, "&Save", files.save, _Keys.Save)
    add_action(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
    menu.addSeparator()
    add_action(menu, "Record to &CSV, or stop", files.toggle_recording, "Ctrl+R")
    add_action(menu, "Re&view a log or an MPPT test…", window.review.browse, "Ctrl+Shift+R")
    add_action(menu, "Save the &plot…", lambda: files.save_picture(window.plot), "Ctrl+E")
    menu.addSeparator()
    add_action(menu, "&Quit", window.close, "Ctrl+Q")


def _fill_edit_menu(menu: QMenu, editor: Editor) -> None:
    undo = add_action(menu, "&Undo", lambda: editor.edit(ProfileDraft.undo), _Keys.Undo)
    redo = add_action(menu, "&Redo", lambda: editor.edit(ProfileDraft.redo), _Keys.Redo)
    add_action(menu, "&Apply to the output", editor.apply, "Ctrl+Alt+A")

    def offer_history() -> None:
        undo.setEnabled(editor.draft.can_undo)
        redo.setEnabled(editor.draft.can_redo)

    editor.changed.connect(offer_history)
    offer_history()


def _fill_output_menu(menu: QMenu, window: "MainWindow") -> None:
    # "Off" comes first and "on" has no letter, so that no stray key picks it from an open menu.
    add_action(menu, "Switch o&ff\tEsc", window.session.switch_off)
    add_action(menu, "Switch on", window.switch_all_on, ON_SHORTCUT)
    add_action(menu, "&Pause the scenario, or go on", window.scenario.toggle_pause, "Ctrl+Space")
    menu.addSeparator()
    add_action(menu, "&Connect a supply, step by step…", window.guide.present)
    add_action(menu, "T&race a covered panel…", window.tracer.show)


def _fill_view_menu(menu: QMenu, window: "MainWindow") -> None:
    tabs = window.tabs
    for index in range(tabs.count()):
        add_action(
            menu, tabs.tabText(index), partial(tabs.setCurrentIndex, index), f"Ctrl+{index + 1}"
        )
    add_action(menu, "&Pause the history", window.charts.pause.toggle, "Ctrl+P")
    menu.addSeparator()
    themes = QActionGroup(menu)
    for name in ("system", "light", "dark"):
        action = add_action(menu, f"&{name.title()} theme", partial(window.set_theme, name))
        action.setCheckable(True)
        action.setChecked(name == window.settings.theme)
        themes.addAction(action)


def _fill_help_menu(menu: QMenu, window: "MainWindow") -> None:
    add_action(menu, "&Manual", window.manual.present, _Keys.HelpContents)
    add_action(menu, "&Safety", partial(window.manual.present, "safety"))
    add_action(menu, "&Troubleshooting", partial(window.manual.present, "troubleshooting"))
    menu.addSeparator()
    add_action(menu, "Save a &bug report…", window.save_bug_report)
    add_action(menu, "&About pvemu", partial(QMessageBox.about, window, "About pvemu", ABOUT))


def add_action(
    menu: QMenu, text: str, act: Callable[[], object], keys: _Keys | str = ""
) -> QAction:
    action = menu.addAction(text)
    action.triggered.connect(lambda: act())
    if isinstance(keys, str):
        action.setShortcut(QKeySequence(keys))
    else:
        action.setShortcuts(keys)
    return action


def _list_sources(menu: QMenu, sources: Iterable[str], open_source: Callable[[str], None]) -> None:
    menu.clear()
    for source in sources:
        add_action(menu, source.replace("&", "&&"), partial(open_source, source))
    if menu.isEmpty():
        menu.addAction("None yet").setEnabled(False)
