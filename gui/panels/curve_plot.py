"""The I-V and P-V curves, the live point, and the segments' breakpoints."""

import math

import numpy as np
from PySide6.QtCore import Qt

from pvemu.bench.output_setup import DARK_PANEL, IDEAL
from pvemu.files.profiles.profile import Profile, caution_for, rated_curve
from pvemu.gui.editor import Editor
from pvemu.gui.panels.live_point import Corners, LivePoint, offered_shape
from pvemu.gui.session import Session
from pvemu.gui.theme import Theme
from pvemu.gui.widgets.basics import label
from pvemu.gui.widgets.layouts import Card, row
from pvemu.gui.widgets.plots import Plot, PlotPart, pen, pg
from pvemu.gui.widgets.preview import outline
from pvemu.models.curve import Array, Curve
from pvemu.models.scaled import ScaledCurve, scaled
from pvemu.models.segments import SegmentedCurve
from pvemu.units import prefix_for, quantity

_AXIS_WIDTH = 58
# How far each axis runs past the curve: voltage, current, and power, which stays below the knee.
_HEADROOM = 1.04, 1.08, 1.5
_OFFER_TIP = (
    "The supply's voltage and current settings at this moment, as your device sees them.\n"
    "pvemu keeps moving them so that the point lands on the curve."
)
_LIMITS_TIP = "The lower of the supply's rating and your own limit. One near the curve is dashed."


class CurvePlot(Card):
    """Power shares the current's axis, scaled, and has its own numbers on the right."""

    def __init__(self, session: Session, editor: Editor) -> None:
        super().__init__()
        self._session, self._editor = session, editor
        self._amps_per_watt = 1.0
        self._outdated = True
        self._standard: tuple[object, Curve] | None = None
        self.title, self.maximum = label(role="heading", wrap=True), label(role="power")
        self.plot, self.errors = Plot("I-V and P-V curves"), Plot("Segment error", "Error %")
        self.plot.getAxis("bottom").setTickDensity(1.6)
        for side in ("left", "right"):
            self.plot.size_axis(side, _AXIS_WIDTH, 1.5)
            self.errors.size_axis(side, _AXIS_WIDTH)
        self.errors.showAxis("right")
        for side in ("right", "bottom"):
            self.errors.getAxis(side).setStyle(showValues=False, tickLength=0)
        self.errors.showGrid(x=False)
        self.errors.setFixedHeight(76)
        self._power = self.plot.add_line("power", 2)
        self.current = self.plot.add_line("current", 2.5)
        self.draft = self.plot.add_line("muted", 2, dashed=True)
        self._error = self.errors.add_line("text")
        self._peaks = self.plot.add(pg.ScatterPlotItem(symbol="d", size=13, brush=None))
        self.local_peaks = self.plot.add(pg.ScatterPlotItem(symbol="o", size=8, brush=None))
        self._limits = [self.plot.add(pg.InfiniteLine(angle=angle)) for angle in (90, 0)]
        self.breakpoints: list[PlotPart] = []
        self._editable_voc = 1.0
        self.point = LivePoint(self.plot)
        self.offer_key = label(role="voltage", wrap=True, tip=_OFFER_TIP)
        self.limits = label(role="muted", wrap=True, tip=_LIMITS_TIP)
        self.limits.setAlignment(Qt.AlignmentFlag.AlignRight)
        above = row((self.title, 1), self.maximum)
        below = row((self.offer_key, 1), label("Voltage (V)", "muted"), (self.limits, 1))
        self.hold(above, (self.plot, 1), below, self.errors, spacing=2, margins=(12, 8, 12, 6))
        self.plot.on_theme(self._recolour)
        session.changed.connect(self._outdate)
        editor.changed.connect(self._outdate)

    def refresh(self, trail: Array | None) -> None:
        if self._outdated:
            self._outdated = False
            self._draw_curves()
        self.point.show_readings(trail, self._amps_per_watt, self._offered())
        self.offer_key.setText("Shaded: what the supply offers now" if self.point.offered else "")

    def _offered(self) -> Corners:
        """Nothing where the source is the curve itself."""
        bench, emulator = self._session.setup, self._session.status.emulator
        sample = emulator.sample if emulator else None
        if (
            sample is None
            or bench.instrument == IDEAL
            or bench.controller in ("onboard", DARK_PANEL)
        ):
            return []
        return offered_shape(sample, bench.series)

    def _recolour(self, theme: Theme) -> None:
        self.plot.setLabel("left", "Current (A)", color=theme.current)
        self.plot.setLabel("right", "Power (W)", color=theme.power)
        for line in self._limits:
            line.setPen(pen(theme.muted, dashed=True))
        self._outdate()

    def _outdate(self) -> None:
        self._outdated = True

    def _draw_curves(self) -> None:
        status, editor = self._session.status, self._editor
        preview = editor.preview()
        running = status.curve if status.state.live else None
        curve = running or preview
        playing = status.fitted if status.state.live or status.remote else None
        profile = playing.profile if playing else editor.draft.profile
        self._frame(profile, curve, preview if editor.unapplied else curve)
        self._draw_limits()
        volts = outline(curve)
        amps = curve.current(volts)
        self.current.setData(volts, amps)
        self._power.setData(volts, volts * amps * self._amps_per_watt)
        ink, peaks = self.plot.theme.power, [curve.imp, curve.pmp * self._amps_per_watt]
        self._peaks.setData([curve.vmp] * 2, peaks, pen=pen(ink, 2))
        others = [(v, v * i * self._amps_per_watt) for v, i in curve.peaks if v != curve.vmp]
        self.local_peaks.setData(pos=np.reshape(others, (-1, 2)), pen=pen(ink, 1.5))
        draft_volts = outline(preview)
        self.draft.setData(draft_volts, preview.current(draft_volts))
        self.draft.setVisible(editor.unapplied)
        self._draw_segments(preview)
        notes = [profile.name[:60]]
        if status.scale != (1, 1):
            notes.append("scaled to {:.0%} in V, {:.0%} in A".format(*status.scale))
        if caution_for(profile, self._session.shown.present_conditions):
            notes.append("⚠ outside the model's range")
        if curve.voc == 0:
            notes.append("in the dark")
        if editor.unapplied:
            notes.append("dashed: not applied")
        self.title.setText("  ·  ".join(notes))
        self.maximum.setText(
            f"◇ Maximum {quantity(curve.pmp, 'W')} at {quantity(curve.vmp, 'V')}, "
            f"{quantity(curve.imp, 'A')}" + (f"   ○ {len(others)} local" if others else "")
        )

    def _frame(self, profile: Profile, *curves: Curve) -> None:
        """The axes suit the rated light, so that they keep still while the light changes."""
        if self._standard is None or self._standard[0] is not profile:
            self._standard = profile, rated_curve(profile)
        curves = (*curves, scaled(self._standard[1], *self._session.status.scale))
        needs = np.max([(curve.voc, curve.isc, curve.pmp) for curve in curves], axis=0)
        volts, amps, watts = (needs * _HEADROOM).tolist()
        self._amps_per_watt = amps / watts
        self.plot.getAxis("right").setScale(1 / self._amps_per_watt)
        self.plot.setRange(xRange=(0, volts), yRange=(0, amps), padding=0.01)
        self.errors.setXRange(0, volts, padding=0.01)

    def _draw_limits(self) -> None:
        """They take no room from the curve: one beyond the axes is only named."""
        emulator = self._session.status.emulator
        ratings = emulator.ratings if emulator else (math.inf, math.inf)
        owned: dict[str, list[str]] = {}
        for line, rated, allowed, unit in zip(
            self._limits, ratings, self._session.setup.limits, "VA", strict=True
        ):
            limit = min(rated, allowed)
            line.setVisible(math.isfinite(limit))
            if math.isfinite(limit):
                line.setValue(limit)
                factor, prefix = prefix_for(limit)
                owner = "Supply" if rated < allowed else "Your limit"
                owned.setdefault(owner, []).append(f"{limit / factor:g} {prefix}{unit}")
        self.limits.setText(
            "  ·  ".join(f"{who}: {', '.join(most)}" for who, most in owned.items())
        )

    def _draw_segments(self, preview: Curve) -> None:
        fitted = preview.base if isinstance(preview, ScaledCurve) else preview
        joints = []
        self.errors.setVisible(isinstance(fitted, SegmentedCurve))
        if isinstance(fitted, SegmentedCurve):
            stretch, self._editable_voc = preview.voc / fitted.voc, preview.voc
            joints = [segment.v_end * stretch for segment in fitted.segments[:-1]]
            volts = np.linspace(0, fitted.voc, 400)
            errors = 100 * (fitted.current(volts) - fitted.model.current(volts)) / fitted.isc
            self._error.setData(volts * stretch, errors)
            worst = float(f"{np.abs(errors).max():.2g}") or 1.0
            self.errors.setYRange(-1.4 * worst, 1.4 * worst, padding=0)
            self.errors.getAxis("left").setTicks([[(at, f"{at:g}") for at in (-worst, 0, worst)]])
        while len(self.breakpoints) > len(joints):
            self.plot.removeItem(self.breakpoints.pop())
        while len(self.breakpoints) < len(joints):
            line = self.plot.add(pg.InfiniteLine(movable=True))
            line.addMarker("<|>", position=0.06, size=9)
            line.setCursor(Qt.CursorShape.SizeHorCursor)
            line.sigDragged.connect(self._drag)
            line.sigPositionChangeFinished.connect(lambda: self._editor.draft.end_burst())
            self.breakpoints.append(line)
        for line, voltage in zip(self.breakpoints, joints, strict=True):
            line.setPen(pen(self.plot.theme.voltage))
            line.setHoverPen(pen(self.plot.theme.voltage, 3))
            line.setValue(voltage)

    def _drag(self, line: PlotPart) -> None:
        index, share = self.breakpoints.index(line), line.value() / self._editable_voc
        self._editor.edit(lambda draft: draft.move_breakpoint(index, share))
