import re

import pytest
from PySide6.QtCore import QCoreApplication, QPoint, Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

import pvemu
from pvemu.gui.messages import window_words
from pvemu.support import manual_folder, manual_page


def choose(window, text):
    (menu,) = (each for each in window.menuBar().findChildren(QMenu) if each.title() == "&Help")
    next(each for each in menu.actions() if text in each.text().replace("&", "")).trigger()


def follows(manual, words):
    """Clicks the link that has these words."""
    text = manual.text
    text.setTextCursor(text.document().find(words))
    cursor = text.textCursor()
    cursor.setPosition(cursor.selectionStart() + 2)
    place = text.cursorRect(cursor).center()
    QTest.mouseClick(text.viewport(), Qt.MouseButton.LeftButton, pos=place)


def top_line(text):
    return text.cursorForPosition(QPoint(30, 12)).block().text()


def test_the_manuals_links_lead_to_their_headings_and_back(user):
    manual = user.window.manual
    choose(user.window, "Manual")
    assert (top_line(manual.text), manual.back.isEnabled()) == ("Your first bench", False)
    follows(manual, "programmable supply")
    assert (top_line(manual.text), manual.titles.currentItem().text()) == (
        "Supplies",
        "Instruments",
    )
    user.clicks(manual.back)
    assert manual.titles.currentItem().text() == "Your first bench"
    follows(manual, "run the charger")
    assert manual.text.source().toString() == "first-bench#with-no-panel"
    assert manual.text.verticalScrollBar().value() > 0


def test_pictures_keep_their_shape_and_commands_stay_in_sight(user):
    manual = user.window.manual
    manual.present()
    assert manual.text.horizontalScrollBar().maximum() == 0
    manual.present("window")
    shown = manual.text.document().resource(QTextDocument.ImageResource, QUrl("window.png"))
    whole = QImage(str(manual_folder() / "window.png"))
    assert shown.width() < whole.width()
    assert shown.height() / shown.width() == pytest.approx(whole.height() / whole.width(), abs=0.01)


def test_the_terminals_manual_cuts_no_address_and_breaks_no_command(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    page = cli("manual", "first-bench.md#1-install").out
    commands = re.findall(r"^pvemu .*", manual_page("first-bench"), re.MULTILINE)
    assert max(map(len, commands)) > 80
    assert all(command in page for command in commands)
    assert not re.search(r"\w…", page)


def test_about_names_the_version_and_leaves_esc_its_work(user):
    said = []
    user.will_answer(lambda box: (said.append(box.text()), box.close()))
    choose(user.window, "About")
    user.waits_for(lambda: said)
    assert pvemu.__version__ in said[0]
    assert QCoreApplication.testAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)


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
