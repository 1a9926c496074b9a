"""Probes a supply, a simulated one, or a transcript of either."""

import json
import os
import platform
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from pydantic import Field

from pvemu import __version__
from pvemu.bench.bench_file import BenchLike, bench_from
from pvemu.bench.output_setup import OutputSetup
from pvemu.control.clock import Clock, VirtualClock
from pvemu.control.exits import exiting_on_termination
from pvemu.control.limits import tighter
from pvemu.control.supply import Limits
from pvemu.devices.loads import parse_load
from pvemu.drivers.commands.catalogue import GENERIC
from pvemu.drivers.commands.family import OutputRatings
from pvemu.drivers.commands.identification import Identification, identify
from pvemu.drivers.commands.replies import fill
from pvemu.drivers.links.link import Link, Medium
from pvemu.drivers.links.older_transcript import OlderReplayLink
from pvemu.drivers.links.same_instrument import stable_names
from pvemu.drivers.links.transcript import ReplayLink, TracedLink
from pvemu.drivers.probe import SAFE_LEVEL, CheckingConnection, ProbeReport, run_probe
from pvemu.drivers.safety.guard import Guard
from pvemu.drivers.sim.catalogue import simulate
from pvemu.errors import InputError
from pvemu.files.text import read_text, write_result
from pvemu.files.toml_tables import TomlTable
from pvemu.identity import has_serial_number
from pvemu.station.connector import Connector
from pvemu.station.onboard import array_mode_hints
from pvemu.station.supplies import supplies_of

__all__ = ["SAFE_LEVEL", "ProbeReport", "describe", "found_setup", "probe", "replay"]

# The format goes up whenever a release's driver sends anything that the last one's did not.
_FORMAT = 3
_HEADING = re.compile(r"^# pvemu transcript, format (\d{1,4}): (.*)", re.MULTILINE)


class _Options(TomlTable):
    """A transcript's first line: what it takes to ask the same questions again."""

    medium: Medium
    driver: str | None
    channel: int | None = Field(ge=1)
    level: list[float] | None = Field(min_length=2, max_length=2)
    others_free: bool = False
    unchosen: list[int] = Field(default_factory=list)  # the channels of the bench's other outputs


def probe(
    resource: str | None = None,
    *,
    bench: BenchLike | None = None,
    name: str | None = None,
    driver: str | None = None,
    channel: int | None = None,
    others_free: bool | None = None,
    visa_library: str | None = None,
    guard: bool | None = None,
    instrument: str | None = None,
    new_supply: bool = False,
    energise: bool = False,
    max_voltage: float | None = None,
    max_current: float | None = None,
    transcript: str | os.PathLike[str] | None = None,
    trace: Callable[[str], None] | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> ProbeReport:
    """Identify a supply, try each command that a run needs, and time the link.

    The output stays off unless `energise` is true. It then goes on at 3 V and 0.25 A, or at
    `max_voltage` and `max_current` if they are given, so disconnect your device first.
    `transcript` is a file for the commands and replies. `new_supply` accepts another supply than
    the bench was written for.
    """
    whole = bench_from(
        bench,
        name=name,
        resource=resource,
        driver=driver,
        channel=channel,
        others_free=others_free,
        visa_library=visa_library,
        no_guard=None if guard is None else not guard,
        instrument=instrument,
        max_voltage=max_voltage,
        max_current=max_current,
    )
    # An output that stays off needs no guard.
    chosen = whole.only if energise else whole.only.changed(no_guard=True)
    safe = tighter(SAFE_LEVEL, chosen.limits)
    level = [max_voltage or safe.voltage, max_current or safe.current]
    with ExitStack() as cleanup:
        cleanup.enter_context(exiting_on_termination())
        supply, connector = supplies_of(whole)[chosen.name], Connector()
        cleanup.callback(connector.close)
        clock = VirtualClock() if chosen.simulated else supply.clock
        place = supply.address or simulate(
            chosen.instrument or "generic", parse_load("open"), clock, chosen.plant
        )
        link, confirm = connector.reach(place, clock, chosen, chosen.channel)
        options = _Options(
            medium=link.medium,
            driver=driver if new_supply else chosen.driver,
            channel=chosen.channel,
            level=level if energise else None,
            others_free=supply.others_free,
            unchosen=sorted(supply.unchosen),
        )
        lines: list[str] = []

        def record(line: str) -> None:
            lines.append(line)
            if trace:
                trace(line)

        record(f"# pvemu transcript, format {_FORMAT}: {options.model_dump_json()}")
        record(f"# pvemu {__version__}, Python {platform.python_version()}, {platform.system()}")
        if transcript is not None:
            # Now, so that a bad path is found first; and at the end, whatever happens.
            write_result(Path(transcript), _text(lines))
            cleanup.callback(lambda: write_result(Path(transcript), _text(lines)))
        traced, process = TracedLink(link, record, clock), connector.guard_for(chosen)
        expected = () if new_supply else supply.identities
        report = _run(
            traced, clock, options, process, cancelled, confirm=confirm, expected=expected
        )
    if not chosen.simulated:
        advice = _address_advice(link, report.identity)
        report = replace(report, resource=link.address, notices=(*report.notices, *advice))
    return replace(report, transcript=_text(lines))


def _address_advice(link: Link, identity: str) -> Iterator[str]:
    if link.medium != "serial":
        return
    if names := stable_names(link.address):
        yield f"this port may be renamed when it is plugged in again; use {' or '.join(names)}"
    if not has_serial_number(identity):
        yield "this supply gives no serial number, so pvemu cannot tell it from one of its model"


def found_setup(setup: OutputSetup, report: ProbeReport) -> OutputSetup:
    """The output as the probe found it, to be saved."""
    driver = None if setup.simulated or report.driver == GENERIC else report.driver
    found = setup.changed(resource=report.resource, driver=setup.driver or driver)
    return found.written_for(report.identity)


def replay(transcript: str | os.PathLike[str]) -> ProbeReport:
    """Probe the instrument that a transcript recorded. Raises ReplayError if the driver strays."""
    path = Path(transcript)
    text = read_text(path, max_bytes=20_000_000)
    heading = _HEADING.search(text)
    version = int(heading[1]) if heading else _FORMAT
    if version > _FORMAT:
        raise InputError(f"{path}: this pvemu reads up to format {_FORMAT}, not {version}; upgrade")
    try:
        options = _Options.check(json.loads(heading[2] if heading else ""))
    except (ValueError, RecursionError):
        raise InputError(
            f"{path}: not a transcript, or its first line is lost",
            "give one that `pvemu probe` wrote",
        ) from None
    clock = VirtualClock()
    if version == _FORMAT:
        report = _run(ReplayLink(text, str(path), options.medium, clock), clock, options)
    else:
        older = OlderReplayLink(text, str(path), options.medium, clock)
        report = _replay_older(older, clock, options, knew_outputs=version > 1)
    return replace(report, transcript=text)


def _replay_older(
    link: OlderReplayLink, clock: Clock, options: _Options, *, knew_outputs: bool
) -> ProbeReport:
    """What the driver has since learnt to ask, of modes and of other outputs, is left out."""

    def as_then(identified: Identification) -> Identification:
        family, channel = identified.family, options.channel or 1
        asked = [each for each in family.commands.requires if link.has(fill(each.query, channel))]
        family = family.with_commands(requires=asked)
        if knew_outputs or not family.tentative:
            return identified._replace(family=family)
        models = {"": [OutputRatings()] * channel}
        return identified._replace(
            family=family.model_copy(update={"models": models}), recognised=True
        )

    if not knew_outputs:
        options = options.model_copy(update={"others_free": True})
    report = _run(link, clock, options, adapt=as_then)
    if report.ok:
        link.require_finished()
    unknown = [line for line in link.unrecorded if line]
    checks = tuple(
        check._replace(result="skipped", detail="not in the recording")
        if check.command in unknown and check.result != "failed"
        else check
        for check in report.checks
    )
    notice = f"this older recording cannot say how the supply takes {', '.join(unknown[:12])}"
    return replace(report, checks=checks, notices=(*report.notices, *[notice] * bool(unknown)))


def _text(lines: list[str]) -> str:
    return "\n".join(lines) + "\n"


def _run(
    link: Link,
    clock: Clock,
    options: _Options,
    guard: Guard | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    adapt: Callable[[Identification], Identification] = lambda identified: identified,
    confirm: Callable[[Identification], None] = lambda _: None,
    expected: Iterable[str] = (),
) -> ProbeReport:
    notices: list[str] = []
    identified = adapt(identify(link, clock, options.driver, notices.append, expected=expected))
    confirm(identified)
    beat = guard.beat if guard else lambda: None
    connection = CheckingConnection(link, clock, identified, options.channel, notices.append, beat)
    connection.thorough = not isinstance(link, OlderReplayLink)
    level = Limits(*options.level) if options.level else None
    report = run_probe(
        connection,
        level,
        guard,
        cancelled,
        others_free=options.others_free,
        unchosen=options.unchosen,
    )
    notices += array_mode_hints(identified)
    return replace(report, notices=tuple(dict.fromkeys(notices)))


def describe(report: ProbeReport) -> list[str]:
    """The findings in words, for the terminal and the window."""
    known = [
        f"{most:g} {unit}"
        for most, unit in zip(
            (report.max_voltage, report.max_current, report.max_power), "VAW", strict=True
        )
        if most < float("inf")
    ]
    lines = [
        f"Supply   {report.identity}",
        f"Driver   {report.driver}, channel {report.channel}: {', '.join(known) or 'no ratings'}",
        "",
        *(
            f"  {result:8}{command:34}{detail}".rstrip()
            for command, result, detail in report.checks
        ),
        "",
    ]
    if report.loop_hz:
        source = "measured" if report.measured else "from the definition"
        refresh = f"every {1000 * report.meter_period:.0f} ms"
        unmeasured = "as quick as the link" if report.measured else "not measured"
        delay = f"{1000 * report.setpoint_delay:.0f} ms, {source}"
        lines += [
            f"Link     {1000 * report.cycle_time:.3g} ms to read V and I and write a setting",
            f"Meter    {f'{refresh}, {source}' if report.meter_period else unmeasured}",
            f"Delay    {delay if report.measured or report.setpoint_delay else 'not measured'}",
            "",
            "Expect" + ("" if report.measured else " at best, until the output has been timed"),
            f"  a loop of {report.loop_hz:.0f} Hz",
            f"  settling in {report.settling_time:.2g} s, "
            f"and {report.slowest_settling_time:.2g} s after the hardest steps",
            f"  to follow trackers of up to {report.max_tracker_hz:.2g} steps a second",
        ]
    lines += [f"Note: {notice}" for notice in report.notices]
    return lines
