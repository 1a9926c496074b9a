"""Moves lines of text to and from an instrument."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, Protocol

from pvemu.errors import InstrumentError

# A bus, such as USBTMC or VXI-11, frames its own messages.
Medium = Literal["serial", "socket", "bus"]
Parity = Literal["none", "even", "odd"]
Handshake = Literal["none", "xon-xoff", "rts-cts", "dsr-dtr"]


class NoReplyError(InstrumentError):
    """The time-out passed. The reply may still come, and be taken for the next one."""


class Wire(NamedTuple):
    """How messages are framed. With no `reply_end`, a reply is over after `silence` seconds.

    With a `modbus_address`, the bytes are no text, and a link's lines spell them in hexadecimal.
    """

    send_end: str = "\n"
    reply_end: str = "\n"
    baud: int = 9600
    stop_bits: int = 1
    parity: Parity = "none"
    handshake: Handshake = "none"
    silence: float = 0.03
    modbus_address: int = 0

    def encode(self, line: str) -> bytes:
        if self.modbus_address:
            return bytes.fromhex(line)
        return (line + self.send_end).encode("latin-1")

    def decode(self, data: bytes) -> str:
        return data.hex(" ").upper() if self.modbus_address else data.decode("latin-1")


def for_modbus(wire: Wire, address: int) -> Wire:
    """Three and a half characters of silence end a frame. A USB adapter needs some milliseconds."""
    silence = max(3.5 * 11 / wire.baud, 0.004)
    return wire._replace(send_end="", reply_end="", silence=silence, modbus_address=address)


class Link(Protocol):
    """An open connection with one owner. Faults raise InstrumentError."""

    address: str
    medium: Medium

    def configure(self, wire: Wire) -> None: ...

    def write(self, line: str) -> None: ...

    def read(self, timeout: float) -> str: ...

    def unasked(self) -> str:
        """Take whatever input is waiting, at once. Raises if the other end has hung up."""

    def reopen(self) -> None:
        """Start afresh. On a serial line, a late reply may come even so."""

    def close(self) -> None: ...


@contextmanager
def on_failure(close: Callable[[], None]) -> Iterator[None]:
    """Around the setting up of something that is open, and must stay so only if that succeeds."""
    try:
        yield
    except BaseException:
        close()
        raise
