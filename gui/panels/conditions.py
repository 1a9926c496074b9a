"""Light and temperature, acting live."""

from pvemu.gui.editor import Editor
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import Card
from pvemu.gui.widgets.fields import SliderField
from pvemu.models.conditions import IRRADIANCE_RANGE, TEMPERATURE_RANGE


class ConditionsPanel(Card):
    def __init__(self, session: Session, editor: Editor) -> None:
        super().__init__("Conditions")
        self.irradiance = SliderField(
            "Irradiance",
            "W/m²",
            "Light on the panel; full sun is 1000.",
            IRRADIANCE_RANGE,
            (0, 1500),
        )
        self.temperature = SliderField(
            "Temperature", "°C", "Of the cells, not of the air.", TEMPERATURE_RANGE, (-40, 100)
        )
        self._session, self._editor = session, editor
        for field in (self.irradiance, self.temperature):
            self.body.addWidget(field)
            field.committed.connect(self._request)
        session.conditions_refused.connect(self._refresh)
        editor.changed.connect(self._refresh)
        self._refresh()

    def _request(self) -> None:
        conditions = self._session.conditions.changed(self.irradiance.value, self.temperature.value)
        self._session.set_conditions(conditions)
        self._editor.changed.emit()

    def _refresh(self) -> None:
        conditions = self._session.conditions
        for field, value in (
            (self.irradiance, conditions.irradiance),
            (self.temperature, conditions.temperature),
        ):
            if field.value != value:
                field.show_value(value)
