"""`pvemu probe`"""

from dataclasses import fields
from pathlib import Path

from pvemu.cli import flags, output
from pvemu.cli.flag_groups import SupplyFlags
from pvemu.cli.options import Given, flag, switch, with_flags
from pvemu.errors import InputError

_STARTER = "pvemu-starter.toml"
_DERIVED = ("ok", "settling_time", "slowest_settling_time", "max_tracker_hz")


@with_flags(SupplyFlags)
def probe(
    given: Given,
    energise: bool = switch(
        "--energise",
        "Also switch the output on, to time the meter and the settings: at 3 V and "
        "0.25 A, or at --max-voltage and --max-current if you give them. Disconnect "
        "your device first.",
        "--energize",
    ),
    max_voltage: float | None = flag(
        "VOLTS",
        "Your device's highest voltage, for --save-bench. With --energise, the output "
        "is switched on at this voltage.",
    ),
    max_current: float | None = flag(
        "AMPS",
        "Your device's highest current, for --save-bench. With --energise, the output "
        "is switched on with this limit.",
    ),
    transcript: Path = flag(
        "FILE",
        "Where to save the commands and replies, for a bug report.",
        default=Path("pvemu-probe.txt"),
    ),
    definition: Path | None = flag(
        "FILE",
        "For a supply that pvemu does not know, where to save the draft of its "
        "driver; beside the transcript unless given. No file is overwritten.",
    ),
    replay: Path | None = flag(
        "FILE", "Check the driver against a saved transcript, with no supply."
    ),
    save_bench: Path | None = flag(
        "FILE", "Save what was found as a bench file, with any limits given."
    ),
    new_supply: bool = switch(
        "--new-supply",
        "Accept another supply than the bench file was written for. With --save-bench, "
        "this moves the output to it.",
    ),
) -> None:
    """Identify a supply, check every command that a run uses, and say what to expect of it."""
    from pvemu.bench.bench_file import save_output
    from pvemu.station import probing

    bench, resource, instrument = (given[k] for k in ("bench", "resource", "instrument"))
    if [bench or resource or instrument, replay].count(None) != 1 or (resource and instrument):
        raise InputError(
            "there must be one thing to probe; give --bench, --resource, --instrument or --replay"
        )
    if replay and save_bench:
        raise InputError("a transcript has no address to save; leave out --save-bench")
    # A file that is saved over must not lose its limits.
    kept = save_bench if save_bench and save_bench.is_file() else None
    chosen = flags.read_bench(given | {"bench": bench or kept})
    if new_supply:  # what the table says of the old one is of no account
        driver, free = given["driver"], bool(given["others_free"])
        chosen = chosen.running([chosen.only.changed(driver=driver, others_free=free)])
    if replay:
        report = probing.replay(replay)
    else:
        report = probing.probe(
            bench=chosen,
            driver=given["driver"],
            new_supply=new_supply,
            energise=energise,
            max_voltage=max_voltage,
            max_current=max_current,
            transcript=transcript,
        )
    output.show(*probing.describe(report))
    starter = None
    if report.definition and (definition or not replay):
        starter = _save_starter(report.definition, definition, transcript)
    if not replay:
        output.note(f"Saved {transcript}")
        if save_bench:
            found = probing.found_setup(chosen.only, report)
            output.note_each("warning: ", save_output(save_bench, found))
            output.note_saved(save_bench)
        if not energise and report.ok:
            level = f" It will then rise to {max_voltage:g} V." if max_voltage else ""
            output.note(
                f"To time the output too, disconnect your device and add --energise.{level}"
            )
    problem = None if report.ok else "some commands failed; attach the transcript to a bug report"
    keys = (*(field.name for field in fields(report)), *_DERIVED)
    result = output.attributes(report, keys) | {
        "checks": [check._asdict() for check in report.checks],
        "transcript": str(replay or transcript),
        "definition": starter and str(starter),
    }
    output.conclude(result, problem, output.FAILED_CHECK if problem else 0)


def _save_starter(text: str, wanted: Path | None, transcript: Path) -> Path | None:
    """Never over another file, which may be a starter that the user has worked on."""
    from pvemu.files.text import unused_name, write_atomically

    path = wanted or (transcript.with_name(_STARTER) if transcript.is_file() else Path(_STARTER))
    try:
        if not (path.is_file() and path.read_bytes() == text.encode()):
            write_atomically(path := unused_name(path), text)
    except (OSError, InputError) as error:
        if wanted:
            raise InputError(f"{path} cannot be saved; give another --definition") from None
        output.note(f"warning: no starter definition was saved: {error}")
        return None
    output.note(f"Saved {path}, a starter definition; its first lines say how to use it")
    return path
