"""The Help menu's work: the manual, About, and a bug report."""

import re
from html import escape

from markdown_it import MarkdownIt
from PySide6.QtCore import QSignalBlocker, QSize, QUrl
from PySide6.QtGui import QImageReader, QTextDocument
from PySide6.QtWidgets import QListWidget, QTextBrowser, QWidget

from pvemu import __version__
from pvemu.files.profiles.profile import profile_text
from pvemu.files.toml_tables import toml_text
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import button
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.layouts import column, digits, row
from pvemu.support import FIRST_PAGE, bug_report, manual_folder, manual_page, manual_pages

ABOUT = (
    f"pvemu {__version__} turns a programmable DC supply into a solar panel. MIT licence.\n\n"
    "It has been tested on simulators only, so try a resistor before a prototype."
)
_PICTURE_WIDTH = 720
_STYLE = """<style>
code {{ font-family: monospace }}
pre {{ white-space: pre-wrap; background-color: {shade} }}
table {{ border-collapse: collapse; margin: 8px 0 }}
th, td {{ border: 1px solid gray; padding: 4px; text-align: left }}
</style>"""


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        file = QUrl(name).fileName()
        if kind != QTextDocument.ResourceType.ImageResource.value:
            shade = self.palette().window().color().name()
            return _STYLE.format(shade=shade) + _as_html(manual_page(file))
        # Qt's own scaling drops whole lines of pixels.
        reader = QImageReader(str(manual_folder() / file))
        reader.setScaledSize(QSize(round(_PICTURE_WIDTH * self.devicePixelRatio()), -1))
        return reader.read()


class ManualDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "pvemu's manual", digits(parent, 30) + _PICTURE_WIDTH + 80, 680)
        pages = manual_pages()
        self._names, self.titles = list(pages), QListWidget()
        self.titles.setAccessibleName("Pages")
        self.titles.addItems(list(pages.values()))
        self.titles.setFixedWidth(digits(self, 28))
        self.text = _Browser(openExternalLinks=True)
        self.text.document().setDocumentMargin(16)
        self.back = button("Back", self.text.backward)
        self.hold(row(column(self.titles, self.back), (self.text, 1)))
        self.titles.currentRowChanged.connect(lambda place: self.present(self._names[place]))
        self.text.historyChanged.connect(self._mark_page)

    def present(self, page: str = FIRST_PAGE) -> None:
        self.text.setSource(QUrl(page))
        self.show()
        self.raise_()

    def _mark_page(self) -> None:
        self.back.setEnabled(self.text.isBackwardAvailable())
        with QSignalBlocker(self.titles):
            self.titles.setCurrentRow(self._names.index(self.text.source().fileName()))


def session_report(session: Session, shown_traffic: str, shown_message: str) -> str:
    tables = [each.model_dump(exclude_defaults=True) for each in session.bench.chosen]
    parts = {
        "On the screen": shown_message or "No message.",
        "Bench": toml_text({"output": tables}),
    }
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
    html = re.sub(r'(href="[\w-]+)\.md', r"\1", html)  # or Qt would take the page for Markdown
    html = html.replace("\n</code></pre>", "</code></pre>")
    return html.replace("<img ", f'<img width="{_PICTURE_WIDTH}" ')
