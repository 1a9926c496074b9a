"""Tries out a supply: every command that a run will use, and how long each takes."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Literal, NamedTuple

from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers import replies, stopwatch
from pvemu.drivers.dialogue import Dialogue
from pvemu.drivers.supply import ScpiSupply, Sentry
from pvemu.errors import InstrumentError, OutputStateError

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

    @property
    def ok(self) -> bool:
        return all(check.result != "failed" for check in self.checks)

    @property
    def settling_time(self) -> float:
        """After a typical change of load."""
        return _USUAL_SETTLING * max(self.meter_period, self.cycle_time + self.setpoint_delay)

    @property
    def slowest_settling_time(self) -> float:
        return self.settling_time * _SLOWEST_SETTLING / _USUAL_SETTLING

    @property
    def max_tracker_hz(self) -> float:
        """With two settling times a step, which is what the tracking benchmark bears out."""
        return 0.5 / self.settling_time if self.settling_time else 0.0


class CheckingDialogue(Dialogue):
    """Reads the error queue after each new command, and notes the outcome."""

    checks: dict[str, Check]
    _unread: list[str]

    def begin(self) -> None:
        self.checks, self._unread = {}, []

    def send(self, template: str, value: Decimal | None = None) -> None:
        if template in self.checks:
            super().send(template, value)
            return
        line = replies.fill(template, self.channel or 1, value)
        self._unread += super().errors()
        try:
            super().send(template, value)
        except InstrumentError as error:
            self.checks[template] = Check(line, "failed", str(error).partition(";")[0])
            raise
        errors = super().errors()
        self._unread += errors
        verifiable = self.family.commands.next_error or self.family.link.acknowledgement
        result = Check(line, "ok" if verifiable else "sent")
        self.checks[template] = Check(line, "failed", errors[0]) if errors else result

    def errors(self) -> list[str]:
        unread, self._unread = self._unread, []
        return unread + super().errors()


def run_probe(
    dialogue: CheckingDialogue,
    level: Limits | None,
    sentry: Sentry | None,
    cancelled: Callable[[], bool],
) -> ProbeReport:
    """With a `level`, it also switches the output on, at no more than that."""
    dialogue.begin()
    family, commands = dialogue.family, dialogue.family.commands
    supply, times, delays = None, (0.0, 0.0), None
    try:
        supply = ScpiSupply(dialogue, sentry=sentry)
    except OutputStateError as error:
        dialogue.checks["connect"] = Check("switching off", "failed", str(error))
    except InstrumentError as error:
        dialogue.checks["connect"] = Check("connecting", "failed", str(error).partition(";")[0])
    try:
        _check_queries(dialogue)
        if supply and _none_failed(dialogue):
            times, delays = _exercise(supply, level, cancelled)
    except OutputStateError:
        raise
    except InstrumentError as error:
        dialogue.checks["start"] = Check("getting ready", "failed", str(error).partition(";")[0])
    finally:
        dialogue.release()
    dialogue.checks.setdefault(
        commands.output_on,
        Check(
            replies.fill(commands.output_on, dialogue.channel or 1),
            "skipped",
            "the output stayed off",
        ),
    )
    ratings = supply.ratings if supply else Limits()
    period, delay = delays or (family.timing.meter_period, family.timing.setpoint_delay)
    return ProbeReport(
        identity=dialogue.contact.identity,
        driver=dialogue.contact.driver,
        channel=dialogue.channel or 1,
        max_voltage=ratings.voltage,
        max_current=ratings.current,
        max_power=supply.power_rating if supply else math.inf,
        checks=tuple(_outcomes(dialogue)),
        loop_hz=1 / times[0] if times[0] else 0.0,
        cycle_time=times[1],
        meter_period=period,
        setpoint_delay=delay,
        measured=delays is not None,
        notices=(),
    )


def _outcomes(dialogue: CheckingDialogue) -> list[Check]:
    """A command that a tentative definition has dropped is no failure."""
    in_use = dialogue.family.model_dump_json()
    return [
        check._replace(result="absent")
        if check.result == "failed" and key not in ("connect", "start") and key not in in_use
        else check
        for key, check in dialogue.checks.items()
    ]


def _none_failed(dialogue: CheckingDialogue) -> bool:
    return all(check.result != "failed" for check in _outcomes(dialogue))


def _check_queries(dialogue: CheckingDialogue) -> None:
    in_use = dict(dialogue.family.queries())
    for key, query in dialogue.contact.family.queries():
        line = replies.fill(query.query, dialogue.channel or 1)
        is_flag = key in ("output_state", "requires", "trips")
        parse = partial(replies.read_flag if is_flag else replies.read_number, query)
        if key not in in_use:
            dialogue.checks[query.query] = Check(line, "absent", "done without")
        elif dialogue.knows(query.query, parse):
            dialogue.checks.setdefault(query.query, Check(line, "ok"))
        else:
            dialogue.checks[query.query] = Check(line, "failed", f"no usable answer for {key}")
    if query_errors := dialogue.family.commands.next_error:
        dialogue.errors()
        dialogue.checks[query_errors] = Check(query_errors, "ok")


def _exercise(
    supply: ScpiSupply, level: Limits | None, cancelled: Callable[[], bool]
) -> tuple[tuple[float, float], tuple[float, float] | None]:
    """The link's times, and with a level the meter's period and the setpoint delay."""
    dialogue, table = supply.dialogue, supply.dialogue.family.protection
    ceiling = Limits(*map(min, level or SAFE_LEVEL, supply.ratings))
    # A probe leaves no low trip level behind, to surprise whoever uses the supply next.
    rated = supply.ratings.current
    highest = Limits(ceiling.voltage, rated if math.isfinite(rated) else ceiling.current)
    found_ovp = dialogue.ask_number(table.ovp_level) if table.ovp_level else None
    try:
        supply.prepare(Setpoint(0.0, ceiling.current), ceiling, highest)
        supply.protection.clear()
        if supply.output_is_on():
            raise InstrumentError("the clear command switches the output on; remove it")
        supply.prepare(Setpoint(*ceiling), ceiling, highest)
        times = stopwatch.time_link(supply, ceiling)
        supply.watchdog.remember()
        supply.watchdog.arm()
        supply.watchdog.restore()
        dialogue.send_all(dialogue.family.commands.local)
        dialogue.take_control()
        if level is None or cancelled():
            return times, None
        return times, stopwatch.time_output(supply, ceiling, highest, cancelled)
    finally:
        supply.switch_off()
        with suppress(InstrumentError):
            supply.apply(Setpoint(0.0, 0.0), ceiling)
            if table.set_ovp and found_ovp:
                dialogue.send(table.set_ovp, replies.setting(found_ovp))
