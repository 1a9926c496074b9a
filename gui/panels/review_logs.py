"""One log, or two side by side, over a span that the user chooses."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from pvemu.errors import InputError
from pvemu.gui.messages import warning_text
from pvemu.gui.panels.review_charts import SIDE_INKS, Plane, TimeCharts
from pvemu.gui.panels.review_table import FiguresTable
from pvemu.gui.theme import Ink
from pvemu.gui.widgets.background import Background
from pvemu.gui.widgets.basics import Choice, button, label, text_box
from pvemu.gui.widgets.layouts import FLUSH, Card, boxed, column, digits, row
from pvemu.review import text
from pvemu.review.log import Log, Span

_SETTLE_MS = 150  # a wheel's turn is many events, and one span
_MOST_RUNS_LISTED = 500

_Times = tuple[float | None, float | None]


class _Side(Card):
    """One log's charts, under the choice of its output and its run."""

    def __init__(self, ink: Ink, on_choice: Callable[[], None]) -> None:
        super().__init__()
        self.log: Log | None = None
        self.title, self.charts = label(role=ink, wrap=True), TimeCharts(ink)
        self.title.setStyleSheet("font-weight: bold")
        self.output, self.run = Choice({}, "Output", letters=9), Choice({}, "Run", letters=9)
        for choice in (self.output, self.run):
            choice.activated.connect(on_choice)
        self.title.setMinimumHeight(self.run.sizeHint().height())  # so that two sides line up
        header = row((self.title, 1), self.output, self.run)
        self.hold(header, (self.charts, 1), margins=(8, 6, 4, 4))

    def take(self, log: Log | None, name: str) -> None:
        self.title.setText(name)
        self.setVisible(log is not None)
        if log is not self.log:
            self.log = log
            self.output.clear()
            self.run.clear()
            for output in log.outputs if log else ():
                self.output.addItem(f"Output {output}", output)
            self.run.addItem("All runs", None)
            for number in range(1, min(len(log.runs()) if log else 0, _MOST_RUNS_LISTED) + 1):
                self.run.addItem(f"Run {number}", number)
            self.output.setVisible(self.output.count() > 1)
            self.run.setVisible(self.run.count() > 2)


class LogsView(QWidget):
    remarked = Signal(list)

    def __init__(self) -> None:
        super().__init__()
        self.spans: list[Span | None] = []
        self._times: _Times = (None, None)
        self.sides = [_Side(ink, self._compute) for ink in SIDE_INKS]
        self.plane, self.table = Plane(), FiguresTable("Figures")
        tip = "Seconds, or a time with its unit, as in 15min or 1.5h."
        self.start, self.end = text_box("From", "the start", tip), text_box("To", "the end", tip)
        self.whole = button("Whole log", partial(self._choose, None, None))
        self._worker, self._settle = Background(self, self._show), QTimer(self, singleShot=True)
        self._settle.timeout.connect(self._compute)
        for box in (self.start, self.end):
            box.setFixedWidth(13 * digits(self, 1))
            box.editingFinished.connect(self._read_boxes)
        for side in self.sides:
            side.charts.zoomed.connect(self._choose)
        hint = label("Drag across a chart, or scroll on it, to choose a span.", "muted", wrap=True)
        times = label("From"), self.start, label("to"), self.end, label("s"), self.whole, (hint, 1)
        plane = Card()
        plane.hold("Where the device worked", (self.plane, 1))
        charts = boxed(row(*((side, 1) for side in self.sides)))
        figures = boxed(column((plane, 1), self.table))
        figures.setMinimumWidth(50 * digits(self, 1))
        column(row(*times), (row((charts, 2), (figures, 1)), 1), on=self, margins=FLUSH)

    def present(self, logs: Sequence[Log]) -> None:
        names = text.file_names([log.path for log in logs])
        for place, side in enumerate(self.sides):
            side.take(*((logs[place], names[place]) if place < len(logs) else (None, "")))
        self._choose(None, None)
        self._compute()

    def _choose(self, start: float | None, end: float | None) -> None:
        for box, seconds in ((self.start, start), (self.end, end)):
            box.setText("" if seconds is None else text.time_text(seconds))
        self._read_boxes()

    def _read_boxes(self) -> None:
        try:
            times = text.read_time(self.start.text(), "From"), text.read_time(self.end.text(), "To")
        except InputError as error:
            self.remarked.emit([warning_text(error)])
            return
        self._times = times
        self._settle.start(_SETTLE_MS)

    def _compute(self) -> None:
        self._settle.stop()
        wanted = [
            (side.log, side.output.currentData(), side.run.currentData())
            for side in self.sides
            if side.log
        ]
        self._worker.start(partial(_spans_of, wanted, self._times))

    def _show(self, outcomes: list[tuple[Log, Span | InputError, list[Span]]]) -> None:
        self.spans = [span if isinstance(span, Span) else None for _, span, _ in outcomes]
        shown = [span for span in self.spans if span]
        remarks = []
        for side, span, (log, outcome, outputs) in zip(
            self.sides, self.spans, outcomes, strict=False
        ):
            runs = log.runs(span.output if span else None)
            side.charts.draw(span, shown, (runs[0][0], runs[-1][1]))
            if isinstance(outcome, InputError):
                remarks.append(warning_text(outcome))
            if words := " ".join([*log.notes, *map(text.output_total, outputs)]):
                remarks.append(f"{side.title.text()}: {words}")
        self.plane.draw(self.spans)
        self.table.fill(text.spans_table(shown))
        self.table.fit_height()
        if shown:
            remarks += text.span_remarks(shown, [span for *_, all_ in outcomes for span in all_])
        self.remarked.emit(list(dict.fromkeys(remarks)))


def _spans_of(
    wanted: list[tuple[Log, str | None, int | None]], times: _Times
) -> list[tuple[Log, Span | InputError, list[Span]]]:
    """For each log, its span or why it has none, and that span of each of its outputs."""

    def attempt(log: Log, output: str | None, run: int | None) -> Span | InputError:
        try:
            return log.span(*times, output=output, run=run)
        except InputError as error:
            return error

    outcomes = []
    for log, output, run in wanted:
        spans = {name: attempt(log, name, run) for name in log.outputs}
        totals = [span for span in spans.values() if isinstance(span, Span)]
        outcomes.append((log, spans[output] if output else attempt(log, None, run), totals))
    return outcomes
