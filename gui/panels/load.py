"""What the simulator's load, or an electronic load, draws as."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker

from pvemu.files.profiles.profile import rated_curve
from pvemu.gui.editor import Editor
from pvemu.gui.output_session import OutputSession
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import Choice, label, text_box
from pvemu.gui.widgets.fields import NumberField, SliderField
from pvemu.gui.widgets.layouts import Card
from pvemu.models.curve import Curve


class _Kind(NamedTuple):
    title: str
    quantity: str = ""
    unit: str = ""
    # The value to start at, and the slider's end.
    span: Callable[[Curve], tuple[float, float]] = lambda _: (0.0, 0.0)


_KINDS = {
    "resistor": _Kind("Resistor", "Resistance", "Ω", lambda c: (c.vmp / c.imp, 5 * c.vmp / c.imp)),
    "battery": _Kind("Battery", "Voltage", "V", lambda c: (c.vmp, c.voc)),
    "cc": _Kind("Constant current", "Current", "A", lambda c: (0.6 * c.isc, 1.2 * c.isc)),
    "cp": _Kind("Constant power", "Power", "W", lambda c: (0.6 * c.pmp, 1.2 * c.pmp)),
    "inverter": _Kind("Inverter", "Power", "W", lambda c: (0.6 * c.pmp, 1.2 * c.pmp)),
    "open": _Kind("Open circuit"),
    "short": _Kind("Short circuit"),
    "mppt:inc": _Kind("MPPT: incremental conductance", "Rate", "Hz", lambda _: (5, 25)),
    "mppt:po": _Kind("MPPT: perturb and observe", "Rate", "Hz", lambda _: (5, 25)),
    "mppt:scan": _Kind("MPPT: global scan", "Rate", "Hz", lambda _: (5, 25)),
    "charger:po": _Kind("Charger: perturb and observe", "Rate", "Hz", lambda _: (100, 1000)),
    "charger:sweep": _Kind("Charger: periodic sweep"),
    "charger:sample": _Kind("Charger: samples Voc"),
    "charger:fixed": _Kind("Charger: fixed input", "Voltage", "V", lambda c: (c.vmp, c.voc)),
    "charger:current": _Kind("Charger: set current", "Current", "A", lambda c: (c.imp, 2 * c.imp)),
    "charger:pwm": _Kind("Charger: PWM"),
    "mppt:": _Kind("MPPT: your own code"),
}
_CHARGER_KEYS = {"Hz": "rate", "V": "volts", "A": "amps"}
_BATTERY_SHARE = 0.72  # of Vmp, as 12.8 V is of an 18 V panel


class _Form(NamedTuple):
    """The fields as they were left for one output."""

    kind: int
    amount: float | None
    slider_unit: float
    step: float | None
    own: str
    battery: float


class LoadPanel(Card):
    def __init__(self, session: Session, editor: Editor) -> None:
        super().__init__()
        self._session, self._editor = session, editor
        self._forms: dict[OutputSession, _Form] = {}
        self.heading = label("Simulated load", "heading")
        self.kind = Choice({kind.title: name for name, kind in _KINDS.items()}, "Kind of load")
        tip = "The setting of the simulated or electronic load. It acts at once."
        self.amount = SliderField("Load", "", tip, (0, 1e9), (0, 500))
        tip = "How far the simulated tracker moves the voltage at each step."
        self.step = NumberField("Step", "V", tip, (1e-6, 1e4), "auto")
        self.own = text_box("Your tracker", "FILE.py:CLASS or FILE.c")
        self.hold(self.heading, self.kind, self.amount, self.step, self.own)
        self.step.committed.connect(self._request)
        self.own.returnPressed.connect(self._request)
        self.kind.currentIndexChanged.connect(self._match_panel)
        self.amount.committed.connect(self._request)
        editor.opened.connect(self._follow_profile)
        session.changed.connect(self._refresh)
        session.outputs_changed.connect(self._copy_to_new_outputs)
        session.shown_changed.connect(self._recall)
        self._match_panel()

    def _refresh(self) -> None:
        status, electronic = self._session.status, self._session.setup.has_electronic_load
        self.setVisible(status.simulated or electronic)
        self.setEnabled(status.remote or not status.testing)
        self.heading.setText("Electronic load" if electronic else "Simulated load")

    def _copy_to_new_outputs(self) -> None:
        for output in self._session.outputs:
            self._forms.setdefault(output, self._forms[self._session.shown])

    def _recall(self) -> None:
        form = self._forms[self._session.shown]
        with QSignalBlocker(self.kind):
            self.kind.setCurrentIndex(form.kind)
        self._battery = form.battery
        self._show_fields(form.amount, form.slider_unit)
        self.step.show_value(form.step)
        self.own.setText(form.own)

    def _follow_profile(self) -> None:
        if not self._session.shown.energised:
            self._match_panel()

    def _match_panel(self) -> None:
        """Start each kind at a value that puts the point somewhere worth looking at."""
        kind, output = _KINDS[self.kind.currentData()], self._session.shown
        profile = output.plan.profile if output.energised else self._editor.draft.profile
        curve = rated_curve(profile)
        (start, end), self._battery = kind.span(curve), _BATTERY_SHARE * curve.vmp
        self._show_fields(float(f"{start:.3g}"), end / self.amount.slider.maximum() or 1.0)
        self._request()

    def _show_fields(self, amount: float | None, slider_unit: float) -> None:
        kind = _KINDS[self.kind.currentData()]
        self.amount.setVisible(bool(kind.unit))
        self.step.setVisible(kind.unit == "Hz" and self.kind.currentData().startswith("mppt"))
        self.own.setVisible(self.kind.currentData() == "mppt:")
        self.amount.name.setText(kind.quantity)
        self.amount.unit.setText(kind.unit)
        self.amount.slider_unit = slider_unit
        self.amount.show_value(amount)

    def _request(self) -> None:
        name, amount, own = self.kind.currentData(), self.amount.value, self.own.text().strip()
        if name == "mppt:":
            load = name + own if own else "open"
        elif name.startswith("charger"):
            key = _CHARGER_KEYS.get(_KINDS[name].unit)
            load = f"{name},battery={self._battery:.3g},stop_power=0" + f",{key}={amount}" * bool(
                key and amount
            )
        elif _KINDS[name].unit == "Hz":
            step = f",step={self.step.value:g}" if self.step.value else ""
            load = f"{name},period={1 / max(amount or 0, 0.01):.4g}{step}"
        else:
            load = f"{name}:{amount}" if _KINDS[name].unit else name
        self._forms[self._session.shown] = _Form(
            self.kind.currentIndex(),
            amount,
            self.amount.slider_unit,
            self.step.value,
            own,
            self._battery,
        )
        self._session.set_load(load)
