"""What the window knows of the bench."""

from dataclasses import dataclass
from enum import Enum, auto

from pvemu.models.curve import Curve
from pvemu.station.emulator import Emulator
from pvemu.station.switch import OutputState


class State(Enum):
    DISCONNECTED = auto()
    CONNECTING = auto()
    OFF = auto()
    STARTING = auto()
    ON = auto()
    STOPPING = auto()
    PROBING = auto()
    PROBING_LIVE = auto()
    TESTING_APART = auto()  # in virtual time, or on a real panel
    ON_AT_PANEL = auto()  # switched on at the instrument, with no loop running
    UNKNOWN = auto()  # could not be confirmed off

    @property
    def live(self) -> bool:
        return self.name in ("STARTING", "ON", "STOPPING", "ON_AT_PANEL", "PROBING_LIVE")

    @property
    def busy(self) -> bool:
        return self in (State.CONNECTING, State.PROBING, State.TESTING_APART)


_SHOWN_AS = {
    OutputState.OFF: State.OFF,
    OutputState.ARMING: State.STARTING,
    OutputState.ON: State.ON,
    OutputState.STOPPING: State.STOPPING,
    OutputState.UNCONFIRMED: State.UNKNOWN,
}


@dataclass(frozen=True)
class Status:
    """What the window is doing with an output. All that the station knows is asked of it."""

    unconnected: State = State.DISCONNECTED  # what is shown while no station has the output
    simulated: bool = True
    emulator: Emulator | None = None
    fits: bool = False  # the panel is within the limits
    testing: bool = False  # a test, a sweep or a remote client has the bench
    remote: bool = False  # it is a remote client

    @property
    def state(self) -> State:
        if self.emulator is None:
            return self.unconnected
        output = self.emulator.station_output
        state = _SHOWN_AS[output.state]
        return State.ON_AT_PANEL if state is State.ON and not output.running else state

    @property
    def fitted(self) -> Emulator | None:
        """The emulator, if it has taken the window's panel."""
        return self.emulator if self.fits else None

    @property
    def playing(self) -> Emulator | None:
        """The emulator, if the user's own panel is on its terminals."""
        return self.fitted if self.state.live and not self.testing else None

    @property
    def curve(self) -> Curve | None:
        return self.fitted.curve if self.fitted else None

    @property
    def scale(self) -> tuple[float, float]:
        return self.fitted.scale if self.fitted else (1.0, 1.0)
