"""Serves a simulated instrument on a TCP port, on a pseudo-terminal, or on both."""

import os
import select
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Self

from pvemu.drivers.sim.framing import SILENCE, Framer
from pvemu.drivers.sim.instrument import Instrument
from pvemu.errors import InputError

HAS_TERMINALS = sys.platform != "win32"
_TICK = 0.05


class SimulatorServer:
    """Like a real instrument, it keeps its settings and its output when a client leaves."""

    def __init__(
        self, instrument: Instrument, host: str, port: int | None, *, serial: bool = False
    ) -> None:
        self.instrument = instrument
        self.resources: list[str] = []
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        with ExitStack() as cleanup:
            if port is not None:
                listener = cleanup.enter_context(_Listener(self, host, port))
                host, port = listener.socket.getsockname()[:2]
                self.resources.append(f"TCPIP::{host}::{port}::SOCKET")
                self._repeat(listener.handle_request)
            if serial:
                self._open_terminal(cleanup)
            self._cleanup = cleanup.pop_all()
        self._repeat(self._idle)
        for thread in self._threads:
            thread.start()

    @property
    def resource(self) -> str:
        return self.resources[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._cleanup.close()

    def converse(
        self,
        source: int | socket.socket,
        receive: Callable[[], bytes | None],
        send: Callable[[bytes], object],
        *,
        serial: bool,
    ) -> None:
        """Until the client leaves, which `receive` shows by returning None."""
        framer, heard = Framer(self.instrument, serial=serial), time.monotonic()
        while not self._closing.is_set():
            if select.select([source], [], [], SILENCE if framer.awaits_silence else _TICK)[0]:
                if (data := receive()) is None:
                    return
                heard = time.monotonic()
                replies = self._noting_faults(partial(framer.feed, data.decode("latin-1")))
            elif not serial and time.monotonic() - heard > self.instrument.sockets.idle_seconds:
                return
            else:
                replies = self._noting_faults(framer.fall_silent)
            if replies:
                send(replies.encode("latin-1"))

    def _repeat(self, step: Callable[[], None]) -> None:
        def work() -> None:
            while not self._closing.is_set():
                step()

        self._threads.append(threading.Thread(target=work, name="pvemu-sim", daemon=True))

    def _idle(self) -> None:
        self._noting_faults(self.instrument.idle)
        self._closing.wait(_TICK)

    def _noting_faults(self, step: Callable[[], str | None]) -> str | None:
        """Those of the load's firmware, which the instrument outlives."""
        try:
            return step()
        except InputError as error:
            self.instrument.complaints.append(f"to run the load any further: {error}")
            return None

    def _open_terminal(self, cleanup: ExitStack) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals", "give a --port instead")
        import termios
        import tty

        # Holding the client's end too keeps the line up between clients.
        ours, theirs = os.openpty()
        cleanup.callback(os.close, ours)
        cleanup.callback(os.close, theirs)
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        speed = getattr(termios, f"B{self.instrument.sockets.baud or 9600}")
        settings = termios.tcgetattr(theirs)
        settings[4:6] = speed, speed
        termios.tcsetattr(theirs, termios.TCSANOW, settings)

        def receive() -> bytes:
            data = os.read(ours, 4096)
            return data if termios.tcgetattr(theirs)[5] == speed else b""

        def send(data: bytes) -> None:
            with suppress(BlockingIOError):  # nobody is listening
                os.write(ours, data)

        self.resources.append(f"ASRL{os.ttyname(theirs)}::INSTR")
        self._repeat(lambda: self.converse(ours, receive, send, serial=True))


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    timeout = _TICK
    # On Windows this option would let two servers share a port.
    allow_reuse_address = os.name != "nt"

    def __init__(self, owner: SimulatorServer, host: str, port: int) -> None:
        self._owner = owner
        self._seats = threading.Semaphore(owner.instrument.sockets.clients)
        try:
            super().__init__((host, port), socketserver.BaseRequestHandler)
        except (OSError, TypeError) as error:
            raise InputError(
                f"cannot listen on {host} port {port} ({getattr(error, 'strerror', error)})",
                "check --host, or give another --port (0 picks a free one)",
            ) from None

    def finish_request(self, client: object, _: object) -> None:
        assert isinstance(client, socket.socket)
        # The wait lets a client that has just left give up its seat.
        if not self._seats.acquire(timeout=2 * _TICK):
            return
        with suppress(OSError):  # the client went away
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._owner.converse(
                client, lambda: client.recv(4096) or None, client.sendall, serial=False
            )
        self._seats.release()
