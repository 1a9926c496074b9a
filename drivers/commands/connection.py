"""Questions and answers with one channel of an instrument, checked and kept in step.

A reply that is late, cut, blank or garbled never leaves here. The link is reopened and proved
with the identity, so that no answer is ever taken for the next one, and the exchange is repeated.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import partial
from typing import TypeVar

from pvemu.control.clock import Clock
from pvemu.drivers.commands import replies
from pvemu.drivers.commands.exchanges import Exchanges
from pvemu.drivers.commands.family import Query
from pvemu.drivers.commands.identification import Identification
from pvemu.drivers.links.link import Link, NoReplyError
from pvemu.errors import InstrumentError

T = TypeVar("T")

# One glitch is bad luck. This many in so short a time is a link not to be trusted.
_GLITCHES, _GLITCH_SECONDS = 3, 10.0
_OPTIONAL_TIMEOUT = 0.4
_ERROR_QUEUE_DEPTH = 40
_MOST_SHAPES = 200
_PAUSE_BEFORE_READING = 0.015


class Connection:
    def __init__(
        self,
        link: Link,
        clock: Clock,
        identified: Identification,
        channel: int | None,
        notify: Callable[[str], None] = lambda _: None,
        on_activity: Callable[[], None] | None = None,
    ) -> None:
        self.link, self.clock, self.identified, self.notify = link, clock, identified, notify
        self.family = identified.family
        self.channel = channel  # None until one is chosen
        # A setting sent just before a recovery may have been lost.
        self.recoveries = 0
        self.in_remote = False
        # False for a transcript from before pvemu looked into every other output.
        self.thorough = True
        self._exchanges = Exchanges(link, clock, identified, on_activity or (lambda: None))
        self._glitches: deque[float] = deque([-math.inf], maxlen=_GLITCHES)
        self._shapes: set[tuple[str, str]] = set()

    @property
    def in_step(self) -> bool:
        """False from sending a query until its reply makes sense."""
        return self._exchanges.in_step

    def until_undisturbed(self) -> Iterator[None]:
        """Repeats a loop until one pass meets no glitch, since any may have lost a setting."""
        recoveries = None
        while recoveries != self.recoveries:
            recoveries = self.recoveries
            yield

    def send(self, template: str, value: Decimal | None = None) -> None:
        if template:
            self._recovering(partial(self._exchanges.command, self._fill(template, value)))

    def send_all(self, templates: Iterable[str]) -> None:
        for template in templates:
            self.send(template)

    def ask(self, template: str, parse: Callable[[str], T | None]) -> T:
        return self._recovering(partial(self._exchanges.answer, self._fill(template), parse))

    def ask_number(self, query: Query) -> float:
        return self.ask_figures(query.query, partial(replies.read_number, query))

    def ask_figures(self, template: str, parse: Callable[[str], T | None]) -> T:
        """Like `ask`, but a reply unlike any before may be a stump, and is asked for again."""
        if self.family.modbus:  # whose checksum lets no stump through
            return self.ask(template, parse)
        line = self._fill(template)

        def answer() -> T:
            reply = self._exchanges.reply_to(line)
            if (line, replies.shape(reply)) not in self._shapes:
                self._exchanges.parsed(line, reply, parse)
                self._exchanges.resynchronise()
                reply = self._exchanges.reply_to(line)
                if len(self._shapes) < _MOST_SHAPES and parse(reply) is not None:
                    self._shapes.add((line, replies.shape(reply)))
            return self._exchanges.parsed(line, reply, parse)

        return self._recovering(answer)

    def ask_flag(self, query: Query) -> bool:
        return self.ask(query.query, partial(replies.read_flag, query, channel=self.channel or 1))

    def knows(self, template: str, parse: Callable[[str], object]) -> bool:
        """Whether the instrument gives a sensible answer to a query that it may lack."""
        line = self._fill(template)
        timeout = self._optional_timeout()

        def answers() -> bool:
            if self._exchanges.any_answer(line, parse, timeout) is not None:
                return True
            self._exchanges.resynchronise()
            return False

        # Unless it owns up to an error, the reply may only have been lost.
        return self._recovering(answers) or (not self.errors() and self._recovering(answers))

    def guess(self, template: str, parse: Callable[[str], T | None]) -> T | None:
        """The answer to a query that the instrument most likely lacks. It is asked only once."""
        line = self._fill(template)
        # On a socket, a reply that misses a short wait still comes ahead of the identity.
        timeout = self._optional_timeout(0.25 if self.link.medium == "socket" else 1)

        def answer() -> T | None:
            if (value := self._exchanges.any_answer(line, parse, timeout)) is not None:
                return value
            late = self._exchanges.catch_up()
            return parse(late[0]) if late else None

        return self._recovering(answer)

    def refusal(self, template: str, value: Decimal | None = None) -> str:
        """Send a command that the instrument may lack. Returns its objection, if it makes one."""
        remark = partial(self._exchanges.remark_on, self._fill(template, value))
        while True:
            self.errors()
            recoveries = self.recoveries
            # Twice, since the first remark may be left over from something else.
            said = self._recovering(remark) and self._recovering(remark)
            errors = self.errors()
            if self.recoveries == recoveries:
                return errors[0] if errors else said[:80]

    def keeps_up(self, command: str, query: str, parse: Callable[[str], object]) -> bool:
        """Whether a query is answered straight after a harmless command, and after itself."""
        timeout = self._optional_timeout()
        answer = partial(self._exchanges.any_answer, query, parse, timeout)

        def attempt() -> bool:
            with suppress(NoReplyError):
                self._exchanges.command(command)
                if not self._exchanges.resynchronise(timeout):  # some object to the command aloud
                    self._exchanges.command(command)
                if all(answer() is not None for _ in range(2)):
                    return True
            self._exchanges.catch_up()
            return False

        return self._recovering(attempt)

    def set_pause(self, seconds: float) -> None:
        """Leave so long after every message, or as long as the definition says if that is more."""
        own = self.identified.family.link
        pauses = {
            "pause_after_setting": max(own.pause_after_setting, seconds),
            "pause_after_query": max(own.pause_after_query, seconds),
            "pause_before_reading": max(
                own.pause_before_reading, min(seconds, _PAUSE_BEFORE_READING)
            ),
        }
        self.family = self.family.model_copy(update={"link": own.model_copy(update=pauses)})
        self._exchanges.take_up(self.family.link)
        self.pause()

    def errors(self) -> list[str]:
        """Empty the error queue."""
        query, found = self.family.commands.next_error, list[str]()
        while query and len(found) < _ERROR_QUEUE_DEPTH:
            if not (entry := self.ask(query, replies.read_error)):
                break
            found.append(entry[:80])
        return found

    def take_control(self) -> None:
        self.enter_remote()
        self.select_channel()

    def enter_remote(self) -> None:
        self.in_remote = True
        self.send_all(self.family.commands.remote)

    def select_channel(self) -> None:
        """Where the instrument can say which is selected, nothing follows until it is this one."""
        self.send_all(self._selection())
        self._recovering(self.require_selected)

    @contextmanager
    def visiting(self, channel: int) -> Iterator[None]:
        """Address another channel for a while."""
        own, self.channel = self.channel, channel
        try:
            self.select_channel()
            yield
        finally:
            self.channel = own
            self.select_channel()

    def selected_channel(self, query: Query) -> int:
        """From 1, however the instrument counts."""
        return int(self.ask_number(query)) + self.family.counts_from_zero

    def release(self) -> None:
        """Give the front panel back. Nothing follows, since any command may take it again."""
        if self.in_remote:
            self.in_remote = False
            with suppress(InstrumentError):
                self.send_all(self.family.commands.local)
            self._exchanges.wait_turn()

    def send_blind(self, template: str) -> None:
        """Send a command and all that it depends on, whether or not the instrument can be heard."""
        self._exchanges.in_step = False
        for each in (*self.identified.identity_query.wake, *self._opening(), template):
            self._exchanges.write_blind(self._fill(each))

    def pause(self) -> None:
        """Have the next command wait as it would after a setting."""
        self._exchanges.pause()

    def reopen(self) -> None:
        self.recoveries += 1
        self._exchanges.reopen()

    def resume(self) -> None:
        """Get back in step on a link that has just been opened."""
        for command in self.identified.identity_query.wake:
            self._exchanges.write_blind(command)
        self._exchanges.resynchronise()
        for template in self._opening():
            self._exchanges.command(self._fill(template))
        self.require_selected()

    def require_selected(self) -> None:
        if (query := self.family.commands.selected_channel) and self._selection():
            selected = self._exchanges.answer(query.query, partial(replies.read_number, query))
            if (selected := selected + self.family.counts_from_zero) != self.channel:
                raise InstrumentError(
                    f"{self.link.address} keeps output {selected:g} selected, not {self.channel}",
                    "check that no other program is using it",
                )

    def _optional_timeout(self, share: float = 1.0) -> float:
        wait = share * _OPTIONAL_TIMEOUT + 4 * self._exchanges.round_trip
        return min(wait, self.family.link.timeout)

    def _opening(self) -> list[str]:
        return [*(self.family.commands.remote if self.in_remote else ()), *self._selection()]

    def _selection(self) -> list[str]:
        select = self.family.commands.select_channel
        return [select] if select and self.channel else []

    def _fill(self, template: str, value: Decimal | None = None) -> str:
        return replies.fill(template, self.channel or 1, value)

    def _recovering(self, exchange: Callable[[], T]) -> T:
        try:
            return exchange()
        except InstrumentError as glitch:
            self._exchanges.in_step = False
            self._glitches.append(now := self.clock.now())
            if now - self._glitches[0] < _GLITCH_SECONDS:
                raise
            cause = glitch.cause
        self.reopen()
        self.resume()
        result = exchange()
        self.notify(f"recovered after {cause}")
        return result
