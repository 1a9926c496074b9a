"""The dialog for looking back at a run: it opens logs or MPPT results, and shows one or two."""

import os
import threading
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QProgressBar, QStackedWidget, QWidget

from pvemu.errors import InputError, PvemuError
from pvemu.files.results.log_reader import looks_like_log
from pvemu.gui.file_actions import FileActions
from pvemu.gui.panels.review_logs import LogsView
from pvemu.gui.panels.review_tests import ComparisonView
from pvemu.gui.widgets.background import Background
from pvemu.gui.widgets.banner import Banner
from pvemu.gui.widgets.basics import button, label, show_if_any
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.layouts import boxed, column, row
from pvemu.review.comparison import Comparison, compare_tests
from pvemu.review.log import Log, open_log
from pvemu.review.text import are_test_results, comparison_remarks
from pvemu.trials.results import RESULT

_LARGEST = QSize(1500, 900)
_PROGRESS_MS = 100


def can_review(path: Path) -> bool:
    """Whether a file or a folder that was dropped on the window belongs here."""
    return path.name == RESULT or os.path.isfile(path / RESULT) or looks_like_log(path)  # noqa: PTH113


class _Reading:
    """Reads on another thread, which touches nothing of Qt's."""

    def __init__(self) -> None:
        self.share = 0.0
        self.called_off = threading.Event()

    def read(self, paths: Sequence[Path], kept: Sequence[Log]) -> list[Log] | Comparison:
        if are_test_results(paths):
            return compare_tests(*paths)
        return [*kept, *(open_log(path, on_progress=self._advance) for path in paths[len(kept) :])]

    def _advance(self, share: float) -> None:
        self.share = share
        if self.called_off.is_set():
            raise InputError("the log was not read to its end; open it again")


class ReviewDialog(Dialog):
    def __init__(self, parent: QWidget, files: FileActions) -> None:
        size = parent.screen().availableSize().boundedTo(_LARGEST) * 0.92
        super().__init__(parent, "Review", size.width(), size.height())
        self.setAcceptDrops(True)
        self._files, self._reading = files, _Reading()
        self._paths: list[Path] = []
        self._logs: list[Log] = []
        self.logs, self.tests, self._views = LogsView(), ComparisonView(), QStackedWidget()
        for view in (QWidget(), self.logs, self.tests):
            self._views.addWidget(view)
        self.banner, self.remarks = Banner(), label(wrap=True)
        self._bar, self._ticker = QProgressBar(format="Reading: %p %"), QTimer(self)
        self._ticker.timeout.connect(lambda: self._bar.setValue(round(100 * self._reading.share)))
        self._worker = Background(self, self._show)
        self.logs.remarked.connect(self._remark)
        tip = "Open a second log or test, and show it beside this one."
        self.other = button("Compare with…", self._compare, tip)
        self.alone = button("Show the first alone", lambda: self._read(self._paths[:1], keep=1))
        self._page = boxed(column((self._views, 1), self.remarks))
        self.save = button("Save the picture…", lambda: files.save_picture(self._page))
        buttons = [button("Open…", self.browse), self.other, self.alone, self.save]
        actions = row(*buttons, self._bar, None, button("Close", self.close))
        self.hold(self.banner, (self._page, 1), actions)
        self.finished.connect(lambda: self._reading.called_off.set())
        self._offer_actions()

    def browse(self) -> None:
        if path := self._files.choose("Review a log, or an MPPT test's result.json", "review"):
            self.present(path)

    def present(self, *paths: Path) -> None:
        self._read(paths[:2], keep=0)
        self.show()
        self.raise_()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        urls = event.mimeData().urls()
        self.present(*(Path(url.toLocalFile()) for url in urls if url.isLocalFile()))

    def _compare(self) -> None:
        if path := self._files.choose("Compare with", "review"):
            self._read([self._paths[0], path], keep=1)

    def _read(self, paths: Sequence[Path], *, keep: int) -> None:
        """The first `keep` logs are open already."""
        self._reading.called_off.set()
        self._reading = _Reading()
        self.banner.hide()
        self._worker.start(partial(self._reading.read, paths, self._logs[:keep]))
        self._ticker.start(_PROGRESS_MS)
        self._offer_actions()

    def _show(self, outcome: list[Log] | Comparison | PvemuError) -> None:
        self._ticker.stop()
        if isinstance(outcome, PvemuError):
            self.banner.present(outcome)
        elif isinstance(outcome, Comparison):
            self._paths, self._logs = outcome.paths, []
            self._views.setCurrentWidget(self.tests)
            self.tests.present(outcome)
            self._remark(comparison_remarks(outcome))
        else:
            self._paths, self._logs = [log.path for log in outcome], outcome
            self._views.setCurrentWidget(self.logs)
            self.logs.present(outcome)
        self._offer_actions()

    def _remark(self, remarks: list[str]) -> None:
        show_if_any(self.remarks, "\n".join(remarks))

    def _offer_actions(self) -> None:
        self._bar.reset()
        self._bar.setVisible(self._worker.busy)
        self.alone.setVisible(len(self._paths) > 1)
        for each in (self.other, self.alone, self.save):
            each.setEnabled(bool(self._paths) and not self._worker.busy)
