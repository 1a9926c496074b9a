"""The Help menu's work: the manual, About, and a bug report."""

import re
from html import escape

from markdown_it import MarkdownIt
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QListWidget, QMessageBox, QTextBrowser, QWidget

from pvemu import __version__
from pvemu.files.profiles.profile import profile_text
from pvemu.files.toml_tables import toml_text
from pvemu.gui.session import Session
from pvemu.gui.widgets.layouts import digits, row
from pvemu.support import FIRST_PAGE, bug_report, manual_folder, manual_page, manual_pages

_PICTURE_WIDTH = 720
_STYLE = "pre, code { font-family: monospace } th { text-align: left }"


class ManualDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("pvemu's manual")
        self._pages = manual_pages()
        self.titles, self.text = QListWidget(), QTextBrowser(openLinks=False)
        self.titles.setAccessibleName("Pages")
        self.titles.addItems(list(self._pages.values()))
        digit = digits(self, 1)
        self.titles.setFixedWidth(28 * digit)
        self.text.setSearchPaths([str(manual_folder())])
        self.text.document().setDefaultStyleSheet(_STYLE)
        self.text.document().setDocumentMargin(16)
        row(self.titles, (self.text, 1), on=self)
        self.resize(30 * digit + _PICTURE_WIDTH + 80, 680)
        self.titles.currentRowChanged.connect(self._show_page)
        self.text.anchorClicked.connect(self._follow)

    def present(self, page: str = FIRST_PAGE) -> None:
        self.titles.setCurrentRow(list(self._pages).index(page))
        self.show()
        self.raise_()

    def _show_page(self, place: int) -> None:
        self.text.setHtml(_as_html(manual_page(list(self._pages)[place])))

    def _follow(self, link: QUrl) -> None:
        if link.scheme() == "https":
            QDesktopServices.openUrl(link)
            return
        if page := link.path().removesuffix(".md"):
            self.present(page)
        self.text.scrollToAnchor(link.fragment())


def show_about(parent: QWidget) -> None:
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setOption(QMessageBox.Option.DontUseNativeDialog)  # so that Esc still reaches the output
    box.setWindowTitle("About pvemu")
    box.setText(f"pvemu {__version__}")
    box.setInformativeText(
        "Turns a programmable DC supply into a solar panel. MIT licence.\n\n"
        "It has been tested on simulators only, so try a resistor before a prototype."
    )
    box.show()


def session_report(session: Session, shown_traffic: str, shown_message: str) -> str:
    tables = [each.model_dump(exclude_defaults=True) for each in session.bench.chosen]
    parts = {"On the screen": shown_message, "Bench": toml_text({"output": tables})}
    for output in session.outputs:
        lines = [output.status.state.name.lower()]
        if emulator := output.status.emulator:
            lines += [emulator.identity, f"driver {emulator.driver}", *emulator.notices]
        parts[f"Output {output.name}"] = "\n".join([*lines, "", profile_text(output.plan.profile)])
    traffic = "\n".join([shown_traffic, *session.traffic.copy()])
    return bug_report(parts | {"Latest commands and replies": traffic})


def _as_html(markdown: str) -> str:
    """Qt's own Markdown gives headings no anchors."""

    def anchored(heading: re.Match[str]) -> str:
        words = re.sub(r"<.*?>|&\w+;|[^\w\- ]", "", heading[2]).lower().replace(" ", "-")
        return f'<h{heading[1]}><a name="{escape(words)}"></a>{heading[2]}</h{heading[1]}>'

    html = MarkdownIt("commonmark").enable("table").render(markdown)
    html = re.sub(r"<h(\d)>(.*?)</h\d>", anchored, html)
    html = re.sub(r'<a href="\.\./.*?">(.*?)</a>', r"\1", html)  # only a checkout has those
    html = html.replace("<table>", '<table border="1" cellspacing="0" cellpadding="4">')
    return html.replace("<img ", f'<img width="{_PICTURE_WIDTH}" ')
