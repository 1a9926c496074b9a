"""Light and temperature, acting live."""

from pvemu.files.profiles.profile import lit_in_lux
from pvemu.gui.editor import Editor
from pvemu.gui.session import Session
from pvemu.gui.widgets.fields import LightField, SliderField
from pvemu.gui.widgets.layouts import Card
from pvemu.models.conditions import TEMPERATURE_RANGE


class ConditionsPanel(Card):
    def __init__(self, session: Session, editor: Editor) -> None:
        super().__init__()
        self.irradiance = LightField()
        tip = "The cells' temperature. In full sun it is about 25 °C above the air's."
        self.temperature = SliderField("Temperature", "°C", tip, TEMPERATURE_RANGE, (-40, 100))
        self.hold("Conditions", self.irradiance, self.temperature)
        self._session, self._editor = session, editor
        for field in (self.irradiance, self.temperature):
            field.committed.connect(self._request)
        session.changed.connect(self._refresh)
        editor.changed.connect(self._refresh)
        self._refresh()

    def _request(self) -> None:
        light = self.irradiance.irradiance if self.irradiance.isEnabled() else None
        heat = self.temperature.value if self.temperature.isEnabled() else None
        self._session.set_conditions(self._session.conditions.changed(light, heat))
        self._editor.changed.emit()

    def _refresh(self) -> None:
        session = self._session
        scenario, testing = session.playback and session.playback.scenario, session.status.testing
        own, present = session.conditions, session.shown.present_conditions
        profile = session.shown.profile_in_use
        self.irradiance.suit(profile.rated_irradiance, lux=lit_in_lux(profile))
        emulator = session.status.fitted
        fixed = emulator and emulator.station_output.source.fixed_conditions
        warmed = fixed or (scenario and scenario.temperature is not None)
        for field, key, factor, driven in (
            (self.irradiance, "irradiance", self.irradiance.units_per_w_m2, testing or scenario),
            (self.temperature, "temperature", 1.0, testing or warmed),
        ):
            field.setEnabled(not driven)
            value = factor * getattr(present if driven else own, key)
            value = round(value, 1 if driven else 9)
            if field.value != value:
                field.show_value(value)
