"""The two ways to reach a simulated supply: in process, and over TCP."""

import os
import socketserver
from collections import deque
from contextlib import suppress

from pvemu.drivers.link import NoReplyError
from pvemu.drivers.sim.instrument import SimulatedSupply
from pvemu.errors import InputError

_LONGEST_MESSAGE = 4096


class DirectLink:
    address = "the simulator"

    def __init__(self, supply: SimulatedSupply) -> None:
        self._supply = supply
        self._replies: deque[str] = deque()

    def write(self, line: str) -> None:
        if (reply := self._supply.handle(line)) is not None:
            self._replies.append(reply)

    def read(self, timeout: float) -> str:
        if not self._replies:
            raise NoReplyError(f"{self.address} did not answer")
        return self._replies.popleft()

    def reopen(self) -> None:
        self._replies.clear()

    def close(self) -> None:
        self._replies.clear()


class _Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True
    server: "SimulatorServer"

    def handle(self) -> None:
        with suppress(OSError):  # the client went away
            # A message with no end is never carried out: half of "VOLT 12" is another voltage.
            while (line := self.rfile.readline(_LONGEST_MESSAGE)).endswith(b"\n"):
                reply = self.server.supply.handle(line.decode("ascii", "replace"))
                if reply is not None:
                    self.wfile.write(reply.encode() + b"\n")


class SimulatorServer(socketserver.ThreadingTCPServer):
    """Like a real supply, it keeps its settings and its output when a client leaves."""

    daemon_threads = True
    timeout = 0.1
    # On Windows this option would let two servers share a port.
    allow_reuse_address = os.name != "nt"

    def __init__(self, supply: SimulatedSupply, host: str, port: int) -> None:
        self.supply = supply
        try:
            super().__init__((host, port), _Connection)
        except (OSError, TypeError) as error:
            raise InputError(
                f"cannot listen on {host} port {port} ({getattr(error, 'strerror', error)}); "
                "check --host, or give another --port (0 picks a free one)"
            ) from None

    @property
    def resource(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"TCPIP::{host}::{port}::SOCKET"

    def serve_briefly(self) -> None:
        """Accept a client if one comes within the time-out."""
        self.handle_request()
        # The circuit lives on between clients.
        self.supply.terminals()
