"""One message at a time over a link, with the pauses that an instrument needs.

Nothing here knows of channels, and nothing is repeated: connection.py does both.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from pvemu.control.clock import Clock
from pvemu.drivers.commands import registers, replies
from pvemu.drivers.commands.family import LinkTable
from pvemu.drivers.commands.identification import Identification, same_identity
from pvemu.drivers.commands.manson import MansonLink
from pvemu.drivers.links.link import Link, NoReplyError
from pvemu.errors import InstrumentError

T = TypeVar("T")

_STALE_LINES = 8
_BLIND_PAUSE = 0.02
_REFUSAL = re.compile(r"ERR(OR)?\b", re.IGNORECASE)
_AN_IDENTITY = re.compile(r"[A-Za-z][^,]{2,},[^,]+,[^,]+,.+")


class Exchanges:
    def __init__(
        self, link: Link, clock: Clock, identified: Identification, on_activity: Callable[[], None]
    ) -> None:
        family = identified.family
        self._acknowledgement = family.link.acknowledgement
        if family.modbus:
            from pvemu.drivers.commands.modbus import ModbusLink  # pymodbus is slow to import

            address = identified.identity_query.wire.modbus_address
            link = ModbusLink(link, address, family, identified.identity)
            self._acknowledgement = registers.WRITTEN
        elif family.link.protocol:
            link = MansonLink(link, family, identified.identity)
        self._link, self._clock, self._identified = link, clock, identified
        self._on_activity = on_activity
        self.in_step = True  # false from sending a query until its reply makes sense
        self.round_trip = 0.0
        self._free_at = -math.inf
        self._last_setting = ""
        self.take_up(family.link)

    def take_up(self, pacing: LinkTable) -> None:
        self._pacing = pacing
        least = pacing.serial_pause if self._link.medium == "serial" else 0.0
        self._after_setting = max(pacing.pause_after_setting, least)
        self._after_query = max(pacing.pause_after_query, least)

    def command(self, line: str) -> None:
        if expected := self._acknowledgement:
            self.answer(line, lambda reply: reply == expected or None)
        else:
            self._write(line)
        self._last_setting = line
        if done := self._pacing.after_setting:
            self.answer(done, replies.parse_number)
        self._free_at = self._clock.now() + self._pacing.pause_after.get(line, self._after_setting)

    def remark_on(self, line: str) -> str:
        """Send a command, and return anything but an acknowledgement that is said to it."""
        self._write(line)
        self._free_at = self._clock.now() + self._after_setting
        return next((said for said in self.resynchronise() if said != self._acknowledgement), "")

    def answer(self, line: str, parse: Callable[[str], T | None]) -> T:
        return self.parsed(line, self.reply_to(line), parse)

    def any_answer(self, line: str, parse: Callable[[str], T | None], timeout: float) -> T | None:
        """For a query that the instrument may lack. With None, it is left out of step."""
        with suppress(NoReplyError):
            if (value := parse(self.reply_to(line, timeout))) is not None:
                self.in_step = True
                return value
        return None

    def reply_to(self, line: str, timeout: float | None = None) -> str:
        self._write(line)
        return self._read(line, timeout or self._pacing.timeout)

    def parsed(self, line: str, reply: str, parse: Callable[[str], T | None]) -> T:
        if (value := parse(reply)) is None:
            self._raise_any_refusal(reply, f"{self._last_setting} or {line}".removeprefix(" or "))
            raise InstrumentError(
                f"{self._link.address} answered {line} with {reply[:40]!r}",
                "check the cable, and that the driver suits the instrument",
            )
        self.in_step, self._last_setting = True, ""
        return value

    def write_blind(self, line: str) -> None:
        self.wait_turn()
        self._link.write(line)
        self.pause()

    def pause(self) -> None:
        self._free_at = self._clock.now() + max(self._after_setting, _BLIND_PAUSE)

    def wait_turn(self) -> None:
        self._on_activity()
        if (wait := self._free_at - self._clock.now()) > 0:
            self._clock.sleep(wait)

    def reopen(self) -> None:
        self.in_step = False
        self._on_activity()
        self._link.reopen()

    def catch_up(self) -> list[str]:
        """While the pause is still unknown, even the request for the identity may be dropped."""
        try:
            return self.resynchronise()
        except NoReplyError:
            return self.resynchronise()

    def resynchronise(self, timeout: float | None = None) -> list[str]:
        """Read up to the reply that is known to be the identity. Returns what came before it."""
        self.wait_turn()
        late = [self._link.unasked().strip()]
        began, identify = self._clock.now(), self._identified.identity_query.identify
        self._link.write(identify)
        for _ in range(_STALE_LINES):
            self._on_activity()
            try:
                reply = self._read(identify, timeout or self._pacing.timeout)
            except NoReplyError:
                if late[1:] and self._is_another_identity(late[-1]):
                    raise InstrumentError(
                        f"another instrument now answers at {self._link.address} ({late[-1][:80]})",
                        "check which cable goes to which supply",
                    ) from None
                raise
            if same_identity(reply, self._identified.identity):
                self.in_step, self.round_trip = True, self._clock.now() - began
                return [line for line in late if line]
            late.append(reply)
        raise InstrumentError(f"{self._link.address} answers out of turn", "switch it off and on")

    def _is_another_identity(self, reply: str) -> bool:
        """And not the rest of our own identity, cut in two."""
        return bool(_AN_IDENTITY.fullmatch(reply)) and reply not in self._identified.identity

    def _raise_any_refusal(self, reply: str, command: str) -> None:
        if _REFUSAL.match(reply):
            raise InstrumentError(
                f"{self._link.address} refused {command} with {reply[:40]!r}",
                "check that its definition has its true ratings",
            )

    def _write(self, line: str) -> None:
        self.wait_turn()
        if stray := self._link.unasked().strip():
            self._raise_any_refusal(stray, self._last_setting or "a command")
            raise InstrumentError(
                f"{self._link.address} sent {stray[:40]!r} unasked",
                "check the cable, and run with --trace to see what it followed",
            )
        self._link.write(line)

    def _read(self, line: str, timeout: float) -> str:
        self.in_step = False
        if pause := self._pacing.pause_before_reading:
            self._clock.sleep(pause)
        try:
            reply = self._link.read(timeout)
        except NoReplyError:
            self._free_at = self._clock.now() + self._after_query
            raise NoReplyError(
                f"{self._link.address} did not answer {line} within {timeout:g} s",
                "check the cable, and that no other program is using the instrument",
            ) from None
        if pause := self._pacing.pause_after.get(line, self._after_query):
            self._free_at = self._clock.now() + pause
        return reply
