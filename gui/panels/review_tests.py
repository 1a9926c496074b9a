"""MPPT tests side by side: their efficiencies, and the power in whichever row is picked."""

import numpy as np
from PySide6.QtWidgets import QWidget

from pvemu.gui.panels.review_charts import SIDE_INKS
from pvemu.gui.panels.review_table import FiguresTable
from pvemu.gui.widgets.basics import label
from pvemu.gui.widgets.layouts import FLUSH, Card, row
from pvemu.gui.widgets.plots import Plot
from pvemu.review.compared import ComparedRow
from pvemu.review.comparison import Comparison
from pvemu.review.text import comparison_table, file_names, row_losses_table


class ComparisonView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[int, ComparedRow] = {}  # by their line in the table
        self.table, self.losses = FiguresTable("Efficiencies"), FiguresTable("Losses")
        self._files: list[str] = []
        self._plot = Plot("Power", "Power (W)", "Time (s); the power offered is dashed")
        self.lines = [self._plot.add_line(ink, 2) for ink in SIDE_INKS]
        self._offered = self._plot.add_line("text", dashed=True)
        self.title = label(role="heading", wrap=True)
        self._names = [label(role=ink) for ink in SIDE_INKS]
        for name in self._names:
            name.setStyleSheet("font-weight: bold; padding-left: 8px")
        self.table.currentCellChanged.connect(self._draw)
        card = Card()
        card.hold(row((self.title, 1), *self._names), (self._plot, 1), self.losses)
        row((self.table, 3), (card, 2), on=self, margins=FLUSH)

    def present(self, comparison: Comparison) -> None:
        self._files = file_names(comparison.paths)
        self.table.fill(comparison_table(comparison))
        overall = self.table.rowCount() - len(comparison.rows)
        self._rows = dict(enumerate(comparison.rows, start=overall))
        font = self.table.font()
        font.setBold(True)
        for line, place in np.ndindex(overall, self.table.columnCount()):
            if item := self.table.item(line, place):
                item.setFont(font)
        for shown, name in zip(self._names, [*self._files, ""], strict=False):
            shown.setText(name)
        telling = comparison.most_telling
        self.table.setCurrentCell(next((n for n, r in self._rows.items() if r is telling), -1), 0)
        self._draw(self.table.currentRow())

    def _draw(self, line: int) -> None:
        picked = self._rows.get(line)
        self.title.setText(picked.title if picked else "Pick one of the test's rows to see it")
        self.losses.setVisible(picked is not None and any(picked.losses_wh))
        if picked:
            self.losses.fill(row_losses_table(picked, self._files))
            self.losses.fit_height()
        self._offered.setData([], [])
        results = picked.results if picked else []
        for drawn, result in zip(self.lines, (*results, None, None), strict=False):
            seconds, watts, offered, _ = np.reshape(result.trace if result else [], (-1, 4)).T
            drawn.setData(seconds, watts)
            if result:
                self._offered.setData(seconds, offered)
        self._plot.autoRange()
