import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest

import pvemu
from tests.gui.user import CONTROL
from tests.support.logs import RELEASED, steady, write_log

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def settles(user):
    dialog, logs = user.window.review, user.window.review.logs
    user.waits_for(
        lambda: (
            dialog.isVisible()
            and not (dialog._worker.busy or logs._worker.busy or logs._settle.isActive())
        )
    )


def drops(user, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
    settles(user)


def figures(table):
    return {
        table.item(line, 0).text(): [
            table.item(line, n).text() for n in range(1, table.columnCount())
        ]
        for line in range(table.rowCount())
    }


def test_a_log_is_opened_zoomed_and_compared(user, tmp_path):
    dialog, view = user.window.review, user.window.review.logs
    first = write_log(tmp_path / "a.csv", steady(50) + steady(50, amps=1, after=50))
    user.will_choose(first, "Open")
    user.presses(Qt.Key.Key_R, CONTROL | Qt.KeyboardModifier.ShiftModifier)
    settles(user)
    assert figures(view.table)["Efficiency"] == ["75.00 %"]

    plot = view.sides[0].charts.plots["current"]
    start, *later = (
        plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(seconds, 1.2)))
        for seconds in (60, 70, 80)
    )
    QTest.mousePress(plot.viewport(), LEFT, pos=start)
    for place in later:
        user.pauses(0.03)  # pyqtgraph drops moves that come faster
        QTest.mouseMove(plot.viewport(), place)
    QTest.mouseRelease(plot.viewport(), LEFT, pos=later[-1])
    settles(user)
    assert (view.spans[0].start, view.spans[0].end) == pytest.approx((60, 80), abs=1)
    assert figures(view.table)["Efficiency"] == ["60.00 %"]

    rows = sorted(steady(90, 0, "east") + steady(90, 1, "west", amps=0.5), key=lambda row: row[0])
    user.will_choose(write_log(tmp_path / "b.csv", rows, "bench_limited", "output"), "Open")
    user.clicks(dialog.other)
    settles(user)
    user.picks(view.sides[1].output, "Output west")
    user.types(view.end, "0.5min", enter=True)
    settles(user)
    assert figures(view.table)["Efficiency"] == ["90.00 %", "* 30.00 %"]
    assert list(view.sides[1].charts.shades[0].opts["x1"]) == [30]
    assert "no measure of the tracker" in dialog.remarks.text()
    assert "Output east drew 0.2250 Wh" in dialog.remarks.text()

    user.types(view.end, "", enter=True)
    user.types(view.start, "200", enter=True)
    settles(user)
    assert "between 0 and 100 s" in dialog.remarks.text()
    user.clicks(view.whole)
    user.clicks(dialog.alone)
    settles(user)
    assert figures(view.table)["Span"] == ["0 to 100 s"]


def test_what_is_dropped_is_shown_and_a_bad_file_leaves_it_there(user, tmp_path):
    dialog = user.window.review
    drops(user, RELEASED / "log.csv")
    assert figures(dialog.logs.table)["Readings"] == ["37"]
    user.will_choose(RELEASED / "scenario.csv", "Open")
    user.clicks(dialog.other)
    settles(user)
    assert "not a pvemu log" in dialog.banner.cause.text()
    assert dialog.logs.isVisible()
    user.will_choose(tmp_path / "review.png")
    user.clicks(dialog.save)
    assert (tmp_path / "review.png").read_bytes().startswith(b"\x89PNG")

    dialog.close()
    drops(user, RELEASED / "unfinished")
    assert list(figures(dialog.tests.table)) == ["Static: 100 %", "Static: 75 %"]
    dialog.tests.table.setCurrentCell(1, 0)
    assert dialog.tests.lines[0].getData()[1].max() == pytest.approx(0.75 * 30.096, rel=0.01)


def test_the_loss_is_split_and_the_curve_is_drawn(user, tmp_path):
    dialog = user.window.review
    with pvemu.Emulator("demo", instrument="ideal", load="battery:12", fast=True) as emulator:
        emulator.run(1, log=tmp_path / "log.csv")
    drops(user, tmp_path / "log.csv")
    lost = f"{100 * (1 - emulator.summary.mppt_efficiency):.2f} %"
    assert figures(dialog.logs.table)["Lost: below the peak's voltage"] == [lost]
    assert dialog.logs.plane.curves.dataBounds(0)[1] == pytest.approx(21.6)
