"""Turns the flags that several commands share into a panel, a scenario, a bench and a station."""

import re
import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pvemu
from pvemu.cli import output
from pvemu.cli.options import Given
from pvemu.errors import InputError

if TYPE_CHECKING:
    from pvemu.bench.bench import Bench
    from pvemu.station.plan import Plan
    from pvemu.station.station import Station

# They say how to read a scenario's file.
TABLE_FLAGS = ("columns", "rows", "decimal", "date_order")


def read_profile(
    name: str, segments: str | None = None, shade: str | None = None
) -> "pvemu.Profile":
    from pvemu.files.toml_tables import KeyedError

    profile = pvemu.load_profile(name)
    if segments == "0":
        profile, segments = profile.with_segments(None), None
    if shade is not None:
        try:
            rows = (
                [[float(share) for share in row.split(",")] for row in re.split("[/;]", shade)]
                if shade != "none"
                else None
            )
            profile = profile.with_shade(rows)
        except ValueError as error:
            reason = error.reason if isinstance(error, KeyedError) else "write it as 1,1,0.3/1,1,1"
            raise InputError(f"--shade {shade[:60]}: {reason}") from None
    if segments is None:
        return profile
    try:
        if segments.isdecimal():
            return profile.with_segments(int(segments) or None)
        return profile.with_segments([float(part) for part in segments.rstrip(",").split(",")])
    except ValueError as error:
        remedy = "give a count such as 4, or volts such as 165,205,235"
        reason = error.reason if isinstance(error, KeyedError) else remedy
        raise InputError(f"--segments {segments}: {reason}") from None


def parse_plant(settings: list[str] | None) -> dict[str, float]:
    values = {}
    for setting in ",".join(settings).split(",") if settings else ():
        key, _, value = setting.partition("=")
        try:
            values[key.strip().replace("-", "_")] = float(value)
        except ValueError:
            raise InputError(f"--plant {setting}: write KEY=NUMBER, as in latency=0.004") from None
    return values


def read_bench(given: Given, wanted: int = 1) -> "Bench":
    """The file of --bench, under whichever flags are named after its keys."""
    from pvemu.bench.bench_file import bench_from
    from pvemu.bench.output_setup import OutputSetup

    keys = _typed(given, OutputSetup.model_fields)
    keys["plant"] = parse_plant(keys.get("plant")) or None
    last = {key: value[-1] for key, value in keys.items() if isinstance(value, list)}
    if "name" in keys:
        keys["name"] = [name.strip() for name in keys["name"].split(",")]
    if "channel" in keys:
        try:
            keys["channel"] = [int(number) for number in keys["channel"].split(",")]
        except ValueError:
            raise InputError(
                f"--channel {keys['channel'][:40]}: give a number, or several as in 1,2"
            ) from None
    if not bench_from(given["bench"], wanted, **keys | dict.fromkeys(last)).several:
        keys |= last  # as with any flag that is repeated
    return bench_from(given["bench"], wanted, **keys)


def note_unheeded(given: Given, names: Iterable[str]) -> None:
    from pvemu.files.tables.flags import NO_EFFECT, flag_name

    for name in _typed(given, names):
        output.note(f"note: {flag_name(name)} {NO_EFFECT}")


def _typed(given: Given, names: Iterable[str]) -> Given:
    """Those of these flags that the command line has."""
    values = {name: given.get(name) for name in names}
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


@contextmanager
def open_station(bench: "Bench", plans: Sequence["Plan"], trace: bool) -> Iterator["Station"]:
    from pvemu.control.exits import exiting_on_termination
    from pvemu.station.station import Station

    with output.notes_from_the_loop(lossless=bench.fast) as later:
        station = Station(bench, plans, on_notice=later.warn, trace=later.note if trace else None)
        with exiting_on_termination():
            try:
                later.flush()
                yield station
            finally:
                if not station.closed:
                    station.close()


@contextmanager
def open_emulator(bench: "Bench", plan: "Plan", trace: bool) -> Iterator["pvemu.Emulator"]:
    from pvemu.station.emulator import OutputEmulator

    with open_station(bench.running([bench.only]), [plan], trace) as station:
        yield OutputEmulator(station, station.outputs[0])


def read_scenario(
    given: Given, profile: "pvemu.Profile | None", *outputs: Path | None
) -> "pvemu.Scenario":
    from pvemu.files.text import refuse_to_overwrite

    refuse_to_overwrite([Path(given["scenario"])], *outputs)
    scenario = pvemu.load_scenario(given["scenario"], profile=profile, **_typed(given, TABLE_FLAGS))
    start, end = given["start"], given["end"]
    return scenario.between(start, end) if start or end else scenario


@contextmanager
def stop_requests() -> Iterator[list[int]]:
    """Signals only ask for the end, so a second Ctrl-C cannot cut the switching off short."""
    from pvemu.control.exits import TERMINATION_SIGNALS, handling

    received: list[int] = []
    with handling((signal.SIGINT, *TERMINATION_SIGNALS), received.append):
        yield received
