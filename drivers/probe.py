"""Tries out a supply: every command that a run will use, and how long each takes."""

import json
import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers import starter, timing
from pvemu.drivers.commands import dialect, discovery, replies
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.links.link import on_failure
from pvemu.drivers.safety.guard import Guard
from pvemu.drivers.safety.neighbours import OthersNotFreeError
from pvemu.drivers.supply import ConnectedSupply
from pvemu.drivers.supply_channel import SupplyChannel
from pvemu.errors import InstrumentError, OutputStateError, PvemuError

SAFE_LEVEL = Limits(3.0, 0.25)
# In periods: a meter refresh or a command cycle, whichever is longer. From the load matrix.
_USUAL_SETTLING, _SLOWEST_SETTLING = 3, 10


class Check(NamedTuple):
    """`sent`: nothing shows whether it was taken. `absent`: the supply lacks it, and need not."""

    command: str
    result: Literal["ok", "sent", "absent", "failed", "skipped"]
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class ProbeReport:
    """What `probe` found, in SI units. A rating that is not known is infinite."""

    identity: str
    driver: str
    channel: int
    max_voltage: float
    max_current: float
    max_power: float
    checks: tuple[Check, ...]
    loop_hz: float  # readings a second; zero if the checks did not get so far
    cycle_time: float  # to read both meters and write one setting
    meter_period: float  # zero: fresh each time, as far as can be told
    setpoint_delay: float
    measured: bool  # whether those two were; else they are the definition's
    notices: tuple[str, ...]
    transcript: str = ""
    resource: str | None = None  # the VISA address that answered; None for a simulator
    definition: str | None = None  # the text of a starter, for a supply that has none

    @property
    def ok(self) -> bool:
        """True if no command failed."""
        return all(check.result != "failed" for check in self.checks)

    @property
    def settling_time(self) -> float:
        """Seconds to get back on the curve after a typical change of load."""
        return _USUAL_SETTLING * max(self.meter_period, self.cycle_time + self.setpoint_delay)

    @property
    def slowest_settling_time(self) -> float:
        """Seconds to get back on the curve after the hardest change of load."""
        return self.settling_time * _SLOWEST_SETTLING / _USUAL_SETTLING

    @property
    def max_tracker_hz(self) -> float:
        """The most steps a second that a tracker may take: two settling times for each."""
        return 0.5 / self.settling_time if self.settling_time else 0.0


class CheckingConnection(Connection):
    """Reads the error queue after each new command, and notes the outcome."""

    checks: dict[str, Check]
    _unread: list[str]

    def begin(self) -> None:
        self.checks, self._unread = {}, []

    def send(self, template: str, value: Decimal | None = None) -> None:
        commands = self.family.commands
        leaving = template in commands.local and not self.in_remote
        if not template or template in self.checks or leaving:
            super().send(template, value)
            return
        line = replies.fill(template, self.channel or 1, value)
        try:
            # Some supplies show their error queue only in remote mode.
            if template in commands.remote:
                super().send(template)
            self._unread += super().errors()
            super().send(template, value)
            for remote in commands.remote if template in commands.local else ():
                super().send(remote)
        except InstrumentError as error:
            self.checks[template] = Check(line, "failed", error.cause)
            raise
        errors = super().errors()
        self._unread += errors
        self._note(template, line, errors[0] if errors else "")

    def refusal(self, template: str, value: Decimal | None = None) -> str:
        objection = super().refusal(template, value)
        if json.dumps(template) in self.family.model_dump_json():
            self._note(template, replies.fill(template, self.channel or 1, value), objection)
        return objection

    def errors(self) -> list[str]:
        unread, self._unread = self._unread, []
        return unread + super().errors()

    def _note(self, template: str, line: str, objection: str) -> None:
        taken = Check(line, "ok" if self.family.reports_refusals else "sent")
        self.checks[template] = Check(line, "failed", objection) if objection else taken


def run_probe(
    connection: CheckingConnection,
    level: Limits | None,
    guard: Guard | None,
    cancelled: Callable[[], bool],
    *,
    others_free: bool = False,
    unchosen: Collection[int] = (),
) -> ProbeReport:
    """With a `level`, it also switches the output on, at no more than that."""
    connection.begin()
    guessing = dialect.is_guesswork(connection)
    found, supply, definition = None, None, None
    times, delays = (0.0, 0.0), None
    try:
        try:
            found = ConnectedSupply(connection, unchosen=unchosen, others_free=others_free)
            with on_failure(connection.release):  # at this point, as in every recorded transcript
                supply = SupplyChannel(found, guard=guard)
        except dialect.UnknownDialectError as error:
            _note_failure(connection, "connect", "connecting", error)
            definition = starter.from_other_dialects(connection)
        except (InstrumentError, OthersNotFreeError) as error:
            step = "switching off" if isinstance(error, OutputStateError) else "connecting"
            _note_failure(connection, "connect", step, error)
        if definition is None:
            _check_queries(connection)
        if supply and all(check.result != "failed" for check in _outcomes(connection)):
            times, delays = _exercise(supply, level, cancelled)
    except OutputStateError:
        raise
    except (InstrumentError, OthersNotFreeError) as error:
        _note_failure(connection, "start", "getting ready", error)
    finally:
        connection.release()
    family, commands = connection.family, connection.family.commands
    on = replies.fill(commands.output_on, connection.channel or 1)
    connection.checks.setdefault(commands.output_on, Check(on, "skipped", "the output stayed off"))
    if supply:
        supply.open_ranges()
    ratings = supply.ratings if supply else Limits()
    if guessing and found:
        definition = starter.from_what_worked(connection, found.channels, ratings)
    period, delay = delays or (family.timing.meter_period, family.timing.setpoint_delay)
    return ProbeReport(
        identity=connection.identified.identity,
        driver=connection.identified.driver,
        channel=connection.channel or 1,
        max_voltage=ratings.voltage,
        max_current=ratings.current,
        max_power=supply.power_rating if supply else math.inf,
        checks=tuple(_outcomes(connection)),
        loop_hz=1 / times[0] if times[0] else 0.0,
        cycle_time=times[1],
        meter_period=period,
        setpoint_delay=delay,
        measured=delays is not None,
        notices=(),
        definition=definition,
    )


def _note_failure(connection: CheckingConnection, key: str, step: str, error: PvemuError) -> None:
    # These two have a remedy that the report cannot do without.
    whole = isinstance(error, OutputStateError | OthersNotFreeError)
    connection.checks[key] = Check(step, "failed", str(error) if whole else error.cause)


def _outcomes(connection: CheckingConnection) -> list[Check]:
    """A command that a tentative definition has dropped is no failure."""
    in_use = connection.family.model_dump_json()
    return [
        check._replace(result="absent")
        if check.result == "failed"
        and key not in ("connect", "start")
        and json.dumps(key)[1:-1] not in in_use
        else check
        for key, check in connection.checks.items()
    ]


def _check_queries(connection: CheckingConnection) -> None:
    in_use = dict(connection.family.queries())
    for key, defined in connection.identified.family.queries():
        # An unknown supply may have turned out to have a better switch.
        query = in_use.get(key, defined) if key == "output_state" else defined
        line = replies.fill(query.query, connection.channel or 1)
        if (key, query) not in connection.family.queries():
            connection.checks[query.query] = Check(line, "absent", "done without")
        elif key.startswith("measure_") and connection.family.commands.meters_need_output:
            connection.checks[query.query] = Check(line, "skipped", "it needs the output on")
        elif connection.knows(query.query, discovery.parser(key, query)):
            connection.checks.setdefault(query.query, Check(line, "ok"))
        else:
            connection.checks[query.query] = Check(line, "failed", f"no usable answer for {key}")
    if query_errors := connection.family.commands.next_error:
        connection.errors()
        connection.checks[query_errors] = Check(query_errors, "ok")


def _exercise(
    supply: SupplyChannel, level: Limits | None, cancelled: Callable[[], bool]
) -> tuple[tuple[float, float], tuple[float, float] | None]:
    """The link's times, and with a level the meter's period and the setpoint delay."""
    connection, table = supply.connection, supply.connection.family.protection
    ceiling = Limits(*map(min, level or SAFE_LEVEL, supply.ratings))
    # A probe leaves no low trip level behind, to surprise whoever uses the supply next.
    rated = supply.ratings.current
    highest = Limits(ceiling.voltage, rated if math.isfinite(rated) else ceiling.current)
    found_ovp = connection.ask_number(table.ovp_level) if table.ovp_level else None
    try:
        supply.configure(Setpoint(0.0, ceiling.current), ceiling, highest)
        supply.protection.clear()
        if supply.output_is_on():
            raise InstrumentError("the clear command switches the output on", "remove it")
        supply.configure(Setpoint(*ceiling), ceiling, highest)
        times = timing.time_link(supply, ceiling)
        supply.watchdog.arm()
        supply.watchdog.restore()
        connection.send_all(connection.family.commands.local)
        connection.take_control()
        if level is None or cancelled():
            return times, None
        return times, timing.time_output(supply, ceiling, highest, cancelled)
    finally:
        supply.switch_off()
        with suppress(InstrumentError):
            supply.apply(Setpoint(0.0, 0.0), ceiling)
            if table.set_ovp and found_ovp:
                connection.send(table.set_ovp, replies.setting(found_ovp))
