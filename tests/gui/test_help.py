from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QMenu, QMessageBox

import pvemu
from pvemu.gui.messages import window_words


def choose(window, text):
    (menu,) = (each for each in window.menuBar().findChildren(QMenu) if each.title() == "&Help")
    next(each for each in menu.actions() if text in each.text().replace("&", "")).trigger()


def test_the_manual_opens_and_its_links_lead_to_their_headings(user):
    manual = user.window.manual
    choose(user.window, "Manual")
    assert manual.text.toPlainText().startswith("Your first bench")
    manual.text.anchorClicked.emit(QUrl("safety.md#the-guard"))
    user.waits_for(lambda: manual.text.verticalScrollBar().value() > 0)
    assert manual.titles.currentItem().text() == "Safety"


def test_about_names_the_version(user):
    choose(user.window, "About")
    box = user.window.findChild(QMessageBox)
    assert pvemu.__version__ in box.text()
    assert box.testOption(QMessageBox.Option.DontUseNativeDialog)  # or Esc would not switch off
    box.close()


def test_a_bug_report_has_the_versions_the_bench_the_panel_and_the_traffic(user, tmp_path):
    user.switches_on()
    user.will_choose(tmp_path / "report.txt")
    choose(user.window, "bug report")
    report = (tmp_path / "report.txt").read_text(encoding="utf-8")
    for words in (f"pvemu {pvemu.__version__}", "numpy ", "[[output]]", "voc = 21.6", "MEAS:VOLT?"):
        assert words in report


def test_a_message_names_a_page_as_the_help_menu_does():
    said = window_words("see `pvemu manual adding-a-supply`")
    assert said == "see “Adding a supply” in the Help menu's manual"
