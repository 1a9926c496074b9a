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
        session.changed.connect(self._refresh)
        editor.changed.connect(self._refresh)
        self._refresh()

    def _request(self) -> None:
        fields = self.irradiance, self.temperature
        wanted = (field.value if field.isEnabled() else None for field in fields)
        self._session.set_conditions(self._session.conditions.changed(*wanted))
        self._editor.changed.emit()

    def _refresh(self) -> None:
        session = self._session
        scenario, testing = session.playback and session.playback.scenario, session.status.testing
        own, present = session.conditions, session.present_conditions
        for field, key, driven in (
            (self.irradiance, "irradiance", testing or scenario),
            (
                self.temperature,
                "temperature",
                testing or (scenario and scenario.temperature is not None),
            ),
        ):
            field.setEnabled(not driven)
            value = round(getattr(present, key), 1) if driven else getattr(own, key)
            if field.value != value:
                field.show_value(value)
