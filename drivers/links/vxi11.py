"""VXI-11 with short waits: pyvisa-py's protocol, on connections of our own.

Its own session waits 5 s to open or close a silent link, and takes a dropped one for a slow one.
"""

import socket
from contextlib import closing, suppress

from pyvisa import VisaIOError
from pyvisa.constants import StatusCode
from pyvisa_py.protocols import rpc, vxi11
from pyvisa_py.tcpip import Vxi11CoreClient

from pvemu.drivers.links import tcp
from pvemu.drivers.links.link import on_failure
from pvemu.drivers.links.ports import LONGEST_REPLY, Port

_OPEN_SECONDS = 2.0
_WRITE_SECONDS = 1.0
# The instrument keeps each time-out itself. This is for its answer to travel.
_MARGIN_SECONDS = 0.5


class _Socket(socket.socket):
    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionError("it closed the connection")


class _Client(rpc.RawTCPClient):
    def connect(self, timeout: float = 0.0) -> None:
        self.patience = _OPEN_SECONDS
        self.sock = _Socket()
        with on_failure(self.sock.close):
            self.sock.settimeout(_OPEN_SECONDS)
            self.sock.connect((self.host, self.port))
        tcp.make_prompt(self.sock)

    def do_call(self) -> None:
        self.timeout = self.patience
        try:
            super().do_call()
        except TimeoutError:  # which pyvisa-py would pass off as the instrument's own error
            raise VisaIOError(StatusCode.error_timeout) from None

    def close(self) -> None:
        tcp.hang_up(self.sock)


class _PortMapper(_Client, rpc.TCPPortMapperClient):
    pass


class _Core(_Client, Vxi11CoreClient):
    pass


class Vxi11Port(Port):
    """`host` may name the instrument's own port after a comma, to skip its port mapper."""

    def __init__(self, host: str, device: str) -> None:
        host, _, port = host.partition(",")
        self._core = _Core(host, int(port) if port else _core_port(host))
        with on_failure(self._core.close):
            error, self._link, _, self._largest = self._core.create_link(0, False, 0, device)
            _check(error)

    def write(self, data: bytes) -> None:
        self._core.patience = _WRITE_SECONDS + _MARGIN_SECONDS
        while data:
            block = data[: self._largest or None]
            flags = vxi11.OP_FLAG_END if block == data else 0
            error, taken = self._core.device_write(self._link, _ms(_WRITE_SECONDS), 0, flags, block)
            _check(error)
            if not taken:
                raise ConnectionError("it takes no commands")
            data = data[taken:]

    def read(self, timeout: float) -> bytes:
        end = self.wire.reply_end
        flags, character = (vxi11.OP_FLAG_TERMCHAR_SET, ord(end[-1])) if end else (0, 0)
        self._core.patience = timeout + _MARGIN_SECONDS
        reply = b""
        while len(reply) < LONGEST_REPLY:
            error, reason, data = self._core.device_read(
                self._link, LONGEST_REPLY - len(reply), _ms(timeout), 0, flags, character
            )
            _check(error)
            reply += data
            if reason & (vxi11.RX_END | vxi11.RX_CHR):
                break
            if not data:
                raise TimeoutError
        return reply

    def close(self) -> None:
        # Hanging up waits for the answer, so this call need not.
        self._core.patience = 0
        with suppress(Exception):
            self._core.destroy_link(self._link)
        self._core.close()


def _core_port(host: str) -> int:
    with closing(_PortMapper(host)) as mapper:
        port = mapper.get_port((vxi11.DEVICE_CORE_PROG, vxi11.DEVICE_CORE_VERS, rpc.IPPROTO_TCP, 0))
    if not port:
        raise ConnectionError("it does not offer VXI-11")
    return int(port)


def _check(error: int) -> None:
    if error == vxi11.ErrorCodes.io_timeout:
        raise TimeoutError
    if error:
        names = {code.value: code.name.replace("_", " ") for code in vxi11.ErrorCodes}
        raise ConnectionError(f"VXI-11 error {error}, {names.get(error, 'unknown')}")


def _ms(seconds: float) -> int:
    return round(1000 * seconds)
