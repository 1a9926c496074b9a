"""The connection guide's last pages: the device's limits, its wiring, and what to expect."""

from PySide6.QtWidgets import QCheckBox, QWizardPage

from pvemu.bench.output_setup import OutputSetup
from pvemu.control.limits import require_fit, shrink_to_fit, tighter
from pvemu.control.series import Resistor, advised_resistor
from pvemu.control.supply import Limits
from pvemu.errors import LimitError
from pvemu.files.profiles.profile import unshaded_curve
from pvemu.gui.loan import SWITCH_OFF_FIRST
from pvemu.gui.messages import warning_text
from pvemu.gui.panels.guide_supply import TrialPage
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import button, label
from pvemu.gui.widgets.fields import NumberField
from pvemu.gui.widgets.layouts import boxed, column, row, scrolling
from pvemu.gui.widgets.wiring_drawing import WiringDrawing
from pvemu.models.curve import Curve
from pvemu.models.scaled import scaled
from pvemu.units import quantity

_RATING_MARGIN = 1.5  # over Voc and Isc, which the fuse and the diode meet in normal use
_GAP = 10  # pixels between sections
_BACK_FEED = (
    "⚠ A synchronous buck charger can back-feed: when its source goes off, it can "
    "boost its battery into the supply, and damage both. The diode protects the "
    "supply. Fit it, and a fuse at the battery too, and if you can, stop the "
    "charger before the output goes off."
)


class LimitsPage(QWizardPage):
    step = "Your device"

    def __init__(self, session: Session, trial: TrialPage) -> None:
        super().__init__()
        self._session, self._trial = session, trial
        self.setTitle("What can your device survive?")
        tip = "From your device's datasheet."
        self.max_voltage = NumberField("Highest input voltage", "V", tip, (1e-3, 1e6))
        self.max_current = NumberField("Highest input current", "A", tip, (1e-6, 1e6))
        self.scale = QCheckBox("Scale down a panel that does not fit")
        self._reach, self.misfit = label(role="muted", wrap=True), label(role="problem", wrap=True)
        about = (
            "pvemu refuses any panel, light or temperature that could pass these limits, and "
            "switches off if the supply delivers more. A panel reaches its open-circuit voltage "
            "(Voc) whenever your device draws nothing."
        )
        fields = row((column(self.max_voltage, self.max_current), 3), (None, 2))
        page = label(about, wrap=True), fields, self.scale, self._reach, self.misfit, None
        column(*page, on=self, spacing=14)
        for changed in (self.max_voltage.committed, self.max_current.committed, self.scale.toggled):
            changed.connect(self._refresh)

    @property
    def setup(self) -> OutputSetup:
        return self._trial.setup.changed(
            max_voltage=self.max_voltage.value,
            max_current=self.max_current.value,
            scale_to_fit=self.scale.isChecked(),
        )

    @property
    def curve(self) -> Curve:
        """The window's panel in full light, as this bench would play it."""
        profile, conditions = self._session.shown.plan.profile, self._session.conditions
        light = max(conditions.irradiance, profile.rated_irradiance)
        curve = unshaded_curve(profile, conditions.changed(light, None))
        if not self.scale.isChecked():
            return curve
        most = tighter(self._ratings, self.setup.limits)
        return scaled(curve, *shrink_to_fit(curve, most, self._trial.report.max_power))

    @property
    def _ratings(self) -> Limits:
        return Limits(self._trial.report.max_voltage, self._trial.report.max_current)

    def initializePage(self) -> None:
        self._refresh()

    def validatePage(self) -> bool:
        return all([self.max_voltage.commit(), self.max_current.commit()])

    def _refresh(self) -> None:
        if not self._trial.isComplete():
            return
        curve = self.curve
        self._reach.setText(
            f"In full light, “{self._session.shown.plan.profile.name[:60]}” reaches "
            f"{quantity(curve.voc, 'V')} and {quantity(curve.isc, 'A')}"
            + (" on this bench." if self.scale.isChecked() else ".")
        )
        try:
            require_fit(curve, self._ratings, self.setup.limits, "", self._trial.report.max_power)
            self.misfit.clear()
        except LimitError as error:
            self.misfit.setText(warning_text(error))


class WiringPage(QWizardPage):
    step = "Wiring"

    def __init__(self, limits: LimitsPage) -> None:
        super().__init__()
        self._limits = limits
        self.setTitle("Wire it, with the output off")
        self.drawing = WiringDrawing()
        tip = "pvemu allows for it, and shows the device's side."
        self.diode = NumberField("Diode drop", "V", tip, (0, 100), "none")
        self.resistance = NumberField("Resistance", "Ω", tip, (0, 1e7), "none")
        self.use_advised = button("", self._use_advised)
        self.advice, self.problem = label(wrap=True), label(role="problem", wrap=True)
        self.warning = label(_BACK_FEED, "caution", wrap=True)
        self.warning.setMargin(6)
        boxes = column(self.diode, self.resistance)
        fields = row((boxes, 3), column(None, self.use_advised), (None, 2))
        fitted = "Enter only what you have fitted", fields, self.problem
        page = column(self.drawing, self.warning, self.advice, *fitted, (None, 1), spacing=8)
        column(scrolling(boxed(page)), on=self)
        for field in (self.diode, self.resistance):
            field.committed.connect(self._refresh)

    @property
    def setup(self) -> OutputSetup:
        return self._limits.setup.changed(
            series_resistance=self.resistance.value or 0.0, series_diode=self.diode.value or 0.0
        )

    @property
    def advised(self) -> Resistor | None:
        return advised_resistor([self._limits.curve], self.diode.value or 0.0)

    def initializePage(self) -> None:
        self._refresh()

    def validatePage(self) -> bool:
        return all([self.diode.commit(), self.resistance.commit()]) and not self.problem.text()

    def _use_advised(self) -> None:
        if self.diode.commit() and (resistor := self.advised):
            self.resistance.show_value(resistor.ohms)
            self._refresh()

    def _refresh(self) -> None:
        curve, resistor = self._limits.curve, self.advised
        volts, amps = (float(f"{_RATING_MARGIN * most:.2g}") for most in (curve.voc, curve.isc))
        self.drawing.show_values(
            f"about {amps:g} A",
            f"≥ {volts:g} V, {amps:g} A",
            f"{resistor.ohms:g} Ω, {resistor.watts:g} W" if resistor else "none",
        )
        advice = "A Schottky diode drops about 0.4 V. "
        if resistor:
            advice += (
                "The resistor is for a bench with no covered panel: it gives the supply a panel's "
                f"slope, which steadies a fast MPPT charger. For this panel, use {resistor}."
            )
            self.use_advised.setText(f"I have fitted {resistor.ohms:g} Ω")
        self.advice.setText(advice)
        self.use_advised.setVisible(resistor is not None)
        try:
            self.setup.series.require_fit(curve)
            self.problem.clear()
        except LimitError as error:
            self.problem.setText(warning_text(str(error)))


class ExpectationsPage(QWizardPage):
    step = "What to expect"

    def __init__(self, session: Session, trial: TrialPage, limits: LimitsPage) -> None:
        super().__init__()
        self._session, self._trial, self._limits = session, trial, limits
        self.setTitle("What to expect")
        self.speed, self.chargers = label(wrap=True), label(wrap=True)
        self.has_panel = QCheckBox("I have a panel: trace it once the bench is saved")
        self._waiting = label(SWITCH_OFF_FIRST, "problem", wrap=True)
        self.misfit = label(role="problem", wrap=True)
        after = (
            "Save the bench, and the Bench tab opens it. Press Connect there, and then the "
            "Output button. Try a resistor before your device: the dot should sit on the curve. "
            "Esc switches the output off."
        )
        speed = "Speed", self.speed, _GAP
        chargers = "MPPT chargers", self.chargers, self.has_panel, _GAP
        then = "Next", label(after, wrap=True), _GAP
        column(*speed, *chargers, *then, self.misfit, self._waiting, None, on=self)
        session.changed.connect(self._refresh)

    def initializePage(self) -> None:
        report = self._trial.report
        self.misfit.setText(self._limits.misfit.text())
        self.speed.setText(
            f"pvemu can read this supply about {report.loop_hz:.0f} times a second. After a change "
            f"of load, the output needs {report.settling_time:.2g} s to return to the curve, and "
            f"{report.slowest_settling_time:.2g} s after the hardest steps. These are best cases, "
            "since the output stayed off; Probe, on the Bench tab, can time it."
        )
        self.chargers.setText(
            f"With the supply alone, only a tracker of up to {report.max_tracker_hz:.2g} steps a "
            "second sees the true curve. For a faster one the window says “bench-limited”, and the "
            "efficiency is no measure of it. To measure it, wire a real panel, face down, across "
            "the supply, and leave out the series resistor."
        )
        self._refresh()

    def isComplete(self) -> bool:
        return not self._session.in_use

    def _refresh(self) -> None:
        self._waiting.setVisible(self._session.in_use)
        self.completeChanged.emit()
