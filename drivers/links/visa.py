"""A link through pyvisa."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pyvisa
from pyvisa import rname
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket, USBInstrument

from pvemu.drivers.links.address import split_adapter, visa_address
from pvemu.drivers.links.link import Medium, NoReplyError, Wire, on_failure
from pvemu.drivers.links.ports import Port, SerialPort, SocketPort, UsbPort, VisaPort
from pvemu.drivers.links.prologix import PrologixPort
from pvemu.drivers.links.remedies import remedy
from pvemu.drivers.links.same_instrument import place_of
from pvemu.drivers.links.vxi11 import Vxi11Port
from pvemu.drivers.links.waiting import waiting_on_a_link
from pvemu.errors import InputError, InstrumentError, PvemuError

_OPEN_TIMEOUT_MS = 3000
_BUILT_IN_VISA = "@py"


class VisaLink:
    """`library` is pyvisa's name for a VISA: "@py", "@ivi", or the path of a vendor's library.

    One thread talks through it. Another may close it or lend it, between that one's calls.
    """

    def __init__(self, address: str, library: str | None = None) -> None:
        self._library = library or _BUILT_IN_VISA
        self.address = full_address(address, library)
        try:
            self._manager = pyvisa.ResourceManager(self._library)
        except Exception as error:
            raise InputError(
                f"cannot load the VISA library '{library}' ({_first_line(error)})",
                "install it, or leave out --visa-library to use the built-in one",
            ) from None
        self._wire = Wire()
        self._turn = threading.RLock()
        self._port: Port | None = None
        self.reopen()
        self.medium: Medium = self._open_port().medium

    def configure(self, wire: Wire) -> None:
        self._wire = wire
        with self._using():
            self._open_port().configure(wire)

    def write(self, line: str) -> None:
        with self._using():
            self._open_port().write(self._wire.encode(line))

    def read(self, timeout: float) -> str:
        with self._using():
            reply = self._wire.decode(self._open_port().read(timeout))
        return reply.strip() if self._wire.reply_end or self.medium == "bus" else reply

    def unasked(self) -> str:
        with self._using():
            return self._wire.decode(self._open_port().unasked())

    def reopen(self) -> None:
        # Not `clear()`: on a socket that the peer has closed, it never returns.
        with self._using():
            self.close()
            self._port = self._connect()
            with on_failure(self.close):
                self._port.configure(self._wire)

    def close(self) -> None:
        with self._using(), suppress(Exception):
            port, self._port = self._port, None
            if port:
                port.close()

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Leave the instrument to another program. The link's owner waits, and then reopens."""
        with self._turn:
            self.close()
            yield

    def _open_port(self) -> Port:
        if self._port is None:
            raise InstrumentError(f"the connection to {self.address} was closed", "connect again")
        return self._port

    def _connect(self) -> Port:
        address, number = split_adapter(self.address)
        if number is None:
            return self._open(address)
        return PrologixPort(number, address, place_of(address), lambda: self._open(address))

    def _open(self, address: str) -> Port:
        if self._library == _BUILT_IN_VISA:
            name = rname.parse_resource_name(address)
            if isinstance(name, rname.TCPIPInstr) and "hislip" not in name.lan_device_name.lower():
                return Vxi11Port(name.host_address, name.lan_device_name)
        resource = self._manager.open_resource(address, open_timeout=_OPEN_TIMEOUT_MS)
        with on_failure(resource.close):
            if isinstance(resource, TCPIPSocket):
                return SocketPort(resource)
            if isinstance(resource, SerialInstrument):
                return SerialPort(resource)
            if isinstance(resource, USBInstrument):
                return UsbPort(resource)
            if isinstance(resource, MessageBasedResource):
                return VisaPort(resource)
            raise InputError(f"{self.address} does not take text commands", "check the address")

    @contextmanager
    def _using(self) -> Iterator[None]:
        # pyvisa-py raises its own errors, OSError, ValueError and bare Exception alike.
        try:
            with waiting_on_a_link(), self._turn:
                yield
        except PvemuError:
            raise
        except Exception as error:
            timed_out = getattr(error, "error_code", None) == StatusCode.error_timeout
            if timed_out or isinstance(error, TimeoutError):
                raise NoReplyError(f"{self.address} did not answer", "check the cable") from None
            raise InstrumentError(
                f"cannot reach {self.address} ({_first_line(error)}); "
                + remedy(split_adapter(self.address).address, str(error))
            ) from None


def full_address(typed: str, library: str | None) -> str:
    return visa_address(typed, aliases=(library or _BUILT_IN_VISA) != _BUILT_IN_VISA)


def list_addresses() -> list[str]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about optional discovery packages
            return list(pyvisa.ResourceManager(_BUILT_IN_VISA).list_resources())
    except Exception as error:
        raise InstrumentError(
            f"the scan failed ({_first_line(error)})", "type the address instead"
        ) from None


def _first_line(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return text.splitlines()[0].rstrip(".:")
