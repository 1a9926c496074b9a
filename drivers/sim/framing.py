"""Cuts a stream of characters into an instrument's messages."""

import re

from pvemu.drivers.sim.instrument import Instrument

# Where there is no terminator, a silence this long ends a command.
SILENCE = 0.018
_LONGEST_MESSAGE = 4096


class Framer:
    """One connection's input buffer."""

    def __init__(self, instrument: Instrument, *, serial: bool) -> None:
        sockets = instrument.sockets
        ends = (serial and sockets.serial_ends) or sockets.ends
        self._instrument = instrument
        self._end = re.compile("|".join(ends)) if ends else None
        self._waiting = ""

    @property
    def awaits_silence(self) -> bool:
        return self._end is None and bool(self._waiting)

    def feed(self, text: str) -> str:
        """Carry out each whole message, and return the replies. Half of "VOLT 12" never runs."""
        *messages, self._waiting = (
            self._end.split(self._waiting + text) if self._end else [self._waiting + text]
        )
        if len(self._waiting) > _LONGEST_MESSAGE:
            self._waiting = "?"  # spoils whatever is left of it
        return "".join(map(self._answer, messages))

    def fall_silent(self) -> str:
        if not self.awaits_silence:
            return ""
        message, self._waiting = self._waiting, ""
        return self._answer(message)

    def _answer(self, message: str) -> str:
        reply = self._instrument.handle(message) if message else None
        return "" if reply is None else reply + self._instrument.sockets.reply_end
