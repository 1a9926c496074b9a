"""A link through pyvisa."""

import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pyvisa
from pyvisa.constants import BufferOperation, ResourceAttribute, StatusCode
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from pvemu.drivers.link import NoReplyError
from pvemu.errors import InputError, InstrumentError

_OPEN_TIMEOUT_MS = 3000
_EXAMPLE = "TCPIP::HOST::5025::SOCKET"


class VisaLink:
    """`library` is pyvisa's name for a VISA: "@py", "@ivi", or the path of a vendor's library."""

    def __init__(self, address: str, library: str = "@py") -> None:
        self._address = address
        if library == "@py":  # a vendor's VISA also takes aliases, which only it can check
            _check_address(address)
        try:
            self._manager = pyvisa.ResourceManager(library)
        except Exception as error:
            raise InputError(
                f"cannot load the VISA library '{library}' ({_first_line(error)}); "
                "install it, or leave out --visa-library to use the built-in one"
            ) from None
        self._resource = self._open()
        self._timeout: float | None = None

    @property
    def address(self) -> str:
        return self._address

    def write(self, line: str) -> None:
        with self._faults():
            self._resource.write(line)

    def read(self, timeout: float) -> str:
        with self._faults():
            if timeout != self._timeout:
                self._resource.timeout = 1000 * timeout
                self._timeout = timeout
            return self._resource.read_raw().decode("latin-1").strip()

    def reopen(self) -> None:
        # Not `clear()`: on a socket that the peer has closed, it never returns.
        self.close()
        self._resource, self._timeout = self._open(), None

    def close(self) -> None:
        # The manager stays open: pyvisa shares it with the rest of the process.
        with suppress(Exception):
            self._resource.close()

    def _open(self) -> MessageBasedResource:
        with self._faults():
            resource = self._manager.open_resource(self._address, open_timeout=_OPEN_TIMEOUT_MS)
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise InputError(f"{self._address} does not take text commands; check the address")
        with self._faults():
            resource.read_termination = resource.write_termination = "\n"
            if isinstance(resource, TCPIPSocket):
                _switch_nagle_off(resource)
            elif isinstance(resource, SerialInstrument):
                resource.flush(BufferOperation.discard_read_buffer)
        return resource

    @contextmanager
    def _faults(self) -> Iterator[None]:
        # pyvisa-py raises its own errors, OSError, ValueError and bare Exception alike.
        try:
            yield
        except Exception as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise NoReplyError(f"{self._address} did not answer") from None
            raise InstrumentError(
                f"cannot reach {self._address} ({_first_line(error)}); "
                "check the address, the cable and that the instrument is on"
            ) from None


def list_addresses() -> list[str]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about optional discovery packages
            return list(pyvisa.ResourceManager("@py").list_resources())
    except Exception as error:
        raise InstrumentError(
            f"the scan failed ({_first_line(error)}); type the address instead"
        ) from None


def _check_address(address: str) -> None:
    try:
        port = getattr(pyvisa.rname.parse_resource_name(address), "port", "1")
        valid = 0 < int(port) < 65536
    except (ValueError, IndexError):
        valid = False
    if not valid:
        raise InputError(f"{address!r} is not a VISA address; write one such as {_EXAMPLE}")


def _switch_nagle_off(resource: TCPIPSocket) -> None:
    """With Nagle's algorithm on, a query after a write waits about 44 ms for a delayed ACK."""
    try:
        resource.set_visa_attribute(ResourceAttribute.tcpip_nodelay, True)
    except Exception:
        # pyvisa-py 0.8 wires that attribute to the wrong setter, so go to its private socket.
        session = getattr(resource.visalib, "sessions", {}).get(resource.session)
        if isinstance(raw := getattr(session, "interface", None), socket.socket):
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _first_line(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return text.splitlines()[0].rstrip(".:")
