"""The load on the simulated supply."""

from collections.abc import Callable
from typing import NamedTuple

from pvemu.files.profile import unshaded_curve
from pvemu.gui.editor import Editor
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import Card, Choice
from pvemu.gui.widgets.fields import SliderField
from pvemu.models.conditions import STC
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
    "open": _Kind("Open circuit"),
    "short": _Kind("Short circuit"),
}


class LoadPanel(Card):
    def __init__(self, session: Session, editor: Editor) -> None:
        super().__init__("Simulated load")
        self._session, self._editor = session, editor
        self.kind = Choice({kind.title: name for name, kind in _KINDS.items()})
        self.kind.setAccessibleName("Kind of load")
        self.amount = SliderField("Load", "", "The size of the load.", (0, 1e9), (0, 500))
        self.body.addWidget(self.kind)
        self.body.addWidget(self.amount)
        self.kind.currentIndexChanged.connect(self._match_panel)
        self.amount.committed.connect(self._request)
        editor.opened.connect(self._follow_profile)
        session.changed.connect(self._refresh)
        self._match_panel()

    def _refresh(self) -> None:
        self.setVisible(self._session.status.simulated)

    def _follow_profile(self) -> None:
        if not self._session.energised:
            self._match_panel()

    def _match_panel(self) -> None:
        """Start each kind at a value that puts the point somewhere worth looking at."""
        kind, session = _KINDS[self.kind.currentData()], self._session
        profile = session.profile if session.energised else self._editor.draft.profile
        start, end = kind.span(unshaded_curve(profile, STC))
        self.amount.setVisible(bool(kind.unit))
        self.amount.name.setText(kind.quantity)
        self.amount.unit.setText(kind.unit)
        self.amount.slider_unit = end / self.amount.slider.maximum() or 1.0
        self.amount.show_value(float(f"{start:.3g}"))
        self._request()

    def _request(self) -> None:
        name = self.kind.currentData()
        self._session.set_load(f"{name}:{self.amount.value}" if _KINDS[name].unit else name)
