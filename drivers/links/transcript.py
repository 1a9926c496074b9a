"""A link's traffic as text, and a link that plays such text back.

Each line is the seconds since connecting, a mark, and the text with escapes as in Python:
`>` sent, `<` received, `?` received unasked, `!` no reply, `x` a fault, `~` reconnected.
"""

import re
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from pvemu.control.clock import Clock, VirtualClock
from pvemu.drivers.links.link import Link, Medium, NoReplyError, Wire
from pvemu.errors import InputError, InstrumentError, ReplayError

_LINE = re.compile(r" *(\d{1,9}\.\d+) ([<>?!x~])(?: (.*))?")


class TracedLink:
    def __init__(self, link: Link, report: Callable[[str], None], clock: Clock) -> None:
        self.address, self.medium = link.address, link.medium
        self.configure, self.close = link.configure, link.close
        self._link = link
        self._clock = clock
        self._opened = clock.now()
        self._report = report

    def write(self, line: str) -> None:
        self._note_faults(lambda: self._link.write(line))
        self._note(">", line)

    def read(self, timeout: float) -> str:
        reply = self._note_faults(lambda: self._link.read(timeout)) or ""
        self._note("<", reply)
        return reply

    def unasked(self) -> str:
        if text := self._note_faults(self._link.unasked) or "":
            self._note("?", text)
        return text

    def reopen(self) -> None:
        self._note_faults(self._link.reopen)
        self._note("~", "reconnected")

    def _note_faults(self, action: Callable[[], str | None]) -> str | None:
        try:
            return action()
        except NoReplyError:
            self._note("!", "no reply")
            raise
        except InstrumentError as error:
            self._note("x", str(error))
            raise

    def _note(self, mark: str, text: str) -> None:
        escaped = text.encode("unicode_escape").decode()
        try:
            self._report(f"{self._clock.now() - self._opened:9.4f} {mark} {escaped}")
        except Exception:
            # A closed pipe must never stand between the supply and its "off".
            self._report = lambda _: None


class Event(NamedTuple):
    line: int
    time: float
    mark: str
    text: str


def _read_events(text: str, source: str) -> list[Event]:
    events = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.strip() or line.startswith("#"):
            continue
        with suppress(UnicodeError):
            if found := _LINE.fullmatch(line):
                events.append(Event(number, float(found[1]), found[2], _unescape(found[3])))
                continue
        raise InputError(
            f"{source}, line {number}: cannot read {line[:60]!r}",
            "give the transcript as `pvemu probe` wrote it",
        )
    return events


class ReplayLink:
    """Answers as the recorded instrument did, if the driver asks what was asked then."""

    address = "the recorded instrument"

    def __init__(self, text: str, source: str, medium: Medium, clock: VirtualClock) -> None:
        self.medium = medium
        self.source = source
        self.clock = clock
        self.events = deque(_read_events(text, source))

    def configure(self, wire: Wire) -> None:
        pass

    def write(self, line: str) -> None:
        self._take(">", line)

    def read(self, timeout: float) -> str:
        return self._take("<")

    def unasked(self) -> str:
        return self._take("?") if self.events and self.events[0][2] in "?x" else ""

    def reopen(self) -> None:
        self._take("~")

    def close(self) -> None:
        pass

    def _take(self, wanted: str, line: str | None = None) -> str:
        doing = {">": f"sends {line!r}", "<": "waits for a reply", "~": "reconnects"}.get(wanted)
        if not self.events:
            raise ReplayError(f"{self.source} ends where pvemu {doing}; record it again")
        number, time, mark, text = self.events[0]
        if mark != "x" and (mark.replace("!", "<") != wanted or line not in (None, text)):
            raise ReplayError(
                f"{self.source}, line {number}: pvemu {doing} where the transcript has "
                f"'{mark} {text[:60]}'; the driver has changed, so record it again"
            )
        self.events.popleft()
        self.clock.set(time)
        if mark == "!":
            raise NoReplyError(f"{self.address} did not answer")
        if mark == "x":
            raise InstrumentError(text)
        return text


def _unescape(text: str | None) -> str:
    return re.sub(
        r"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|[\\nrt])",
        lambda found: found[0].encode().decode("unicode_escape"),
        text or "",
    )
