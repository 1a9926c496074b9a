"""Opens connections to instruments, each under its lock, and one guard for them all."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from pvemu.bench.output_setup import OutputSetup
from pvemu.control.clock import Clock, RealClock
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.family import Kind
from pvemu.drivers.commands.identification import Identification, identify
from pvemu.drivers.links.link import Link
from pvemu.drivers.links.transcript import TracedLink
from pvemu.drivers.load import ScpiLoad
from pvemu.drivers.safety.guard import Guard
from pvemu.drivers.safety.lock import OutputLock
from pvemu.drivers.sim.direct import DirectLink
from pvemu.drivers.sim.instrument import Instrument


class Reporter(NamedTuple):
    """Where one output's warnings go, and its commands and replies if anyone wants them."""

    notify: Callable[[str], None]
    trace: Callable[[str], None] | None = None


class Connector:
    def __init__(self) -> None:
        self._guard: Guard | None = None
        self._locks = ExitStack()
        # By output and kind, so that a simulator which is opened afresh replaces the old one.
        self._connections: dict[tuple[str | None, Kind], Connection] = {}

    def guard_for(self, setup: OutputSetup) -> Guard | None:
        if setup.no_guard or not (setup.resource or setup.load_resource):
            return None
        self._guard = self._guard or Guard()
        return self._guard

    def reach(
        self, place: str | Instrument, clock: Clock, setup: OutputSetup, *channels: int | None
    ) -> tuple[Link, Callable[[Identification], None]]:
        """A link to an address or a simulator, and how to lock the unit once it is identified."""
        if not isinstance(place, str):
            return DirectLink(place, clock), lambda _: None
        lock = OutputLock(place, setup.visa_library, list(channels))
        self._locks.callback(lock.close)
        if guard := self.guard_for(setup):
            guard.libraries[lock.link.address] = setup.visa_library
        return lock.link, lock.confirm

    def open(
        self,
        kind: Kind,
        place: str | Instrument,
        clock: Clock,
        setup: OutputSetup,
        reporter: Reporter,
        *channels: int | None,
        identities: Iterable[str | None] = (),
    ) -> Connection:
        """The connection addresses the first channel."""
        link, confirm = self.reach(place, clock, setup, *channels)
        if trace := reporter.trace:
            mark = "" if kind == "supply" else "  (load)"
            link = TracedLink(link, lambda line: trace(line + mark), clock)
        driver = setup.driver if kind == "supply" else setup.load_driver
        identified = identify(link, clock, driver, reporter.notify, kind, identities)
        confirm(identified)
        guard = self.guard_for(setup)
        beat = guard.beat if guard else None
        connection = Connection(link, clock, identified, channels[0], reporter.notify, beat)
        self._connections[setup.name, kind] = connection
        return connection

    def close(self) -> None:
        """Give the front panels back. The guard goes last, since it may need a link's place."""
        with ExitStack() as cleanup:
            if self._guard:
                cleanup.callback(self._guard.close)
            cleanup.push(self._locks)
            for connection in self._connections.values():
                if connection.in_step:
                    connection.release()


@contextmanager
def lone_load(setup: OutputSetup, reporter: Reporter) -> Iterator[ScpiLoad]:
    """The output's real electronic load without its supply, as for a real panel."""
    with closing(Connector()) as connector:
        connection = connector.open(
            "load", str(setup.load_resource), RealClock(), setup, reporter, None
        )
        load = ScpiLoad(connection, connector.guard_for(setup))
        try:
            yield load
        finally:
            load.switch_off()
