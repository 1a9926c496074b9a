"""GPIB through a Prologix adapter, which a serial port or a socket leads to.

pyvisa-py's own support waits only 50 ms for a reply, throws late ones away unseen, can hang on a
closed socket, and has the adapter write each change of address to its EEPROM.
"""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from weakref import WeakValueDictionary

from pvemu.drivers.links.link import Wire, on_failure
from pvemu.drivers.links.ports import Port
from pvemu.errors import InstrumentError

_WIRE = Wire(baud=115200)  # which only the look-alikes heed
# Save nothing; be the controller; read only when told; end a command in a line feed with EOI.
_SET_UP = b"++savecfg 0\n++mode 1\n++auto 0\n++eoi 1\n++eos 2\n++eot_enable 0\n"
_SPECIAL = re.compile(rb"[\r\n\x1b+]")
_LONGEST_READ = 3.0
# The adapter must have given up before pvemu does, or a late reply could pass for another's.
_TRANSIT_SECONDS = 0.1
# A look-alike may start afresh as its port opens.
_GREETINGS, _GREETING_SECONDS = 3, 1.0


class _Adapter:
    """One connection for all the instruments on its bus, until it fails or the last leaves."""

    def __init__(self, address: str, connect: Callable[[], Port]) -> None:
        self._address, self._connect = address, connect
        self._port: Port | None = None
        self._users: set[Port] = set()
        self._turn = threading.Lock()

    @contextmanager
    def port(self, user: Port) -> Iterator[Port]:
        with self._turn:
            self._port = self._port or self._open()
            self._users.add(user)
            try:
                yield self._port
            except Exception:
                self._close()
                raise

    def leave(self, user: Port, last_words: bytes) -> None:
        with self._turn:
            self._users.discard(user)
            if self._port:
                with suppress(Exception):
                    self._port.write(last_words)
            if not self._users:
                self._close()

    def _close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(Exception):
                port.close()

    def _open(self) -> Port:
        port = self._connect()
        with on_failure(port.close):
            port.configure(_WIRE)
            for _ in range(_GREETINGS):
                port.write(_SET_UP + b"++ver\n")
                with suppress(TimeoutError):
                    if b"GPIB" in port.read(_GREETING_SECONDS).upper():
                        return port
            raise InstrumentError(
                f"no Prologix adapter answers at {self._address}",
                "check the address and the cable, and that no other program is using the adapter",
            )


_adapters: WeakValueDictionary[str, _Adapter] = WeakValueDictionary()
_finding = threading.Lock()


class PrologixPort(Port):
    """Each message names its instrument, so that it can reach no other, whoever spoke last.

    `place` is the adapter's, in one spelling.
    """

    def __init__(self, number: int, address: str, place: str, connect: Callable[[], Port]) -> None:
        self._addressed = b"++addr %d\n" % number
        with _finding:
            self._adapter = _adapters.setdefault(place, _Adapter(address, connect))
        with on_failure(self.close):
            self.unasked()

    def write(self, data: bytes) -> None:
        text = _SPECIAL.sub(b"\x1b\\g<0>", data.rstrip(b"\r\n"))
        with self._adapter.port(self) as port:
            port.write(self._addressed + text + b"\n")

    def read(self, timeout: float) -> bytes:
        while timeout > 0:
            seconds, timeout = min(timeout, _LONGEST_READ), timeout - _LONGEST_READ
            with self._adapter.port(self) as port, suppress(TimeoutError):
                port.write(self._addressed + b"++read_tmo_ms %d\n++read eoi\n" % (1000 * seconds))
                return port.read(seconds + _TRANSIT_SECONDS)
        raise TimeoutError

    def unasked(self) -> bytes:
        with self._adapter.port(self) as port:
            return port.unasked()

    def close(self) -> None:
        """GPIB locks the front panel of whatever it addresses."""
        self._adapter.leave(self, self._addressed + b"++loc\n")
