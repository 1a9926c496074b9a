"""What the readouts, the plot and the history show."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from pvemu.control.samples import Sample
from pvemu.control.series import SeriesParts
from pvemu.gui.panels.live_point import offered_shape
from pvemu.gui.status import State


def sample(**values):
    return Sample(**dict.fromkeys(Sample.__slots__, 0.0) | values)


def points_at(user, seconds):
    lanes = user.window.charts.lanes
    QTest.mouseMove(lanes, QPoint(round(lanes.x_of(seconds)), 20))
    user.window.draw_frame()
    return lanes.readings


def plays(user, start, seconds, **values):
    """Puts a steady stretch of a run that began at `start` into the history."""
    user.window.history.extend(
        (start + time, sample(time=time, **values)) for time in np.arange(*seconds, 0.01)
    )


def test_with_the_output_off_a_battery_on_the_terminals_is_plain(user):
    readouts = user.window.readouts
    voltage = readouts.values["voltage"]
    user.switches_on()
    user.waits_for(lambda: voltage.text().startswith(("17.5", "17.6")))
    user.presses(Qt.Key.Key_Escape)
    user.waits_for(lambda: voltage.text() == "0.00 V" and "last run" in readouts.note.text())
    assert (voltage.property("role"), readouts.note.property("role")) == ("voltage", "muted")
    user.picks(user.window.load.kind, "Battery")
    user.types(user.window.load.amount.box, "12.8", enter=True)
    user.waits_for(lambda: "12.80 V is on the terminals: a battery" in readouts.note.text())
    assert (voltage.text(), readouts.note.property("role")) == ("12.80 V", "caution")
    user.window.bench.connect_button.click()
    user.waits_for(lambda: voltage.text() == "--.-- V")
    assert "not being measured" in readouts.note.text()


def test_the_curve_fills_its_plot_whatever_the_limits(user):
    window = user.window
    window.tabs.setCurrentIndex(1)
    user.types(window.bench.max_voltage.box, "28", enter=True)
    user.waits_for(lambda: "Your limit: 28 V" in window.plot.limits.text())
    (_, volts), (_, amps) = window.plot.plot.viewRange()
    assert 0.9 < 21.6 / volts < 1
    assert 0.9 < 1.85 / amps < 1


@pytest.mark.parametrize(
    ("series", "corners"),
    [
        (SeriesParts(), [(0, 2), (20, 2), (20, 0)]),
        (SeriesParts(1.5, 0.5), [(0, 2), (16.5, 2), (19.5, 0)]),
        (SeriesParts(40, 0), [(0, 0.5), (0, 0.5), (20, 0)]),
        (SeriesParts(1, 21), [(0, 0), (0, 0), (0, 0)]),
    ],
)
def test_the_offered_shape_is_the_one_at_the_device(series, corners):
    assert offered_shape(sample(voltage_setpoint=20, current_setpoint=2), series) == corners


def test_a_fast_charger_is_called_bench_limited_but_not_on_the_ideal_panel(user):
    window, bench = user.window, user.window.bench
    user.picks(window.load.kind, "Charger: perturb and observe")
    bench.played.select("rigol-dp832")
    bench.channel.select(1)
    user.switches_on()
    note = window.readouts.note
    user.waits_for(lambda: "no measure of its tracker" in note.text() and window.charts.lanes.marks)
    assert note.isVisible()
    assert "resistor of 2 Ω" in note.text()
    assert "--" not in note.text()
    share_and_cause, remedy = note.text().splitlines()
    assert "% of the maximum" in share_and_cause
    assert remedy.startswith("To measure it, use a covered panel")
    assert "Bench-limited" in window.readouts.captions["share"].text()
    assert window.plot.point.offered
    user.presses(Qt.Key.Key_Escape)
    user.sees(State.OFF)
    bench.played.select("ideal")
    bench.channel.select(None)
    user.switches_on()
    user.waits_for(lambda: window.plot.point.isVisible() and not note.isVisible())
    assert not window.plot.point.offered


def test_the_plot_follows_the_light_under_the_live_point(user):
    plot = user.window.plot.plot

    def curve_passes(amps):
        place = plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(3, amps)))
        picture = plot.grab().toImage()
        around = (picture.pixelColor(place + QPoint(0, down)) for down in range(-2, 4))
        return any(colour.red() - colour.blue() > 100 for colour in around)

    user.switches_on()
    user.waits_for(lambda: user.window.plot.point.isVisible() and curve_passes(1.85))
    user.types(user.window.conditions.irradiance.box, "500", enter=True)
    user.waits_for(lambda: curve_passes(1.85 / 2) and not curve_passes(1.85))


def test_the_cursor_reads_the_history_and_bench_limited_spans_are_marked(user):
    charts = user.window.charts
    plays(user, 100, (0, 2), voltage=20, current=0.5, irradiance=300, available_power=11)
    plays(user, 104, (0, 2), voltage=17, current=1.5, irradiance=900, bench_limited=True)
    plays(user, 104, (2, 4), voltage=18, current=1, irradiance=900)
    assert points_at(user, -7) == ["300 W/m²", "20.00 V", "0.5000 A", "10.00 W"]
    assert "11.00 W available" in charts.key.text()
    assert points_at(user, -3) == ["900 W/m²", "17.00 V", "1.500 A", "25.50 W"]
    assert points_at(user, -5) == points_at(user, -9) == []  # between the runs, and before them
    assert charts.lanes.marks == [pytest.approx((-4, -2), abs=0.1)]
    assert charts.limited.isVisible()
    assert charts.lanes.area.width() > 450


def test_pause_holds_the_history_which_can_then_be_zoomed_and_dragged(user):
    charts, lanes, left = user.window.charts, user.window.charts.lanes, Qt.MouseButton.LeftButton
    plays(user, 0, (0, 20), voltage=5)
    user.clicks(charts.pause)
    plays(user, 0, (20, 40), voltage=9)
    assert points_at(user, -1)[1] == "5.000 V"
    middle, plain = QPointF(lanes.x_of(-5), 20), Qt.KeyboardModifier.NoModifier
    turn = QPoint(), QPoint(0, 120), Qt.MouseButton.NoButton, plain, Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(lanes, QWheelEvent(middle, middle, *turn, False))
    assert (lanes.start, lanes.end) == pytest.approx((-9, -1))
    QTest.mousePress(lanes, left, pos=middle.toPoint())
    QTest.mouseMove(lanes, QPoint(round(lanes.x_of(-3)), 20))
    QTest.mouseRelease(lanes, left)
    assert (lanes.start, lanes.end) == pytest.approx((-11, -3), abs=0.05)
    user.clicks(charts.pause)
    assert (lanes.start, lanes.end, points_at(user, -1)[1]) == (-10, 0, "9.000 V")


def test_a_lagging_meter_is_not_taken_for_a_battery_and_old_readings_turn_grey(user):
    window = user.window
    window.bench.played.select("rigol-dp832")
    user.switches_on()
    user.waits_for(lambda: window.readouts.values["voltage"].text().startswith(("17.5", "17.6")))
    user.pauses(0.5)
    window.session.switch_off()
    user.waits_for(lambda: window.session.shown.terminals)
    assert window.session.shown.terminals[0] < 0.3
    voltage, answers = window.readouts.values["voltage"], threading.Event()
    user.waits_for(lambda: voltage.property("role") == "voltage")
    window.session.worker.submit(lambda: answers.wait(10))  # as for a supply that has gone silent
    user.waits_for(lambda: voltage.property("role") == "stale")
    answers.set()


def test_one_notice_does_not_hide_another(user):
    for notice in ("east is slow; wait", "west is slow; wait", "west is slow; wait"):
        user.window.session.noticed.emit(notice)
    banner = user.window.banner
    assert (banner.cause.text(), banner.remedy.text()) == (
        "West is slow.",
        "Wait.\nEast is slow. Wait.",
    )
