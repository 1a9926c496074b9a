"""Plays back a transcript that an earlier driver recorded, to a driver that asks more.

The recording is a series of states, each begun by a setting. The driver moves through them by
sending the same settings. Within a state, it may ask in any order and as often as it likes.
"""

import re
from collections import deque
from dataclasses import dataclass, field

from pvemu.control.clock import VirtualClock
from pvemu.drivers.links.link import Medium, NoReplyError
from pvemu.drivers.links.transcript import Event, ReplayLink
from pvemu.errors import InstrumentError, ReplayError


@dataclass
class _Exchange:
    sent: Event
    outcomes: list[Event] = field(default_factory=list)

    @property
    def silent(self) -> bool:
        return all(event.mark != "<" for event in self.outcomes)


class OlderReplayLink(ReplayLink):
    """`unrecorded` lists what the driver sent that the instrument was never sent."""

    def __init__(self, text: str, source: str, medium: Medium, clock: VirtualClock) -> None:
        super().__init__(text, source, medium, clock)
        self.unrecorded: list[str] = []
        self._settings = deque[tuple[_Exchange, list[_Exchange]]]()  # each with its queries
        self._queries = list[_Exchange]()  # those of the present state that are still unasked
        self._usual: dict[str, _Exchange] = {}  # for a line that the state has no answer to
        self._in_force: dict[str, str] = {}
        self._as_recorded: dict[str, str] = {}  # settings whose figure has changed since
        self._replies = deque[tuple[float | None, str | None]]()
        events = self.events
        self._last_fault = events[-1].text if events and events[-1].mark == "x" else None
        self._recorded = {event.text for event in events if event.mark == ">"}
        self._sort()

    def has(self, line: str) -> bool:
        if line not in self._recorded and line not in self.unrecorded:
            self.unrecorded.append(line)
        return line in self._recorded

    def write(self, line: str) -> None:
        self._replies.clear()
        if exchange := self._next_query(line) if _is_query(line) else self._next_setting(line):
            self._usual[line] = exchange
            self.clock.set(exchange.sent.time)
        self.has(line)
        if known := self._usual.get(line):
            self._replies.extend(
                (event.time if exchange else None, event.text if event.mark == "<" else None)
                for event in known.outcomes
            )

    def read(self, timeout: float) -> str:
        time, reply = self._replies.popleft() if self._replies else (None, None)
        if time is not None:
            self.clock.set(time)
        if reply is None:
            raise NoReplyError(f"{self.address} did not answer")
        return reply

    def unasked(self) -> str:
        return ""

    def reopen(self) -> None:
        pass

    def require_finished(self) -> None:
        for setting, _ in self._settings:
            if not self._is_in_force(setting.sent.text):
                raise ReplayError(
                    f"{self.source}, line {setting.sent.line}: pvemu no longer sends "
                    f"{setting.sent.text[:60]!r}; the driver has changed, so record it again"
                )

    def _sort(self) -> None:
        queries, exchange = self._queries, None
        for event in self.events:
            if event.mark == ">":
                exchange = _Exchange(event)
                if _is_query(event.text):
                    queries.append(exchange)
                else:
                    self._settings.append((exchange, queries := []))
            elif exchange and event.mark in "<!":
                exchange.outcomes.append(event)
        states = [self._queries, *([setting, *asked] for setting, asked in self._settings)]
        # Until it is sent, a line gets its last answer in the first state that has one.
        for state in reversed(states):
            self._usual |= {each.sent.text: each for each in state}

    def _next_query(self, line: str) -> _Exchange | None:
        for place, exchange in enumerate(self._queries):
            if exchange.sent.text == line:
                return self._queries.pop(place)
            if exchange.silent:
                break  # what follows may be the error that it caused
        return None

    def _next_setting(self, line: str) -> _Exchange | None:
        """Recorded settings that would change nothing are passed over. A figure may differ."""
        if not self._settings and not self._is_in_force(line):
            if self._last_fault:
                raise InstrumentError(self._last_fault)
            raise ReplayError(f"{self.source} ends where pvemu sends {line!r}; record it again")
        found, line = None, self._as_recorded.get(line, line)
        for place, (setting, _) in enumerate(self._settings):
            recorded = setting.sent.text
            redundant = self._is_in_force(recorded)
            if not redundant and line not in self._recorded and _form(recorded) == _form(line):
                self._as_recorded[line] = recorded
                line = recorded
            if recorded == line:
                for _ in range(place + 1):
                    found, self._queries = self._settings.popleft()
                break
            if not redundant:
                break
        self._in_force[_header(line)] = line
        return found

    def _is_in_force(self, line: str) -> bool:
        return self._in_force.get(_header(line)) == line


def _is_query(line: str) -> bool:
    return "?" in line or bool(re.fullmatch(r"\w\w 03( \w\w){6}", line))  # or a Modbus read


def _header(line: str) -> str:
    if modbus_write := re.match(r"\w\w 06 \w\w \w\w ", line):
        return modbus_write[0]
    return line.partition(" ")[0].rstrip("0123456789.")


def _form(line: str) -> str:
    return re.sub(r"[\d.]+", "0", line)
