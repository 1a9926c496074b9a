"""`pvemu probe`"""

from dataclasses import fields
from pathlib import Path
from typing import Annotated

from typer import Option

from pvemu.cli import options, output
from pvemu.errors import InputError

_DERIVED = ("ok", "settling_time", "slowest_settling_time", "max_tracker_hz")


def probe(
    resource: options.Resource = None,
    driver: options.Driver = None,
    channel: options.Channel = None,
    visa_library: options.VisaLibrary = None,
    instrument: options.Instrument = None,
    energise: Annotated[
        bool,
        Option(
            "--energise",
            "--energize",
            help="Consent to switch the output on at a low level, to time the meter and the "
            "setpoints. Disconnect your device first.",
        ),
    ] = False,
    max_voltage: Annotated[
        float | None, Option(metavar="VOLTS", help="That level's voltage; 3 unless given.")
    ] = None,
    max_current: Annotated[
        float | None, Option(metavar="AMPS", help="That level's current; 0.25 unless given.")
    ] = None,
    no_guard: options.NoGuard = False,
    transcript: Annotated[
        Path, Option(metavar="FILE", help="Where to save the traffic, for a bug report.")
    ] = Path("pvemu-probe.txt"),
    replay: Annotated[
        Path | None, Option(metavar="FILE", help="Probe a transcript in place of a supply.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Identify a supply, check every command that a run uses, and say what to expect of it."""
    from pvemu.assembly import probing

    if [resource, instrument, replay].count(None) != 2:
        raise InputError(
            "there must be one thing to probe; give --resource, --instrument or --replay"
        )
    if replay:
        report = probing.replay(replay)
    else:
        report = probing.probe(
            resource,
            driver=driver,
            channel=channel,
            visa_library=visa_library,
            guard=not no_guard,
            instrument=instrument,
            energise=energise,
            max_voltage=max_voltage,
            max_current=max_current,
            transcript=transcript,
        )
    output.show(probing.describe(report), as_json)
    if not replay:
        output.note(f"Saved {transcript}")
        if not energise and report.ok:
            output.note("To time the output too, disconnect your device and add --energise.")
    problem = None if report.ok else "some commands failed; attach the transcript to a bug report"
    keys = (*(field.name for field in fields(report)), *_DERIVED)
    result = {key: getattr(report, key) for key in keys} | {
        "checks": [check._asdict() for check in report.checks],
        "transcript": str(replay or transcript),
    }
    output.conclude(result, problem, output.FAILED_CHECK if problem else 0, as_json)
