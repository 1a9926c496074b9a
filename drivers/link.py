"""Moves lines of text to and from an instrument."""

from collections.abc import Callable
from typing import Protocol

from pvemu.control.clock import Clock
from pvemu.errors import InstrumentError


class NoReplyError(InstrumentError):
    """The time-out passed. The reply may still come, and be taken for the next one."""


class Link(Protocol):
    """An open connection with one owner. Faults raise InstrumentError."""

    @property
    def address(self) -> str: ...

    def write(self, line: str) -> None: ...

    def read(self, timeout: float) -> str: ...

    def reopen(self) -> None:
        """Start afresh, with no old reply left to read."""

    def close(self) -> None: ...


class TracedLink:
    """Reports each line as `> sent` or `< received`, after the seconds since connecting."""

    def __init__(self, link: Link, report: Callable[[str], None], clock: Clock) -> None:
        self._link = link
        self._clock = clock
        self._opened = clock.now()
        self._report = report

    @property
    def address(self) -> str:
        return self._link.address

    def write(self, line: str) -> None:
        self._link.write(line)
        self._note(f"> {line}")

    def read(self, timeout: float) -> str:
        try:
            reply = self._link.read(timeout)
        except NoReplyError:
            self._note("! no reply")
            raise
        self._note(f"< {reply}")
        return reply

    def reopen(self) -> None:
        self._note("! reconnecting")
        self._link.reopen()

    def close(self) -> None:
        self._link.close()

    def _note(self, text: str) -> None:
        try:
            self._report(f"{self._clock.now() - self._opened:9.4f} {text}")
        except Exception:
            # A closed pipe must never stand between the supply and its "off".
            self._report = lambda _: None
