"""EA's PSI 9000: a PS 9000 with a function generator, of which this plays the PV table."""

import math

import numpy as np

from pvemu.drivers.sim.array_circuit import FencedArrayCircuit
from pvemu.drivers.sim.makers.ea import NOT_LOCKED, Ps9080
from pvemu.drivers.sim.output_commands import Handlers
from pvemu.models.table import Table
from pvemu.scpi import ScpiError, bare, number, word

_ENTRIES = 4096
_VOLTS_AN_ENTRY = 1.25 * 80 / _ENTRIES
_SUBMIT_SECONDS = 2.0
_GENERATOR = "[SOURce:]FUNCtion:GENerator"


class Psi9080(Ps9080):
    """That it draws straight lines between the entries is assumed."""

    identity = "EA Elektro-Automatik GmbH & Co. KG, PSI 9080-50, 0000000001, V2.14 V2.24 V1.6.5"
    stage = FencedArrayCircuit
    _level = 0

    def _handlers(self) -> Handlers:
        self._entries = np.zeros(_ENTRIES)
        own: Handlers = {
            _GENERATOR + ":SELect": self._select_function,
            _GENERATOR + ":XY:LEVel": self._set_level,
            _GENERATOR + ":XY:DATa": self._set_entry,
            _GENERATOR + ":XY:SUBMit": bare(self._submit),
            "[SOURce:]IRRadiation": self._set_irradiation,
            _GENERATOR + ":XY:DATa?": bare(lambda: f"{self._entries[self._level]:.2f}A"),
            "[SOURce:]IRRadiation?": bare(lambda: f"{100 * self._stage().share:.0f}"),
            _GENERATOR + ":SELect?": bare(lambda: "PV" if self._stage().in_array_mode else "NONE"),
        }
        return super()._handlers() | self._in_remote(NOT_LOCKED, own)

    def _stage(self) -> FencedArrayCircuit:
        circuit = self.output().circuit
        assert isinstance(circuit, FencedArrayCircuit)
        return circuit

    def _require_loading(self) -> None:
        if not self._stage().in_array_mode or self.output().output_on:
            raise ScpiError(-221)

    def _select_function(self, parameters: str) -> None:
        chosen, stage = word(parameters, "PV", "NONE") == "PV", self._stage()
        if self.output().output_on:
            raise ScpiError(-221)
        if not chosen:
            self._entries[:], stage.table = 0, None
        stage.in_array_mode = chosen

    def _set_level(self, parameters: str) -> None:
        self._require_loading()
        self._level = int(number(parameters, "", 0, _ENTRIES - 1))

    def _set_entry(self, parameters: str) -> None:
        self._require_loading()
        self._entries[self._level] = number(parameters, "A", 0, self.plant.max_current)

    def _submit(self) -> None:
        self._require_loading()
        amps = np.append(np.trim_zeros(self._entries, "b"), 0)
        if amps.size > 1:
            self._stage().take(Table(_VOLTS_AN_ENTRY * np.arange(amps.size), amps), _SUBMIT_SECONDS)

    def _set_irradiation(self, parameters: str) -> None:
        if not (stage := self._stage()).in_array_mode:
            raise ScpiError(-221)
        stage.share = math.floor(number(parameters, "", 0, 100)) / 100
