"""The station as the window has it: connected or not, and what earlier ones left unconfirmed."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from pvemu.bench.bench import Bench
from pvemu.bench.output_setup import OutputSetup
from pvemu.errors import OutputStateError
from pvemu.gui.output_session import OutputSession
from pvemu.gui.status import State
from pvemu.station.emulator import OutputEmulator
from pvemu.station.station import Station
from pvemu.station.switching_off import switch_off_afresh


class StationLink:
    """For the worker's thread, except that any may read it.

    A warning outlives its connection. Only a confirmed "off" from that same output ends it.
    """

    def __init__(self, open_station: Callable[..., Station]) -> None:
        self.station: Station | None = None
        self._open_station = open_station
        self._left_unconfirmed: list[tuple[OutputSetup, str]] = []  # replaced, never changed

    @property
    def warning(self) -> str:
        return next((warning for _, warning in self._left_unconfirmed), "")

    @property
    def unconfirmed(self) -> list[OutputSetup]:
        return [setup for setup, _ in self._left_unconfirmed]

    def in_doubt(self, outputs: Sequence[OutputSession]) -> Sequence[OutputSession]:
        """Those that were left unconfirmed; or all, if a warning is about none of them."""
        places = {setup.place for setup in self.unconfirmed}
        named = [output for output in outputs if output.setup.place in places]
        return named if places == {output.setup.place for output in named} else outputs

    def connect(self, bench: Bench, outputs: Sequence[OutputSession]) -> None:
        pairs = zip(outputs, bench.chosen, strict=True)
        setups, plans = zip(*(output.to_connect(setup) for output, setup in pairs), strict=True)
        self.station = station = self._open_station(bench.running(setups), plans)
        confirmed = [_terminals_of(setup) for setup in setups]  # connecting has switched them off
        self._forget(lambda setup: setup.simulated or _terminals_of(setup) in confirmed)
        for output, connected in zip(outputs, station.outputs, strict=True):
            output.reset(State.DISCONNECTED, OutputEmulator(station, connected))

    def disconnect(self) -> None:
        if station := self.station:
            try:
                station.close()
            finally:
                self.station = None
                for output in station.unconfirmed:
                    self.note_unconfirmed(output.setup, output.switch.warning)

    def note_unconfirmed(self, setup: OutputSetup, warning: str) -> None:
        self._left_unconfirmed = [*self._left_unconfirmed, (setup, warning)]

    def switch_off_again(self) -> None:
        """Those that were left unconfirmed."""
        for setup in self.unconfirmed:
            with suppress(OutputStateError):
                switch_off_afresh(setup)
                self._forget(setup.__eq__)

    def _forget(self, is_off: Callable[[OutputSetup], object]) -> None:
        self._left_unconfirmed = [each for each in self._left_unconfirmed if not is_off(each[0])]


def _terminals_of(setup: OutputSetup) -> object:
    return setup.place, setup.load_resource
