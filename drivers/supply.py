"""Drives a supply from its family's definition."""

import math
from contextlib import suppress

from pvemu.control.clock import Clock
from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers.family import Family
from pvemu.drivers.link import Link, NoReplyError
from pvemu.drivers.replies import format_setting, is_error, parse_number, parse_state
from pvemu.errors import InputError, InstrumentError, OutputStateError

_TIMEOUT = 2.0
_OPTIONAL_TIMEOUT = 0.4
_ERROR_QUEUE_DEPTH = 40
_OFF_ATTEMPTS = 3
_OFF_POLLS = 10
_POLL_PAUSE = 0.05


class ScpiSupply:
    """Connecting identifies the supply, switches its output off and learns what it can do."""

    def __init__(self, link: Link, family: Family, clock: Clock, channel: int | None) -> None:
        self._link = link
        self._commands = family.commands
        self._clock = clock
        self._channel = channel
        # False from sending a query until its reply: any reply may then belong to another.
        self._in_step = True
        self._written: Setpoint | None = None
        self._lowest_current = 0.0
        self._reports_state = self._reports_setpoints = False
        self.ratings = Limits()
        began = clock.now()
        self.identity = self._query("*IDN?")
        self._optional_timeout = min(_OPTIONAL_TIMEOUT + 4 * (clock.now() - began), _TIMEOUT)
        self._choose_channel()
        self._link.write(self._commands.output_off)
        self._discover()
        self.switch_off()

    def find_ratings(self, wanted: Limits) -> None:
        # The search writes trial settings, which must never reach live terminals.
        if all(map(math.isfinite, self.ratings)) or self.output_is_on():
            return
        commands = self._commands
        settings = (
            (commands.set_voltage, commands.voltage_setpoint),
            (commands.set_current, commands.current_setpoint),
        )
        self.ratings = Limits(
            *(
                rated if math.isfinite(rated) else self._highest_setting(*setting, value)
                for rated, setting, value in zip(self.ratings, settings, wanted, strict=True)
            )
        )
        self._set(commands.set_voltage, 0.0)

    def measure(self) -> tuple[float, float]:
        return (
            self._query_number(self._commands.measure_voltage),
            self._query_number(self._commands.measure_current),
        )

    def apply(self, setpoint: Setpoint) -> None:
        setpoint = Setpoint(setpoint.voltage, max(setpoint.current, self._lowest_current))
        templates = (self._commands.set_voltage, self._commands.set_current)
        before = self._written or (math.inf, math.inf)
        changes = zip(templates, setpoint, before, strict=True)
        # Lower one limit before raising the other, or both would be high for a moment.
        for template, value, old in sorted(changes, key=lambda change: change[1] > change[2]):
            if value != old:
                self._set(template, value)
        self._written = setpoint

    def switch_on(self, setpoint: Setpoint) -> None:
        self._drain_errors()
        self._written = None
        self.apply(setpoint)
        self._raise_errors()
        if self._reports_setpoints:
            queries = (self._commands.voltage_setpoint, self._commands.current_setpoint)
            for query, value in zip(queries, self._written or setpoint, strict=True):
                if not _took(value, answer := self._query_number(query)):
                    raise InstrumentError(
                        f"{self._link.address} answers {query} with {answer:g} after being set to "
                        f"{value:g}; check that it is in remote mode and in the right range"
                    )
        self._link.write(self._commands.output_on)

    def output_is_on(self) -> bool:
        if self._reports_state:
            return self._query_state()
        self.measure()  # so that a dead link still shows
        return False

    def check(self) -> None:
        if self._reports_state and not self._query_state():
            cause = "; ".join(self._drain_errors()) or "a protection trip, or its Output key"
            raise InstrumentError(
                f"the output of {self._link.address} is off ({cause}); "
                "check the wiring and the supply's protection settings, then start again"
            )
        self._raise_errors()

    def switch_off(self) -> None:
        cause = "it still reports the output on"
        with suppress(InstrumentError):
            self._link.write(self._commands.output_off)
        for attempt in range(_OFF_ATTEMPTS):
            try:
                if attempt or not self._in_step:
                    self._reconnect()
                    self._link.write(self._commands.output_off)
                if self._confirm_off():
                    return
            except InstrumentError as error:
                cause = str(error).partition(";")[0]
            self._clock.sleep(0.2)
        raise OutputStateError(
            f"THE OUTPUT MAY STILL BE ON: {cause}; switch the supply off at its front panel"
        )

    def close(self) -> None:
        self._link.close()

    def _choose_channel(self) -> None:
        self._drain_errors()
        if self._channel is None:
            return
        self._select_channel()
        # A supply with one output need not know the command.
        if (errors := self._drain_errors()) and self._channel != 1:
            raise InputError(
                f"{self._link.address} has no channel {self._channel} ({errors[0]}); "
                "give another --channel, or none"
            )

    def _select_channel(self) -> None:
        if self._channel is not None:
            self._link.write(self._commands.select_channel.format(channel=self._channel))

    def _discover(self) -> None:
        commands = self._commands
        self._reports_state = parse_state(self._ask(commands.output_state)) is not None
        # Some supplies ignore "MAX" and answer with the present setting. Zero shows them up.
        self._set(commands.set_voltage, 0.0)
        present = parse_number(self._ask(commands.voltage_setpoint))
        self._reports_setpoints = present is not None
        most = parse_number(self._ask(commands.max_voltage))
        if most and most > (present or 0.0):
            self.ratings = Limits(most, parse_number(self._ask(commands.max_current)) or math.inf)
            lowest = parse_number(self._ask(commands.min_current)) or 0.0
            self._lowest_current = lowest if 0 < lowest < 0.01 * self.ratings.current else 0.0
        self._drain_errors()

    def _highest_setting(self, template: str, query: str, wanted: float) -> float:
        """Infinity if the supply takes `wanted`, and else its ceiling, found by halving."""

        def taken(value: float) -> float | None:
            self._set(template, value)
            if self._drain_errors():
                return None
            answer = self._query_number(query) if self._reports_setpoints else value
            return min(answer, value) if _took(value, answer) else None

        if wanted <= 0 or taken(wanted) is not None:
            return math.inf
        low, high, ceiling = 0.0, wanted, 0.0
        for _ in range(16):
            middle = (low + high) / 2
            if (answer := taken(middle)) is None:
                high = middle
            else:
                low, ceiling = middle, answer
        if ceiling <= 0:
            raise InstrumentError(
                f"{self._link.address} takes no value for {template.split()[0]}; check that it "
                "is a SCPI supply and that it is in remote mode"
            )
        # Ratings are round numbers, which halving only creeps up to.
        rounded = float(f"{ceiling:.3g}")
        return rounded if taken(rounded) == rounded else ceiling

    def _confirm_off(self) -> bool:
        for _ in range(_OFF_POLLS):
            if self._reports_state:
                if not self._query_state():
                    return True
            elif self._reads_dead():
                return True
            self._clock.sleep(_POLL_PAUSE)
        return False

    def _reads_dead(self) -> bool:
        """For a supply with no state query: set to 0 V, it reports no error and no current."""
        self._set(self._commands.set_voltage, 0.0)
        self._written = None
        return not self._drain_errors() and abs(self.measure()[1]) < 0.06

    def _reconnect(self) -> None:
        self._link.reopen()
        self._resynchronise()
        self._select_channel()

    def _resynchronise(self) -> None:
        """Read past any late reply, up to the one that is known to be the identity."""
        reply = self._query("*IDN?")
        for _ in range(4):
            if reply.endswith(self.identity):
                self._in_step = True
                return
            self._in_step = False
            reply = self._link.read(_TIMEOUT)
        raise InstrumentError(f"{self._link.address} answers out of turn; switch it off and on")

    def _set(self, template: str, value: float) -> None:
        self._link.write(template.format(value=format_setting(value)))

    def _query(self, query: str, timeout: float | None = None) -> str:
        timeout = timeout or _TIMEOUT
        self._in_step = False
        self._link.write(query)
        try:
            reply = self._link.read(timeout)
        except NoReplyError:
            raise NoReplyError(
                f"{self._link.address} did not answer {query} within {timeout:g} s; check the "
                "cable and the port, and that no other program is using the instrument"
            ) from None
        self._in_step = True
        return reply

    def _ask(self, query: str) -> str:
        """The reply to a query that the supply may not know; empty if it gives none."""
        try:
            return self._query(query, self._optional_timeout)
        except NoReplyError:
            self._resynchronise()
            return ""

    def _query_number(self, query: str) -> float:
        value = parse_number(reply := self._query(query))
        if value is None:
            raise self._nonsense(query, reply)
        return value

    def _query_state(self) -> bool:
        state = parse_state(reply := self._query(self._commands.output_state))
        if state is None:
            raise self._nonsense(self._commands.output_state, reply)
        return state

    def _nonsense(self, query: str, reply: str) -> InstrumentError:
        self._in_step = False
        return InstrumentError(
            f"{self._link.address} answered {query} with {reply[:40]!r}; "
            "check the cable, and that this is a SCPI supply"
        )

    def _drain_errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _ERROR_QUEUE_DEPTH:
            if not is_error(reply := self._query(self._commands.next_error)):
                break
            errors.append(reply)
        return errors

    def _raise_errors(self) -> None:
        if errors := self._drain_errors():
            raise InstrumentError(
                f"{self._link.address} reports {errors[0][:80]}; "
                "run with --trace to see which command it refused"
            )


def _took(setting: float, readback: float) -> bool:
    """Whether a setpoint read back as written, to the coarsest resolution that is common."""
    return abs(readback - setting) <= 0.002 * setting + 0.011
